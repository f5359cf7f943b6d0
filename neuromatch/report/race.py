"""The race of one signal."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..circuits.race.plan import RacePlan
from ..circuits.race.reference import integer_race
from ..drawing.canvas import HARDWARE, MUTED, WASH, WRONG
from .result import Result
from .spikes import RING, finish_stack, shown_rounds, stacked_axes

_MOST_EVENTS = 2000


def draw_race(figure: Figure, run: Result, signal: int) -> None:
    """Amplitudes above and addresses below, for one signal."""
    above, below = stacked_axes(figure, f"The race of signal {signal}")
    if isinstance(run.plan, RacePlan):
        draw_ladder_race(above, below, run, run.plan, signal)
    else:
        _decoded_race(above, below, run, signal)
    finish_stack(figure, above, below)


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
    below.plot(expected_ms, expected, "o", **RING, markeredgewidth=1.2, label="integer reference")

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
    above.plot(ranks, strengths[np.arange(len(ranks)), best] / norm, "o", **RING, label="best available")
    above.plot(
        ranks, np.abs(coefficients[ranks]) / norm, "o", color=HARDWARE, markersize=5, label="decoded spike"
    )
    below.plot(ranks, best, "o", **RING)
    below.plot(ranks, chosen[ranks], "o", color=HARDWARE, markersize=5)
    above.set(ylabel="correlation")
    above.margins(y=0.15)
    rounds = shown_rounds(run)
    below.set(xlim=(rounds[0] - 0.5, rounds[-1] + 0.5), xticks=rounds, xlabel="rank", ylabel="atom")
