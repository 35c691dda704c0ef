import re
from pathlib import Path

import pytest

from experiments.refresh_notebooks import NOTEBOOKS, execute, nbformat

each_notebook = pytest.mark.parametrize(
    "path", sorted(NOTEBOOKS.glob("*.ipynb")), ids=lambda path: path.stem
)


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


@each_notebook
def test_a_notebook_runs_from_top_to_bottom_and_leaves_no_file(path, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[1]))
    monkeypatch.delenv("MPLBACKEND")
    figures = [
        sum("image/png" in output.get("data", {}) for output in outputs(notebook))
        for notebook in (execute(path, tmp_path), nbformat.read(path, as_version=4))
    ]
    assert figures[0] == figures[1] > 0
    assert not list(tmp_path.iterdir())


@each_notebook
def test_stored_outputs_hold_no_local_path_and_no_warning(path):
    for output in outputs(nbformat.read(path, as_version=4)):
        text = output.get("text", "") + output.get("data", {}).get("text/plain", "")
        assert not re.search(r"/(tmp|home|root|Users|var)/|Compiling|Warning", text)
