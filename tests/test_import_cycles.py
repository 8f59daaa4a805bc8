# SPDX-License-Identifier: GPL-3.0-or-later
"""No module of the package imports itself through others, not even inside a function."""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

from support import ROOT


def module_file(place):
    return next((p for p in (place / "__init__.py", place.with_suffix(".py")) if p.exists()), None)


def imported_by(path, package):
    def absolute(name):
        inside = f"{name}.".startswith("gnuradio.oac.")
        return package.joinpath(*name.split(".")[2:]) if inside else None

    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from map(module_file, filter(None, (absolute(a.name) for a in node.names)))
        elif isinstance(node, ast.ImportFrom):
            parts = (node.module or "").split(".")
            base = path.parents[node.level - 1].joinpath(*parts) if node.level else None
            base = base or absolute(node.module)
            for alias in node.names if base else ():
                if alias.name != "_native":
                    yield module_file(base / alias.name) or module_file(base)


def require_no_cycle(package):
    graph = {path: set(imported_by(path, package)) for path in package.rglob("*.py")}
    TopologicalSorter(graph).prepare()


def test_the_package_has_no_import_cycle():
    require_no_cycle(ROOT / "python" / "oac")


@pytest.mark.parametrize(
    "closing", ["from . import a", "from .a import f", "import gnuradio.oac.a"]
)
def test_a_cycle_through_a_lazy_import_is_found(closing):
    Path("a.py").write_text("from .b import g")
    Path("b.py").write_text(f"def g():\n    {closing}")
    with pytest.raises(CycleError):
        require_no_cycle(Path.cwd())
