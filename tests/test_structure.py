# SPDX-License-Identifier: GPL-3.0-or-later
"""The shape of the tree: which way imports run, and what is exported."""

import ast
import subprocess
import sys

import pytest
from gnuradio import oac

from support import ROOT

PACKAGE = ROOT / "python" / "oac"
LAYERS = [
    "_native",
    "limits",
    "checks",
    "flags",
    "interrupts",
    "diagnosis",
    "files",
    "waveform",
    "beaconless",
    "channels",
    "aggregation",
    "analysis",
    "theory",
    "link",
    "sensing",
    "flight",
    "devices",
    "sim",
    "runtime",
    "widgets",
    "blocks",
    "flowgraphs",
    "figures",
    "benchmarks",
    "cli",
]


def imports(path):
    """The layer or the outside package of each import."""
    folders = path.relative_to(PACKAGE).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = folders[: len(folders) + 1 - node.level] if node.level else ()
            for alias in node.names:
                yield (*base, *filter(None, (node.module or "").split(".")), alias.name)[0]


def test_a_layer_imports_only_those_before_it_and_only_blocks_know_the_scheduler():
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        rank = LAYERS.index(path.relative_to(PACKAGE).parts[0].removesuffix(".py"))
        forbidden = {*LAYERS[rank + 1 :], "pickle"}
        if LAYERS[rank] == "flight":
            forbidden.add("link")
        if rank < LAYERS.index("runtime"):
            forbidden |= {"gnuradio", "pmt"}
        assert not forbidden & {*imports(path)}, path


def test_each_file_in_blocks_holds_the_exported_block_of_its_name():
    for path in (PACKAGE / "blocks").glob("*.py"):
        assert path.stem == "__init__" or getattr(oac, path.stem).__module__.endswith(path.stem)


def test_nothing_is_exported_by_accident():
    public = {name for name in dir(oac) if not name.startswith("_")}
    assert public - {*LAYERS} == {*oac.__all__} - {*LAYERS}


def test_no_module_reaches_for_an_underscored_name_that_another_defines():
    trees = {path: ast.parse(path.read_text()) for path in PACKAGE.rglob("*.py")}

    def defined(tree):
        nodes = list(ast.walk(tree))
        stored = [n for n in nodes if isinstance(getattr(n, "ctx", None), ast.Store)]
        return {n.name for n in nodes if isinstance(n, ast.FunctionDef)} | {
            getattr(n, "attr", getattr(n, "id", None)) for n in stored
        }

    ours = set().union(*map(defined, trees.values()))
    for path, tree in trees.items():
        reached = {
            node.attr
            for node in ast.walk(tree)
            if isinstance(node, ast.Attribute)
            and ast.unparse(node.value) not in ("self", "super()")
        }
        private = {name for name in reached & ours if name[0] == "_" and name[1] != "_"}
        assert private - defined(tree) == set(), path


def modules_behind(module):
    """Every module of the package that this one imports, directly or not."""
    found, waiting = set(), [PACKAGE / f"{module}.py"]
    while waiting:
        path = waiting.pop()
        if path in found or not path.exists():
            continue
        found.add(path)
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
                waiting += [base.with_suffix(".py"), base / "__init__.py"] if node.module else []
                waiting += [base / f"{alias.name}.py" for alias in node.names]
    return {path.relative_to(PACKAGE) for path in found}


@pytest.mark.parametrize(
    "module", ["cli/uav", "cli/sensor", "blocks/uav_controller", "blocks/mavlink_sink"]
)
def test_nothing_that_runs_on_a_real_vehicle_or_radio_imports_the_simulator(module):
    folders = {path.parts[0] for path in modules_behind(module)}
    assert "flight" in folders
    assert "sim" not in folders


def test_an_export_is_loaded_only_on_its_first_use():
    code = (
        "import sys; from gnuradio import oac; home = oac.__name__ + '.flight.guidance'; "
        "assert home not in sys.modules; assert oac.Command is sys.modules[home].Command"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
