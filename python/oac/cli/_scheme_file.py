# SPDX-License-Identifier: GPL-3.0-or-later
"""`--scheme FILE.py:Class`. This is the only place that loads code, and only a flag leads here."""

import argparse
import hashlib
import inspect
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from functools import cache
from pathlib import Path
from types import ModuleType

import numpy as np

from ..analysis.named import Named
from ..files.text import read_bytes
from ..waveform.catalogue import SCHEMES
from ..waveform.scheme import Scheme

HELP = f"{', '.join(SCHEMES)}, or FILE.py:Class to run a scheme of your own from that file"


def scheme_name(text: str) -> str:
    """Check the flag's form. The file is loaded only when the command runs."""
    path, _, name = text.rpartition(":")
    if text not in SCHEMES and not (path.endswith(".py") and name.isidentifier()):
        raise argparse.ArgumentTypeError(
            f"invalid choice {text!r}: give {', '.join(SCHEMES)} or FILE.py:Class"
        )
    return text


def file_of(text: str) -> str | None:
    return text.rpartition(":")[0] or None


@cache
def chosen_scheme(text: str) -> str | Named:
    """A built-in scheme's name as it is, or the class or scheme that a file defines."""
    path = file_of(text)
    if path is None:
        return text
    source, name = read_bytes(path), text.rpartition(":")[2]
    digest = hashlib.sha256(source).hexdigest()[:12]
    with blamed_on(text, "does not load"):
        defined = _run(source, path, f"_oac_scheme_{digest}")
    schemes = [key for key, value in defined.items() if _is_scheme(value)]
    if name not in schemes:
        offer = f"It has {', '.join(schemes)}." if schemes else "It needs encode and detect."
        raise ValueError(f"{path}: defines no complete oac.Scheme called {name}. {offer}")
    return Named(name, defined[name], digest)


def try_out(text: str, scheme: Scheme) -> None:
    """Send one round, so that a broken scheme is named now, and not deep in a worker."""
    if file_of(text) is None:
        return
    with blamed_on(text, "fails on a trial round"):
        votes = np.ones((1, scheme.num_votes), np.int8)
        grid = np.asarray(scheme.encode(votes, rng=np.random.default_rng(0)))
        if grid.shape != (wanted := (1, scheme.num_symbols, scheme.num_subcarriers)):
            raise ValueError(f"encode gave the shape {grid.shape}, not {wanted}")
        decision = scheme.detect(grid, num_sensors=1, noise_power=None)
        if not hasattr(decision, "votes"):
            raise ValueError(f"detect must return an oac.Decision, not {type(decision).__name__}")
        if (read := np.shape(decision.votes)) != votes.shape:
            raise ValueError(f"detect gave votes of the shape {read}, not {votes.shape}")


@contextmanager
def blamed_on(text: str, failure: str) -> Iterator[None]:
    """Turn whatever a scheme's file raises into one line that says where."""
    path = file_of(text)
    try:
        # Standard output is for results, whatever the file prints.
        with redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == path]
        where = f", line {lines[-1]}" if lines else ""
        raise ValueError(f"{path}{where}: {failure}: {type(error).__name__}: {error}") from None


def _run(source: bytes, path: str, name: str) -> dict[str, object]:
    """Run a file as a module that cannot be imported afterwards.

    Dask then sends its classes to the workers whole, so that they need no copy of the file.
    """
    module, folder = ModuleType(name), str(Path(path).resolve().parent)
    module.__file__ = path
    sys.modules[name] = module  # Dataclasses look their module up.
    sys.path.append(folder)
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    finally:
        del sys.modules[name]
        sys.path.remove(folder)
    return vars(module)


def _is_scheme(value: object) -> bool:
    kind = value if inspect.isclass(value) else type(value)
    return issubclass(kind, Scheme) and not inspect.isabstract(kind)
