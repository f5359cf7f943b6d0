"""The one door for signals: every input is read, checked and prepared here."""

from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from ..base.limits import check_values
from ..base.types import Floats
from ..dictionaries.dictionary import Dictionary, load_dictionary
from ..errors import InputError
from ..inputs.preprocessing import Preprocessing
from ..inputs.sources import Images, read_source
from .layout import cut
from .signals import Signals

_LARGEST, _SMALLEST = 1e150, 1e-150  # beyond these, an energy leaves the range of float64


def load_problem(
    source: Any, dictionary: Any = None, *, limit: int | None = None, progress: Any = None, **reading: Any
) -> tuple[Signals, Dictionary]:
    """Return the signals of `source` and the dictionary that codes them."""
    if given := [name for name, value in reading.items() if value]:
        raise InputError(f"{given[0]} is not read yet.")
    dictionary = load_dictionary("natural-16" if dictionary is None else dictionary)
    return load_signals(source, dictionary).take(limit), dictionary


def load_signals(source: Any, dictionary: Dictionary | Any) -> Signals:
    """Return the signals of `source`, prepared as `dictionary` expects them.

    Images are whitened and cut into patches. A table is taken as it is, one signal per row. A dictionary's
    prefilter, if it has one, is applied to both.

    Args:
        source: an image file, a folder or list of them; a .npy, .npz, .mat, CSV or TSV file; an array;
            `Signals`, which are only checked; or None for the bundled photograph. A 2-D array is a table,
            so pass a grey image as `image[None]`.
        dictionary: anything that `load_dictionary` accepts.
    """
    dictionary = load_dictionary(dictionary)
    n_samples = dictionary.atoms.shape[1]
    if isinstance(source, Signals):
        _check_length(source.name, source.values, dictionary)
        return source
    name, content = read_source(source, n_samples)
    steps = dictionary.preprocessing
    if isinstance(content, dict):
        signals = _patches(name, content, steps or Preprocessing.for_length(n_samples))
    else:
        if content.shape == (n_samples, 1):  # one signal, saved as a column
            content = content.T
        _check_length(name, content, dictionary)
        _check_magnitude(name, content)
        signals = Signals(content, name)
    if steps is None or steps.prefilter is None:
        return signals
    sparse, low_rank = steps.split(signals.values)
    return replace(signals, values=sparse, low_rank=low_rank, preprocessing=steps)


def _check_length(name: str, table: Floats, dictionary: Dictionary) -> None:
    (n_signals, length), (n_atoms, n_samples) = table.shape, dictionary.atoms.shape
    if length == n_samples:
        return
    if n_signals == n_samples:
        remedy = "The signals seem to be transposed: give one signal per row."
    elif n_atoms in (length, n_signals):
        remedy = "The dictionary seems to be transposed: give one atom per row."
    elif length == n_samples + 1:
        remedy = "If one column holds labels or an index, remove it."
    else:
        remedy = "Use a dictionary of that length; or, if this is an image, give it the shape (1, H, W)."
    subject = "the input" if name == "array" else name
    raise InputError(
        f"{subject} has {n_signals:,} signals of {length:,} samples, but the dictionary has {n_atoms:,} "
        f"atoms of {n_samples:,}. {remedy}"
    )


def _check_magnitude(name: str, table: Floats) -> None:
    peaks = np.maximum(table.max(axis=1), -table.min(axis=1))
    extreme = np.flatnonzero((peaks > _LARGEST) | ((peaks > 0) & (peaks < _SMALLEST)))
    if len(extreme):
        raise InputError(
            f"signal {extreme[0]} of {name} peaks at {peaks[extreme[0]]:.3g}, where its energy cannot be "
            f"computed. Scale it to between {_SMALLEST:g} and {_LARGEST:g}."
        )


def _patches(name: str, images: Images, steps: Preprocessing) -> Signals:
    """Cut the images. If a signal has several frames, consecutive images of one size form the clips."""
    clips = []
    for _, group in groupby(images, key=lambda key: images[key].shape):
        names = list(group)
        clips += [names[start : start + steps.frames] for start in range(0, len(names), steps.frames)]
    grids = [-(-np.array(images[clip[0]].shape) // steps.patch_size) for clip in clips]
    check_values(f"{name}, cut into patches,", sum(int(grid.prod()) for grid in grids) * steps.n_samples)
    values, layouts = zip(
        *(cut(clip[0], np.stack([images[key] for key in clip]), steps) for clip in clips), strict=True
    )
    return Signals(np.concatenate(values), name, layouts=layouts, preprocessing=steps)
