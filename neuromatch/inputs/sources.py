"""Decide whether an input is a table or a set of images, and read it."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base.limits import check_pixels, check_values
from ..base.types import Floats, PathLike
from ..errors import InputError
from .arrays import read_array
from .checks import as_rows, numeric_array
from .files import display_name, kind_of, split_variable
from .images import count_pixels, grey_levels, image_files, read_frames
from .photographs import DEFAULT_PHOTOGRAPH, default_photograph

Images = dict[str, Floats]
_USUAL_NAMES = ("signals", "patches", "images", "imagesr", "data", "x")


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def read_source(source: Any, n_samples: int | None = None) -> tuple[str, Floats | Images]:
    """Return the input's name, and its (signals, samples) table or its named (H, W) images.

    A 2-D array is a table. So is a stack of square patches with `n_samples` pixels each.
    """
    if source is None:
        return DEFAULT_PHOTOGRAPH, {DEFAULT_PHOTOGRAPH: default_photograph()}
    if isinstance(source, Mapping):
        return "images", read_images(source)
    if isinstance(source, list | tuple) and source and all(map(_is_path, source)):
        if len(source) > 1:
            return f"{display_name(source[0])} and {len(source) - 1} more", read_images(source)
        source = source[0]
    if hasattr(source, "getbands"):  # a Pillow image
        source = np.asarray(source.convert("RGBA") if source.mode[0] not in "IF" else source)[None]
    if not _is_path(source):
        return "array", _from_array(source, "array", "the input", n_samples, stacked_last=False)
    path, name = split_variable(source)[0], display_name(source)
    kind = kind_of(path)
    if kind in ("folder", "image"):
        return name, _from_files(image_files(path) if kind == "folder" else [path], str(path))
    array, variable = read_array(source, _USUAL_NAMES)
    if variable in ("IMAGES", "IMAGESr"):
        stack = np.atleast_3d(numeric_array(array, str(source)))
        return name, _from_stack(np.moveaxis(stack, -1, 0), name, str(source))
    return name, _from_array(array, name, str(source), n_samples, stacked_last=kind == "mat")


def read_images(sources: Any) -> Images:
    """Return named (H, W) grey images in 0..1. Images that are already whitened stay signed.

    Args:
        sources: an image file, a folder of them, an array file, or an array that is one image or a
            stack; or a list or mapping of these. Here a 2-D array is an image.
    """
    if isinstance(sources, Mapping):
        named = [(str(name), source) for name, source in sources.items()]
    else:
        listed = sources if isinstance(sources, list | tuple) else [sources]
        named = [(display_name(x) if _is_path(x) else f"image {i}", x) for i, x in enumerate(listed)]
    if not named:
        raise InputError("there is no image to read. Give at least one.")
    images: Images = {}
    for name, source in named:
        if not _is_path(source) and np.ndim(source) == 2:
            source = np.asarray(source)[None]
            content: Floats | Images = _from_stack(numeric_array(source, name), name, name)
        else:
            content = read_source(source)[1]
        if not isinstance(content, dict):
            content = _from_stack(content[None], name, name)
        for key, image in content.items():
            _add(images, name if len(content) == 1 and not _is_path(source) else key, image)
        check_values("the set of images", sum(image.size for image in images.values()))
    return images


def _add(images: Images, name: str, image: Floats) -> None:
    while name in images:
        name += "'"
    images[name] = image


def _numbered(name: str, frames: list[Floats]) -> Images:
    return {name: frames[0]} if len(frames) == 1 else {f"{name}[{i}]": x for i, x in enumerate(frames)}


def _from_files(files: list[Path], subject: PathLike) -> Images:
    check_values(str(subject), sum(map(count_pixels, files)))
    images: Images = {}
    for file in files:
        for name, image in _numbered(display_name(file), read_frames(file)).items():
            _add(images, name, image)
    return images


def _from_array(
    source: Any, name: str, subject: str, n_samples: int | None, *, stacked_last: bool
) -> Floats | Images:
    array = numeric_array(source, subject)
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
    return _from_stack(array, name, subject)


def _from_stack(stack: NDArray[Any], name: str, subject: str) -> Images:
    """Images from (count, H, W) grey or (count, H, W, channels) colour values."""
    if stack.ndim != 3 and (stack.ndim != 4 or stack.shape[-1] > 4):
        raise InputError(
            f"{subject} has shape {stack.shape}. Give a table (signals, samples), or images "
            "(count, height, width) or (count, height, width, 3)."
        )
    check_pixels(subject, stack.shape[1] * stack.shape[2])
    return _numbered(name, list(grey_levels(stack, colour=stack.ndim == 4)))
