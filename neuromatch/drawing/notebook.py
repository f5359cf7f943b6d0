"""How a dictionary and a code show themselves in Jupyter."""

from math import isqrt

import numpy as np
from matplotlib.figure import Figure

from ..base.labels import counted
from ..base.types import Floats, Ints
from .canvas import HARDWARE, REFERENCE, png, tiled, to_peak
from .markup import image, styled, tag

_MOST_ATOMS = 432
_MOST_TRACES = 12
_MOST_SIGNALS = 60
_SAMPLED_SIGNALS = 4096
_DPI = 100


def render_dictionary(name: str, atoms: Floats, patch_size: int | None, traits: list[str | None]) -> str:
    """A summary, with the (atoms, samples) as patches if they are square and as traces if not."""
    count, length = atoms.shape
    side = patch_size or isqrt(length)
    square = side > 2 and (patch_size is not None or side**2 == length)
    atoms = to_peak(atoms[: _MOST_ATOMS if square else _MOST_TRACES])
    if square:
        columns = min(len(atoms), int(np.ceil(np.sqrt(2.25 * len(atoms)))))
        rows = -(-len(atoms) // columns)
        patches = np.full((rows * columns, side, side), np.nan)
        patches[: len(atoms)] = atoms[:, : side**2].reshape(-1, side, side)
        cell = min(0.5, 7.5 / columns)
        mosaic = tiled(patches.reshape(rows, columns, side, side))
        picture = png(_draw_mosaic, (cell * columns, cell * rows), mosaic, dpi=_DPI)
    else:
        picture = png(_draw_traces, (7.5, 0.3 + 0.25 * len(atoms)), atoms, dpi=_DPI)
    facts = [
        f"{counted(count, 'atom')} of {counted(length, 'sample')}",
        *traits,
        f"the first {len(atoms)} are shown" if len(atoms) < count else None,
    ]
    return _card(f"Dictionary {name}", facts, picture, "The atoms")


def render_code(atoms: Ints, coefficients: Floats, n_atoms: int) -> str:
    """A summary, with a raster of the first signals and the mean amplitude at each rank."""
    fired = atoms >= 0
    facts = [
        f"{counted(len(fired), 'signal')}",
        counted(int(fired.sum()), "spike"),
        f"{len(np.unique(atoms[fired])):,} of {counted(n_atoms, 'atom')} used",
    ]
    return _card(
        "Code",
        facts,
        png(_draw_code, (7.5, 2.4), atoms, coefficients, dpi=_DPI),
        "Spikes and their amplitudes",
    )


def _card(title: str, facts: list, picture: bytes, description: str) -> str:
    line = tag("p", "; ".join(filter(None, facts)), kind="muted")
    return styled(tag("h3", title), line, image(picture, description), kind="compact")


def _draw_mosaic(figure: Figure, mosaic: np.ndarray) -> None:
    axes = figure.add_axes((0, 0, 1, 1))
    axes.imshow(mosaic, cmap="gray", vmin=-1, vmax=1)
    axes.set_axis_off()


def _draw_traces(figure: Figure, atoms: np.ndarray) -> None:
    axes = figure.add_axes((0, 0, 1, 1))
    axes.plot(atoms.T - 2.2 * np.arange(len(atoms)), color=HARDWARE, linewidth=1)
    axes.set_axis_off()


def _draw_code(figure: Figure, atoms: Ints, coefficients: Floats) -> None:
    margins = {"left": 0.08, "right": 0.98, "bottom": 0.2, "top": 0.88, "wspace": 0.3}
    raster, decay = figure.subplots(1, 2, width_ratios=(2, 1), gridspec_kw=margins)
    signal, rank = np.nonzero(atoms[:_MOST_SIGNALS] >= 0)
    values = coefficients[signal, rank]
    sizes = 1 + 24 * np.abs(values) / (np.abs(values).max(initial=0) or 1)
    raster.scatter(
        signal,
        atoms[signal, rank],
        sizes,
        np.where(values > 0, HARDWARE, REFERENCE).tolist(),
        linewidths=0,
    )
    raster.set(xlabel="signal", ylabel="atom", title="Positive (blue) and negative (orange) spikes")
    sample = np.abs(coefficients[:: len(atoms) // _SAMPLED_SIGNALS + 1])
    decay.plot(sample.sum(axis=0) / max(len(sample), 1), ".-", color=HARDWARE)
    decay.set(xlabel="rank", title="Mean amplitude", ylim=(0, None))
    raster.locator_params(integer=True)
    decay.locator_params("x", integer=True)
