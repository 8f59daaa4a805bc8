# SPDX-License-Identifier: GPL-3.0-or-later
"""The `gr_oac` command. Each subcommand is a module with `FLAGS` and `run`."""

import errno
import io
import logging
import os
import sys
from collections.abc import Sequence

from .. import _native, interrupts
from ..diagnosis import install_hint
from ._ending import Signals
from ._parser import Parser, settings_of
from ._settings import Settings

COMMANDS = {
    "cast": "send a ballot as sound or by radio, or write a page for phones",
    "listen": "tally the ballots that are being cast",
    "fly": "fly a mission on the votes of simulated sensors",
    "mission": "show how a mission file is read",
    "place": "place a camera in a site, from a picture of markers",
    "locate": "replay logged pixels or ranges through the simulated air",
    "vote": "send a table of votes through the simulated air",
    "aggregate": "compute a sum, mean, quantile or histogram of a table of readings",
    "cer": "measure the error rate of the majority",
    "figures": "draw the paper's figures, and more",
    "rehearse": "fly over the radio link, with a process for each node and no radio",
    "sensor": "run a sensor node on a radio",
    "uav": "run the UAV node on a radio",
    "link": "write the link's settings, and a key, for every host",
    "air": "run the virtual air between nodes",
    "decode": "read the votes in a recording",
    "bench": "run the benchmarks",
    "doctor": "check the install, and say how to mend it",
    "grc": "open GNU Radio Companion with these blocks loaded",
}


def parse(words: Sequence[str]) -> Settings:
    if words and words[0] in COMMANDS:
        return settings_of(words[0], words[1:])
    parser = Parser(prog="gr_oac", description="Over-the-air majority vote for GNU Radio.")
    parser.add_argument("--version", action="version", version=f"gr-oac {_native.VERSION}")
    commands = parser.add_subparsers(metavar="COMMAND")
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary)
    parser.parse_args(words)
    parser.print_help()
    raise SystemExit(0)


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0 if done, 1 if the command ran but did not succeed, and 2 for bad input."""
    # This handler writes to whatever `sys.stderr` is at the moment, which a node replaces.
    logging.basicConfig(format="gr_oac: %(message)s", handlers=filter(None, [logging.lastResort]))
    # A command says for itself what it waits for.
    logging.getLogger("gnuradio.oac.runtime.watchdog").setLevel(logging.ERROR)
    words = sys.argv[1:] if argv is None else argv
    _open_closed_streams()
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A title or a file's name may hold characters that the locale lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    signals = Signals()
    try:
        with signals:
            with interrupts.deferred():
                settings = parse(words)
            status = Settings.run(settings)
            sys.stdout.flush()
    except (KeyboardInterrupt, Exception) as error:
        if isinstance(error, OSError):
            if error.errno == errno.ENOSPC and not error.filename:
                # Failures to save a file name the file.
                error.filename = "standard output"
            # Python would try to flush standard output once more as it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        # A library that is interrupted may raise anything.
        if signals.received or isinstance(error, KeyboardInterrupt):
            return 1 if words.count("--quiet") > 1 else _fail("interrupted", 1)
        return _explain(error)
    return status


def _open_closed_streams() -> None:
    """Otherwise the next file to be opened would take the place of one, and get what is printed."""
    for descriptor, name in enumerate(("stdin", "stdout", "stderr")):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w" if descriptor else "r"))  # noqa: SIM115


def _explain(error: Exception) -> int:
    if isinstance(error, ValueError):
        return _fail(error, 2)
    if isinstance(error, ModuleNotFoundError):
        return _fail(install_hint(error.name or "") or error, 2)
    if isinstance(error, MemoryError):
        return _fail("out of memory", 1)
    if isinstance(error, BrokenPipeError):
        return 1
    if isinstance(error, RuntimeError | OSError):
        return _fail(error, 1)
    raise error


def _fail(cause: object, status: int) -> int:
    try:
        print("gr_oac:", " ".join(str(cause).split()), file=sys.stderr, flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    return status
