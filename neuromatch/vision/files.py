"""Write and read an image's spikes: compactly, exactly, or as a table."""

from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from ..base.headers import checked_npz_shapes
from ..base.limits import positive_integer
from ..base.storage import (
    atomic_file,
    check_output,
    is_archive,
    read_archive,
    refuse_over_inputs,
    write_archive,
)
from ..base.types import PathLike
from ..coding.code import Code
from ..errors import InputError
from ..inputs.checks import numeric_array
from ..inputs.files import kind_of
from . import compact
from .image_code import ImageCode
from .model import ImageModel, load_model
from .shading import Shading, block_grid

FORMAT_VERSION = 1
TABLE_DELIMITERS = {".csv": ",", ".tsv": "\t"}
_ARCHIVE = "whole-image code"


def save_image_code(code: ImageCode, path: PathLike, *, sort: bool = False, overwrite: bool = False) -> None:
    """Write the compact file; or, if `path` ends in .npz, the exact amplitudes and the model as well.

    With `sort`, the compact file holds the spikes by falling amplitude. That loses the order of firing
    among nearly equal ones, and saves about two fifths of the bytes.
    """
    check_code_name(path, sort)
    refuse_over_inputs(path, [code.file])
    with atomic_file(path, overwrite=overwrite) as scratch:
        if scratch.suffix.lower() != ".npz":
            scratch.write_bytes(compact.pack(code, sort=sort))
            return
        model, arrays = code.model.to_arrays()
        arrays |= {"cells": code.code.atoms[0], "coefficients": code.code.coefficients[0]}
        if code.shading.means is not None:
            arrays["means"] = code.shading.means
        header = {**model, "shape": code.shape, "mean": code.shading.mean, "scale": code.shading.scale}
        write_archive(scratch, _ARCHIVE, FORMAT_VERSION, header, arrays)


def check_code_name(path: PathLike, sort: bool) -> None:
    """Raise unless `save_image_code` can write to a file of this name."""
    suffix = Path(path).suffix.lower()
    if suffix in (*Image.registered_extensions(), *TABLE_DELIMITERS, ".npy"):
        raise InputError(f"{path} would hold spikes, not what its suffix says. End it with .spikes or .npz.")
    check_output(path, overwrite=True, suffixes=(".spikes", ".npz"))
    if sort and suffix == ".npz":
        raise InputError("sorting applies to the compact file. End the name with .spikes, or do not sort.")


def is_image_code(path: PathLike) -> bool:
    """Whether `path` looks like a file of `save_image_code`."""
    if kind_of(path) == "folder":
        return False
    if is_archive(path):
        return "cells" in checked_npz_shapes(path)
    with Path(path).open("rb") as file:
        return file.read(len(compact.MAGIC)) == compact.MAGIC or Path(path).suffix.lower() == ".spikes"


def load_image_code(path: PathLike, n_spikes: int | None = None, *, kernels: Any = None) -> ImageCode:
    """Read a file of `save_image_code`.

    Args:
        path: the file.
        n_spikes: read at most this many. Of a compact file, only the part that holds them must be there.
        kernels: the model or kernels that a compact file was coded with, unless they were built in.
    """
    if n_spikes is not None:
        n_spikes = positive_integer(n_spikes, "the number of spikes")
    kind = kind_of(path)
    if kind == "folder":
        raise InputError(f"{path} is a folder. Give a file written by `neuromatch encode --model`.")
    if kind != "npz":
        with Path(path).open("rb") as file:
            return compact.unpack(file, n_spikes, kernels=kernels, name=str(path))
    code = _read_exact(path)
    if kernels is not None and load_model(code.model.kind, kernels).fingerprint != code.model.fingerprint:
        raise InputError(f"{path} holds its own filters, and they are not these. Leave --dictionary out.")
    return code.prefix(n_spikes)


def _read_exact(path: PathLike) -> ImageCode:
    header, arrays = read_archive(path, _ARCHIVE, FORMAT_VERSION)
    try:
        model, (height, width) = ImageModel.from_arrays(header, arrays), header["shape"]
        n_cells = len(model.bank((height, width)))
        cells = arrays["cells"].astype(np.int64, casting="safe")
        coefficients, means = arrays["coefficients"].astype(np.float64, casting="safe"), arrays.get("means")
        levels = numeric_array(np.r_[header["mean"], header["scale"], coefficients], "the amplitudes")
        if cells.shape != coefficients.shape or cells.ndim != 1 or np.any((cells < 0) | (cells >= n_cells)):
            raise ValueError("its spikes do not fit its model")
        if means is not None and (means.dtype != np.uint8 or means.shape != block_grid((height, width))):
            raise ValueError("its block means do not fit its size")
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged ({error}). Encode the image again.") from error
    shading = Shading(float(levels[0]), float(levels[1]), means)
    return ImageCode(Code(cells[None], coefficients[None], n_cells), model, (height, width), shading)


def write_spike_table(code: ImageCode, path: PathLike, *, overwrite: bool = False) -> None:
    """Write one spike a line, as .csv or .tsv: its rank, cell and coefficient, and where the cell is."""
    cells, delimiter = code.code.atoms[0], TABLE_DELIMITERS[Path(path).suffix.lower()]
    layers, y, x = code.bank.locate(cells)
    strides = np.array([layer.stride for layer in code.bank.layers])[layers]
    table = np.column_stack([np.arange(len(code)), cells, code.code.coefficients[0], layers, strides, y, x])
    names = delimiter.join(["rank", "atom", "coefficient", "layer", "stride", "row", "column"])
    formats = ["%d", "%d", "%.17g", "%d", "%.6g", "%d", "%d"]
    with atomic_file(path, overwrite=overwrite) as scratch, scratch.open("wb") as file:
        np.savetxt(file, table, formats, delimiter, header=names, comments="")
