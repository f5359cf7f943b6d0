"""Arrays as text that is short enough for a job service. `embedded.unpack_arrays` is the inverse."""

import base64
import io
import lzma
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from neuromatch.base.types import Arrays

from .embedded import DIFFERENCES, ESCAPE, OUTLIERS, PLANES

_LINE = 100
_VALUES_TO_SAMPLE = 2**18
# Beyond this size the data is a repeated pattern, which a quick search finds as well as a thorough one.
_BYTES_FOR_A_THOROUGH_SEARCH = 2**23


def pack_arrays(arrays: Arrays) -> str:
    """Lines of base85 that hold an .npz file, compressed as a whole so that arrays share their repeats."""
    stored: dict[str, Any] = {}
    for name, array in arrays.items():
        stored |= min(_forms(name, array), key=_compressed_size)
    file = io.BytesIO()
    np.savez(file, **stored)
    preset = 6 if file.tell() < _BYTES_FOR_A_THOROUGH_SEARCH else 3
    text = base64.b85encode(lzma.compress(file.getbuffer(), preset=preset)).decode()
    return "".join(f"{text[start : start + _LINE]}\n" for start in range(0, len(text), _LINE))


def _forms(name: str, array: NDArray[Any]) -> list[Arrays]:
    """Exact ways to store an array."""
    if array.dtype.kind == "f" and array.ndim and array.size:
        # Signs and exponents compress well once they are apart from the noise of the last digits.
        little_endian = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
        planes = np.moveaxis(little_endian[..., None].view(np.uint8), -1, 0)
        return [{name: array}, {name + PLANES: np.ascontiguousarray(planes)}]
    if array.dtype.kind not in "iu":
        return [{name: array}]
    if array.ndim != 1:
        return [{name: _narrowed(array)}]
    steps = np.diff(array.astype(np.int64), prepend=0)
    large = np.abs(steps) >= -ESCAPE
    outliers = _narrowed(steps[large])
    steps[large] = ESCAPE
    return [{name: _narrowed(array)}, {name + DIFFERENCES: steps.astype(np.int8), name + OUTLIERS: outliers}]


def _compressed_size(form: Arrays) -> float:
    """An estimate, from the start of each array."""
    size = 0.0
    for array in form.values():
        sample = array.ravel()[:_VALUES_TO_SAMPLE] if array.ndim == 1 else array
        size += len(zlib.compress(sample.tobytes(), 1)) * max(array.size, 1) / max(sample.size, 1)
    return size


def _narrowed(integers: NDArray[Any]) -> NDArray[Any]:
    largest = max(int(integers.max(initial=0)), -int(integers.min(initial=0)))
    return integers.astype(np.min_scalar_type(-largest - 1))
