"""The wave of one signal."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..circuits.wave.identity import Placed
from ..circuits.wave.plan import WavePlan
from ..drawing.canvas import HARDWARE, MUTED, WASH, WRONG
from ..network.events import Events
from ..planning.plan import Divergence
from .spikes import RING, finish_stack, stacked_axes

_MOST_EVENTS = 20_000
# With more bursts than this, as in a whole image, the marks shrink.
_FEW_BURSTS = 80


def draw_wave(
    figure: Figure, title: str, plan: WavePlan, events: Events, signal: int, divergence: Divergence | None
) -> None:
    """Levels above and bursts below, for one signal."""
    above, below = stacked_axes(figure, title)
    draw_ladder_wave(above, below, plan, events, signal)
    if divergence is not None:
        time_ms = min(
            at for at in (divergence.expected_time_ms, divergence.observed_time_ms) if at is not None
        )
        for axes, label in ((above, None), (below, "first divergence")):
            axes.axvline(time_ms, color=WRONG, alpha=0.3, linewidth=5, label=label, zorder=1)
    finish_stack(figure, above, below)


def draw_ladder_wave(above: Axes, below: Axes, plan: WavePlan, events: Events, signal: int) -> None:
    """The clock's levels, the emitted bursts and the reference's, on two axes that share time."""
    program, schedule, step = plan.program, plan.schedule, plan.timestep_ms
    first, last, begin = (
        schedule.walks.first[signal],
        schedule.walks.last[signal],
        schedule.start[signal] * step,
    )
    visited, height = np.arange(first, last + 2), program.levels / program.full_scale
    edges = schedule.strobe(np.full(len(visited), signal), visited) * step
    above.stairs(
        height[first : last + 1], edges, baseline=None, color=MUTED, linewidth=0.9, label="clock's level"
    )
    for left, right in zip(edges[::2], edges[1::2], strict=False):
        for axes in (above, below):
            axes.axvspan(left, right, color=WASH, linewidth=0, zorder=0)
    if edges[0] - begin > 0.04 * (edges[-1] - begin):
        top = above.get_xaxis_transform()
        above.text(
            (begin + edges[0]) / 2,
            0.5,
            "loading",
            transform=top,
            ha="center",
            va="center",
            rotation=90,
            color=MUTED,
        )

    winners = plan.reference().winners
    winners = winners[winners.signal == signal]
    size = 1 if len(winners) <= _FEW_BURSTS else 0.4
    starts = np.append(edges[winners.level - first], edges[-2]) + plan.layout.delay_steps * step
    neurons = np.append(winners.channel, program.n_channels) + schedule.lane[signal] * plan.layout.contenders
    ring: dict[str, Any] = RING | {"markersize": size * RING["markersize"], "markeredgewidth": size * 1.2}
    below.plot(starts, neurons, "o", **ring, label="integer reference")

    placed = Placed.of(events, schedule, step)
    own = np.flatnonzero(placed.signal == signal)[:_MOST_EVENTS]
    below.plot(
        placed.time_ms[own],
        placed.neuron[own],
        "s",
        color=HARDWARE,
        markersize=size * 2.6,
        label="emitted spike",
    )
    bursts, time_ms = placed.bursts(schedule)
    real = (bursts.signal == signal) & (bursts.channel < program.n_channels)
    above.plot(time_ms[real], height[bursts.level[real]], "o", color=HARDWARE, markersize=5 * size)
    above.set(ylabel="correlation")
    below.set(xlim=(begin, edges[-1] + 0.01 * (edges[-1] - begin)), xlabel="model time (ms)", ylabel="neuron")
