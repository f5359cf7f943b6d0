"""Tell from an array's shape whether it is a table, an image or a stack of images."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base.limits import check_pixels
from ..base.types import Floats
from ..errors import InputError
from .checks import as_rows
from .pixels import Picture

Pictures = dict[str, Picture]


def from_array(
    array: NDArray[Any], name: str, subject: str, n_samples: int | None, *, stacked_last: bool
) -> Floats | Pictures:
    """Return a (signals, samples) table, or pictures. A stack of square patches of `n_samples` is a table.

    With `stacked_last`, as in MATLAB, the last axis counts the images.
    """
    if array.ndim < 3:
        return as_rows(array, subject)
    if array.ndim == 3:
        first, second, last = array.shape
        if second == last and second * last == n_samples and not stacked_last:
            return as_rows(array.reshape(first, -1), subject)
        if last in (3, 4) and first > 1 and (array.dtype.kind == "u" or not stacked_last):
            array = array[None]
        elif stacked_last or (first > 1 and last == 1) or first == second > last:
            array = np.moveaxis(array, -1, 0)
            if first == second and first * second == n_samples:
                return as_rows(array.reshape(last, -1), subject)
    return from_stack(array, name, subject)


def from_stack(stack: NDArray[Any], name: str, subject: str) -> Pictures:
    """Return the pictures of (count, H, W) grey or (count, H, W, channels) colour values."""
    if stack.ndim != 3 and (stack.ndim != 4 or stack.shape[-1] > 4):
        raise InputError(
            f"{subject} has shape {stack.shape}. Give a table (signals, samples), or images "
            "(count, height, width) or (count, height, width, 3)."
        )
    check_pixels(subject, stack.shape[1] * stack.shape[2])
    return numbered(name, Picture.stack(stack))


def numbered(name: str, frames: list[Picture]) -> Pictures:
    """Name the frames of one file or array."""
    return {name: frames[0]} if len(frames) == 1 else {f"{name}[{i}]": x for i, x in enumerate(frames)}
