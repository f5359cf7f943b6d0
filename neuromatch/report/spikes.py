"""Figures that the circuits share: the raster of a run, and how one signal builds up."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..drawing.canvas import INK, REFERENCE, tiled, to_peak
from .result import Result

RING: dict[str, Any] = {"color": REFERENCE, "markerfacecolor": "none", "markersize": 10}
"""How a spike of the reference is marked."""

_RASTER_EVENTS = 400
_MOST_ROUNDS = 24
_CANDIDATES = 4096


def featured_signal(run: Result) -> int:
    """The signal to explain: where the run first diverges, or else a strong one with many spikes."""
    if (divergence := run.verdict.divergence) is not None:
        return divergence.signal
    code = run.code
    strength, counts = np.abs(code.coefficients[:_CANDIDATES]).sum(axis=1), code.counts[:_CANDIDATES]
    # Of lists that vary in length, the very longest is untypical.
    return int(np.lexsort((strength, np.minimum(counts, run.task.n_spikes)))[-1])


def shown_rounds(run: Result) -> range:
    """The ranks to draw: the first ones, or those around a divergence."""
    rank = 0 if run.verdict.divergence is None else run.verdict.divergence.rank
    first = 0 if rank < _MOST_ROUNDS else rank - _MOST_ROUNDS // 2
    length = run.task.n_spikes if run.plan.floors is None else int(run.code.counts[featured_signal(run)])
    return range(first, min(first + _MOST_ROUNDS, length))


def draw_raster(figure: Figure, run: Result) -> None:
    """The first events, as the engine emitted them."""
    axes = figure.subplots(gridspec_kw={"left": 0.075, "right": 0.99, "bottom": 0.25, "top": 0.85})
    times, neurons = run.events.time_ms, run.events.neuron
    first = (
        np.argpartition(times, _RASTER_EVENTS)[:_RASTER_EVENTS]
        if len(times) > _RASTER_EVENTS
        else slice(None)
    )
    axes.plot(times[first], neurons[first], "|", color=INK, markersize=4, markeredgewidth=1.1)
    part = f"The first {_RASTER_EVENTS} of" if len(times) > _RASTER_EVENTS else "All"
    axes.set_title(f"{part} {len(times):,} output events" if len(times) else "There are no events")
    axes.set(xlabel="model time (ms)", ylabel="neuron")
    axes.locator_params("y", integer=True, nbins=4)
    if not len(times):
        axes.set(xlim=(0, run.plan.duration_ms), ylim=(0, run.plan.n_outputs))


def draw_build_up(figure: Figure, run: Result, signal: int, side: int) -> None:
    """The atom of each spike, and their growing sum, for a signal that is a patch `side` pixels wide."""
    code, rounds = run.code, shown_rounds(run)
    terms = code.coefficients[signal, :, None] * run.task.dictionary.atoms[code.atoms[signal]]
    sums = to_peak(np.vstack([np.cumsum(terms, axis=0)[rounds], run.task.signals.values[signal]]), None)
    atoms = np.vstack([to_peak(terms[rounds]), np.full(terms.shape[1], np.nan)])
    patches = np.stack([atoms, sums])[..., : side * side].reshape(2, -1, side, side)
    axes = figure.add_axes((0.075, 0.02, 0.915, 0.78), anchor="W")
    axes.imshow(tiled(patches), cmap="gray", vmin=-1, vmax=1, interpolation="nearest")
    centres = np.arange(len(rounds) + 1) * (side + 1) + (side - 1) / 2
    axes.set_xticks(centres, [*map(str, rounds), "signal"], fontsize=8.5)
    axes.set_yticks(centres[:2], ["atom", "sum"])
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.spines[:].set_visible(False)


def stacked_axes(figure: Figure, title: str) -> tuple[Axes, Axes]:
    """Two axes that share time: amplitudes above, and addresses below."""
    margins: dict[str, Any] = {"left": 0.075, "right": 0.99, "bottom": 0.11, "top": 0.87, "hspace": 0.12}
    above, below = figure.subplots(2, 1, sharex=True, gridspec_kw=margins)
    figure.text(0.075, 0.955, title, fontsize=10.5)
    return above, below


def finish_stack(figure: Figure, above: Axes, below: Axes) -> None:
    """Set the limits and the legend of `stacked_axes`, once they are drawn on."""
    below.locator_params("y", integer=True, nbins=4)
    below.margins(y=0.15)
    above.set_ylim(bottom=0)
    figure.align_ylabels()
    figure.legend(loc="upper right", ncols=4, borderaxespad=0.2, columnspacing=1.2, handletextpad=0.4)
