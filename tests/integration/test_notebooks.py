# SPDX-License-Identifier: GPL-3.0-or-later
import nbformat
import pytest

from support import ROOT

NOTEBOOKS = {"from_sensor_to_flight": 2, "new_scheme": 1}


def read(name):
    return nbformat.read(ROOT / "examples" / f"{name}.ipynb", as_version=4)


def test_every_notebook_is_valid_and_stored_without_outputs():
    assert {path.stem for path in (ROOT / "examples").glob("*.ipynb")} == {*NOTEBOOKS}
    for notebook in map(read, NOTEBOOKS):
        nbformat.validate(notebook)
        assert not any(
            cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells
        )


@pytest.mark.slow
@pytest.mark.parametrize(("name", "pictures"), NOTEBOOKS.items())
def test_a_notebook_runs_shows_its_pictures_and_prints_briefly(name, pictures, monkeypatch):
    from jupyter_client import KernelManager
    from nbclient import NotebookClient

    monkeypatch.delenv("MPLBACKEND", raising=False)
    # No kernel that a user has registered may stand in for this Python.
    kernel = KernelManager(kernel_name="python3", transport="ipc")
    kernel.kernel_spec_manager.kernel_dirs = []
    notebook = NotebookClient(read(name), km=kernel, timeout=200).execute(cleanup_kc=True)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = [output.get("data", {}) for output in outputs]
    assert sum("image/png" in data for data in shown) == pictures
    assert max(len(data.get("text/plain", "")) for data in shown) < 2500
    assert not [output for output in outputs if "Warning" in output.get("text", "")]
