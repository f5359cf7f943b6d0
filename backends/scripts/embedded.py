"""What every exported script does around its experiment: arguments, data and results.

Exported scripts embed this file, so it imports only NumPy and the standard library.
"""

import argparse
import base64
import io
import json
import lzma
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

EVENTS_FILE, ORIGIN_FILE = "events.csv", "origin.json"
ORIGIN_VERSION = 1
DIFFERENCES, OUTLIERS, PLANES = ":differences", ":outliers", ":planes"
ESCAPE = -128
"""Among differences of one byte each, this stands for the next of the outliers."""


def unpack_arrays(text: str) -> dict[str, NDArray[Any]]:
    """Named arrays from the script's data. Integers come back as int64."""
    content = lzma.decompress(base64.b85decode("".join(text.split())))
    arrays = {}
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        for stored in archive.files:
            name, values = stored.rpartition(":")[0], archive[stored]
            if stored.endswith(DIFFERENCES):
                steps = values.astype(np.int64)
                steps[values == ESCAPE] = archive[name + OUTLIERS]
                arrays[name] = np.cumsum(steps, out=steps)
            elif stored.endswith(PLANES):
                arrays[name] = np.moveaxis(values, 0, -1).copy().view(f"<f{len(values)}")[..., 0]
            elif not stored.endswith(OUTLIERS):
                arrays[stored] = values.astype(np.int64) if values.dtype.kind in "iu" else values
    return arrays


def output_folder(system: str, further_files: tuple[str, ...] = ()) -> Path:
    """Read the command line, and return the folder for results once it is known to take them."""
    parser = argparse.ArgumentParser(description=f"Run this exported network on {system}.")
    parser.add_argument("system", nargs="?", default=system, help="the EBRAINS job runner passes this")
    parser.add_argument(
        "--out", type=Path, default=Path(), help="where to write; default: the working folder"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results")
    options = parser.parse_args()
    if _letters(system) not in _letters(options.system):
        parser.error(f"this script is for {system}, not {options.system!r}. Export again for that system.")
    folder: Path = options.out.absolute()
    for name in (EVENTS_FILE, ORIGIN_FILE, *further_files):
        if (folder / name).is_dir() or ((folder / name).exists() and not options.overwrite):
            parser.error(f"{folder / name} already exists. Use another --out, or --overwrite.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        parser.error(f"cannot write to {folder}: {error.strerror}. Use another --out.")
    return folder


def _letters(name: str) -> str:
    return "".join(filter(str.isalpha, name.lower()))


def write_whole(path: Path, content: bytes) -> None:
    """Write a file whole or not at all."""
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        scratch = Path(folder) / path.name
        scratch.write_bytes(content)
        scratch.replace(path)


def write_results(
    folder: Path, neuron: NDArray[Any], time_ms: NDArray[Any], run_id: str, **origin: Any
) -> None:
    """Write the events, and beside them JSON data on what produced them.

    neuromatch reports `origin`: "hardware" says whether a physical chip ran (None if the script
    cannot tell), "failures" and "notes" list sentences, and each dictionary becomes a section.
    """
    rows = (
        f"{cell},{time!r},{run_id}\n" for cell, time in zip(neuron.tolist(), time_ms.tolist(), strict=True)
    )
    write_whole(folder / EVENTS_FILE, ("neuron,time_ms,run\n" + "".join(rows)).encode())
    record = {"format_version": ORIGIN_VERSION, "run_id": run_id, **origin}
    write_whole(folder / ORIGIN_FILE, (json.dumps(record, indent=2) + "\n").encode())
    print(f"Wrote {len(neuron):,} events to {folder / EVENTS_FILE}.")
    print(f"Check them with: neuromatch verify EXPORT_FOLDER --events {folder / EVENTS_FILE}")
