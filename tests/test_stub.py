# SPDX-License-Identifier: GPL-3.0-or-later
"""The seam between Python and C++."""

import re
import runpy
from types import SimpleNamespace

import pytest
from gnuradio.oac import _native

from support import ROOT

SCRIPT = SimpleNamespace(**runpy.run_path(str(ROOT / "scripts" / "stub")))


def test_the_stub_is_that_of_the_bindings():
    assert SCRIPT.STUB.read_text() == SCRIPT.stub_of(_native), "run .venv/bin/python scripts/stub"


def test_every_argument_has_a_name():
    lines = SCRIPT.stub_of(_native).splitlines()
    assert [line for line in lines if re.search(r"\barg\d+:", line)] == []


@pytest.mark.parametrize(
    "signature",
    [
        "(x: Optional[numpy.ndarray[numpy.int8]], y: List[float], f: function, n: int = 1)"
        " -> Tuple[numpy.ndarray[bool], List[str]]",
        "(x: Optional[numpy.ndarray[numpy.int8]], y: list[float], f: Callable, n: int = 1)"
        " -> tuple[numpy.ndarray[bool], list[str]]",
        "(x: typing.Annotated[numpy.typing.ArrayLike, numpy.int8] | None,"
        " y: collections.abc.Sequence[typing.SupportsFloat], f: collections.abc.Callable,"
        " n: typing.SupportsInt | typing.SupportsIndex = 1)"
        " -> tuple[numpy.typing.NDArray[numpy.bool], list[str]]",
    ],
    ids=["pybind11 2.10", "pybind11 2.13", "pybind11 3"],
)
def test_each_version_of_pybind11_gives_the_same_line(signature):
    assert SCRIPT.definition("f", SimpleNamespace(__doc__=f"f{signature}\n")) == (
        "def f(x: ArrayLike | None, y: Sequence[float], f: Callable[..., Any], n: int = ...)"
        " -> tuple[NDArray[np.bool_], list[str]]: ..."
    )
