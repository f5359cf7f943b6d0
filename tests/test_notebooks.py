import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))


def has_a_picture(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return any({"image/png", "text/html"} & output.get("data", {}).keys() for output in outputs)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_can_be_read_without_running(path):
    notebook = nbformat.read(path, as_version=4)
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1)), "run notebooks/refresh.py"
    assert has_a_picture(notebook) and path.stat().st_size < 400_000
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert all("image/png" in data for data in shown if data.get("text/plain", "").startswith("<Figure"))
    assert not re.search(r"/(home|tmp|root|Users|work)/|site-packages|Warning:", path.read_text("utf-8"))


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_runs_at_reduced_size(path, tmp_path, monkeypatch):
    monkeypatch.setenv("NEUROMATCH_SMALL", "1")
    # The kernel then starts with this interpreter, whatever kernels the user has installed.
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.read(path, as_version=4)

    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()

    assert has_a_picture(notebook)
