"""Run notebooks and store their outputs, small: `python notebooks/refresh.py [NOTEBOOK ...]`."""

import base64
import io
import re
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image

_WIDEST = 900
_COLOURS = 128
_SCRATCH_FOLDER = re.compile(re.escape(tempfile.gettempdir()) + r"[/\\]tmp\w+[/\\]")
_EMBEDDED = re.compile(r"(?<=data:image/png;base64,)[A-Za-z0-9+/=]+")


def shrunk(png: str) -> str:
    """A base64 picture, at most `_WIDEST` pixels wide and with a palette."""
    picture = Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB")
    picture.thumbnail((_WIDEST, 4 * _WIDEST))
    with io.BytesIO() as file:
        picture.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=1).save(file, "png", optimize=True)
        return base64.b64encode(file.getvalue()).decode()


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    metadata = dict(notebook.metadata)
    with tempfile.TemporaryDirectory() as scratch:
        options = {"timeout": None, "record_timing": False, "coalesce_streams": True}
        NotebookClient(notebook, resources={"metadata": {"path": scratch}}, **options).execute()
    for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
        if "text" in output:
            output["text"] = _SCRATCH_FOLDER.sub("", output["text"])
        data = output.get("data", {})
        if "image/png" in data:
            data["image/png"] = shrunk(data["image/png"])
        if "text/html" in data:
            data["text/html"] = _EMBEDDED.sub(lambda found: shrunk(found[0]), data["text/html"])
    notebook.metadata = metadata
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for name in sys.argv[1:] or sorted(Path(__file__).parent.glob("*.ipynb")):
        refresh(Path(name))
        print(f"{name}: {Path(name).stat().st_size / 1000:.0f} kB", flush=True)
