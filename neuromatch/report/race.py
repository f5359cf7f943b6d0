"""The raster of a run, and the race of one signal."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..circuits.race.plan import RacePlan
from ..circuits.race.reference import integer_race
from ..drawing.canvas import HARDWARE, INK, MUTED, REFERENCE, WASH, WRONG, tiled, to_peak
from .result import Result

_RASTER_EVENTS = 400
_MOST_ROUNDS = 24
_MOST_EVENTS = 2000
_CANDIDATES = 4096


def featured_signal(run: Result) -> int:
    """The signal to explain: where the run first diverges, or else a strong one with many spikes."""
    if (divergence := run.verdict.divergence) is not None:
        return divergence.signal
    code = run.code
    strength = np.abs(code.coefficients[:_CANDIDATES]).sum(axis=1)
    return int(np.lexsort((strength, (code.atoms[:_CANDIDATES] >= 0).sum(axis=1)))[-1])


def shown_rounds(run: Result) -> range:
    """The ranks to draw: the first ones, or those around a divergence."""
    rank = 0 if run.verdict.divergence is None else run.verdict.divergence.rank
    first = 0 if rank < _MOST_ROUNDS else rank - _MOST_ROUNDS // 2
    return range(first, min(first + _MOST_ROUNDS, run.task.n_spikes))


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


def draw_race(figure: Figure, run: Result, signal: int) -> None:
    """Amplitudes above and addresses below, for one signal."""
    margins: dict[str, Any] = {"left": 0.075, "right": 0.99, "bottom": 0.11, "top": 0.87, "hspace": 0.12}
    above, below = figure.subplots(2, 1, sharex=True, gridspec_kw=margins)
    figure.text(0.075, 0.955, f"The race of signal {signal}", fontsize=10.5)
    if isinstance(run.plan, RacePlan):
        draw_ladder_race(above, below, run, run.plan, signal)
    else:
        _decoded_race(above, below, run, signal)
    below.locator_params("y", integer=True, nbins=4)
    below.margins(y=0.15)
    above.set_ylim(bottom=0)
    figure.align_ylabels()
    figure.legend(loc="upper right", ncols=4, borderaxespad=0.2, columnspacing=1.2, handletextpad=0.4)


def draw_ladder_race(above: Axes, below: Axes, run: Result, plan: RacePlan, signal: int) -> None:
    """The clock's levels, the emitted spikes and the reference's, on two axes that share time."""
    program, schedule, step = plan.program, plan.schedule, plan.timestep_ms
    slot, lane = divmod(signal, plan.lanes)
    rounds, start = shown_rounds(run), schedule.end(slot)
    ladders = [(start + schedule.winner_ticks[rank]) * step for rank in range(program.n_spikes)]
    edges = [ladder[0] - step for ladder in ladders] + [schedule.end(slot + 1) * step]
    for rank in rounds:
        label = "clock's level" if rank == rounds[0] else None
        levels = program.levels[rank] / program.full_scale
        above.plot(ladders[rank], levels, color=MUTED, linewidth=0.9, drawstyle="steps-post", label=label)
        middle, top = (edges[rank] + edges[rank + 1]) / 2, above.get_xaxis_transform()
        name = f"rank {rank}" if rank == rounds[0] else str(rank)
        above.text(middle, 1.02, name, transform=top, ha="center", color=MUTED, fontsize=8.5)
        if rank % 2 == 0:
            for axes in (above, below):
                axes.axvspan(edges[rank], edges[rank + 1], color=WASH, linewidth=0, zorder=0)

    race = integer_race(program, plan.counts[signal : signal + 1])
    expected_ms = schedule.ticks_of(np.array([slot]), race.level)[0, rounds] * step
    expected = race.channel[0, rounds] + lane * plan.layout.contenders
    ring: dict[str, Any] = {"color": REFERENCE, "markerfacecolor": "none", "markersize": 10}
    below.plot(expected_ms, expected, "o", **ring, markeredgewidth=1.2, label="integer reference")

    begin = start * step if rounds[0] == 0 else edges[rounds[0]]
    times, neurons, end = run.events.time_ms, run.events.neuron, edges[rounds[-1] + 1]
    here = np.flatnonzero((times >= begin) & (times < end) & (neurons // plan.layout.contenders == lane))
    times, neurons = times[here[:_MOST_EVENTS]], neurons[here[:_MOST_EVENTS]]
    _, ranks, places = schedule.locate(np.rint(times / step).astype(np.int64))
    reached = [
        program.levels[rank][place] / program.full_scale for rank, place in zip(ranks, places, strict=True)
    ]
    above.plot(times, reached, "o", color=HARDWARE, markersize=5)
    below.plot(times, neurons, "o", color=HARDWARE, markersize=5, label="emitted spike")
    if rounds[0] == 0 and edges[0] - begin > 0.04 * (end - begin):
        middle = (begin + edges[0]) / 2
        above.text(middle, 0.5, "loading", transform=top, ha="center", va="center", rotation=90, color=MUTED)
    if (divergence := run.verdict.divergence) is not None:
        span = edges[divergence.rank : divergence.rank + 2]
        for axes, label in ((above, None), (below, "first divergence")):
            axes.axvspan(*span, color=WRONG, alpha=0.13, linewidth=0, label=label)
    above.set(ylabel="correlation")
    below.set(xlim=(begin, end), xlabel="model time (ms)", ylabel="neuron")


def _decoded_race(above: Axes, below: Axes, run: Result, signal: int) -> None:
    """Without a clock that all rounds share, each round gets a column of its own."""
    ranks = np.array([rank for rank in shown_rounds(run) if run.code.atoms[signal, rank] >= 0], int)
    atoms, values = run.task.dictionary.atoms, run.task.signals.values[signal]
    chosen, coefficients = run.code.atoms[signal], run.code.coefficients[signal]
    residuals = values - np.cumsum(coefficients[:, None] * atoms[chosen], axis=0)
    correlations = np.vstack([values, residuals])[ranks] @ atoms.T
    strengths = correlations if run.task.dictionary.nonnegative else np.abs(correlations)
    gain = run.task.dictionary.gain
    best = (strengths if gain is None else strengths * gain).argmax(axis=1)
    norm = np.linalg.norm(values) or 1
    ring: dict[str, Any] = {"color": REFERENCE, "markerfacecolor": "none", "markersize": 10}
    above.plot(ranks, strengths[np.arange(len(ranks)), best] / norm, "o", **ring, label="best available")
    above.plot(
        ranks, np.abs(coefficients[ranks]) / norm, "o", color=HARDWARE, markersize=5, label="decoded spike"
    )
    below.plot(ranks, best, "o", **ring)
    below.plot(ranks, chosen[ranks], "o", color=HARDWARE, markersize=5)
    above.set(ylabel="correlation")
    above.margins(y=0.15)
    rounds = shown_rounds(run)
    below.set(xlim=(rounds[0] - 0.5, rounds[-1] + 0.5), xticks=rounds, xlabel="rank", ylabel="atom")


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
