"""A picture of a dictionary's atoms, with its learning curve if it has one."""

from math import ceil, isqrt, sqrt
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..base.types import Floats
from ..dictionaries.dictionary import Dictionary, load_dictionary

_MOST_TILES = 1024
_MOST_WAVEFORMS = 64
_CURVE_POINTS = 200


def plot_dictionary(dictionary: Any) -> Figure:
    """Return a figure of the atoms, as tiles or waveforms, beside the learning curve.

    Args:
        dictionary: anything that `load_dictionary` takes. Of a large one, the first atoms are shown;
            of a recording's, an even sample from low to high frequency.
    """
    dictionary = load_dictionary(dictionary)
    curve = dictionary.extras.get("learning_curve")
    figure = Figure(figsize=(6, 6) if curve is None else (10, 6), layout="constrained")
    if curve is None:
        _draw_atoms(figure.subplots(), dictionary)
        return figure
    panels = figure.subplot_mosaic([["atoms", "residual"], ["atoms", "entropy"]], width_ratios=[3, 2])
    _draw_atoms(panels["atoms"], dictionary)
    width = ceil(len(curve) / _CURVE_POINTS)
    groups = np.arange(len(curve) % width, len(curve)).reshape(-1, width)
    means = np.array([(group.mean() + 1, *curve[group].mean(axis=0)) for group in groups])
    labels = {"residual": "residual energy / signal energy", "entropy": "usage entropy (1 = even use)"}
    for column, (name, label) in enumerate(labels.items(), start=1):
        panels[name].plot(means[:, 0], means[:, column])
        panels[name].set(xlabel="batch", ylabel=label)
        panels[name].spines[["top", "right"]].set_visible(False)
    return figure


def mosaic(tiles: Floats, columns: int | None = None) -> Floats:
    """Return (tiles, height, width) as one image, each scaled to ±1, with NaN between them."""
    count, height, width = tiles.shape
    columns = min(count, columns or ceil(sqrt(count * height / width)))
    rows = ceil(count / columns)
    framed = np.full((rows * columns, height + 1, width + 1), np.nan)
    framed[:count, :-1, :-1] = tiles / np.nanmax(np.abs(tiles), axis=(1, 2), keepdims=True)
    sheet = framed.reshape(rows, columns, height + 1, width + 1).swapaxes(1, 2)
    return sheet.reshape(rows * (height + 1), -1)[:-1, :-1]


def _draw_atoms(axes: Axes, dictionary: Dictionary) -> None:
    atoms, steps = dictionary.atoms, dictionary.preprocessing
    side, frames = (steps.patch_size, steps.frames) if steps else (isqrt(atoms.shape[1]), 1)
    if not dictionary.framing and side > 1 and frames * side**2 == atoms.shape[1]:
        shown = atoms[: max(1, _MOST_TILES // frames)]
        strips: Floats = shown.reshape(-1, frames, side, side).swapaxes(1, 2)
        if frames > 1:
            strips = np.pad(strips, [(0, 0), (0, 0), (0, 0), (0, 1)], constant_values=np.nan)
        strips = strips.reshape(len(shown), side, -1)
        axes.imshow(mosaic(strips), cmap="gray", vmin=-1, vmax=1, interpolation="nearest")
    else:
        shown = _low_to_high(atoms) if dictionary.framing else atoms[:_MOST_WAVEFORMS]
        columns, time = ceil(sqrt(len(shown))), np.linspace(0, 0.9, atoms.shape[1])
        for index, atom in enumerate(shown):
            row, column = divmod(index, columns)
            axes.plot(column + time, 0.45 * atom / np.abs(atom).max() - row, color="black", linewidth=0.8)
    share = "" if len(shown) == len(atoms) else f"{len(shown):,} of "
    axes.set_title(f"{share}{len(atoms):,} atoms" + (f", {frames} frames each" if frames > 1 < side else ""))
    axes.set_axis_off()


def _low_to_high(atoms: Floats) -> Floats:
    power = np.abs(np.fft.rfft(atoms)) ** 2
    order = np.argsort(power @ np.arange(power.shape[1]) / power.sum(axis=1))
    return atoms[order[np.linspace(0, len(atoms) - 1, min(len(atoms), _MOST_WAVEFORMS)).astype(int)]]
