"""Check the size of NumPy files from their headers, before anything is unpacked."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from typing import IO, Any

import numpy as np

from ..errors import InputError
from .limits import MAX_VALUES, check_limit, check_values
from .types import PathLike

Shapes = dict[str, tuple[int, ...]]
_MAX_UNPACKED_BYTES = 16 * MAX_VALUES


@contextmanager
def decoding(path: PathLike, what: str) -> Iterator[None]:
    """Report a decoder's failure as a damaged file. Decoders raise errors of every type on one."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path} is damaged, cut short or not {what} ({str(error)[:120]}). Save or copy it again."
        ) from error


def checked_npy_header(path: PathLike, file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """The shape and type of the .npy `file`. Raise if it is too large."""
    npy = np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    is_colour = len(shape) > 2 and shape[-1] in (3, 4)
    check_values(str(path), prod(shape[:-1] if is_colour else shape))
    _check_bytes(path, prod(shape) * dtype.itemsize)
    return shape, dtype


def _check_bytes(path: PathLike, size: int) -> None:
    check_limit(str(path), size, _MAX_UNPACKED_BYTES, "bytes when unpacked", "Split it into smaller parts.")


def checked_npz_shapes(path: PathLike) -> Shapes:
    """Return the shapes of the numeric arrays in a .npz file. Raise if it is too large to unpack."""
    shapes = {}
    with decoding(path, "a .npz file"), zipfile.ZipFile(path) as archive:
        _check_bytes(path, sum(member.file_size for member in archive.infolist()))
        for name in archive.namelist():
            if name.endswith(".npy"):
                with archive.open(name) as file:
                    shape, dtype = checked_npy_header(path, file)
                if dtype.kind in "biufc":
                    shapes[name.removesuffix(".npy")] = shape
    return shapes
