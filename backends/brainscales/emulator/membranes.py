"""Leaky membranes and exponential synapses, integrated in time.

Voltages count from each neuron's resting potential, and times are in ticks. For synaptic variables
e and i, which jump at each spike and then decay,

    dv/dt = -leak v + e (pull_e - shunt v) + i (pull_i - shunt v) + noise

With conductances `shunt` is 1 and the pulls are the reversal potentials. With currents it is 0, and the
pulls are 1 and -1. A step uses the exact mean of e and i over it, so equal time constants are no
special case. Spikes arrive and leave between ticks.
"""

from typing import Any, NamedTuple

import numpy as np

from neuromatch.base.compiling import compiled

# The quiet jump waits until the threshold is this many standard deviations of noise away,
SAFE_DEVIATIONS = 6.0
# and until each synapse has at most this share of the way to threshold left to give.
_SPENT = 0.01
_SHORTEST_JUMP = 32
# Single precision doubles the speed, and its rounding is far below any chip's noise.
_ZERO, _ONE, _HALF, _SIXTH, _NEGLIGIBLE = np.array([0, 1, 1 / 2, 1 / 6, 1e-20], np.float32)


class Neurons(NamedTuple):
    """(neurons,) float32 constants; `pull` and `rate` are (2, neurons), and rates are per tick."""

    leak: Any
    threshold: Any
    reset: Any
    floor: Any
    refractory: Any
    noise: Any
    pull: Any
    rate: Any
    shunt: Any


class Wiring(NamedTuple):
    """The neurons are the first senders; spike sources follow.

    Attributes:
        weight: (senders, 2, neurons) jump of each synaptic variable.
        reach: (senders, 2, 2) the range of neurons that each row of `weight` reaches.
        delay: (neurons,) ticks from a neuron's spike to its arrival.
    """

    weight: Any
    reach: Any
    delay: Any


class State(NamedTuple):
    """What changes. Spikes on their way wait in a ring of ticks."""

    v: Any
    clamped: Any
    synapse: Any
    carried: Any
    ring_size: Any
    ring_sender: Any
    ring_lateness: Any

    @classmethod
    def resting(cls, v: Any, longest_delay: float) -> "State":
        """No input, and no spike on its way."""
        n, ticks = len(v), int(longest_delay) + 3
        ring = np.zeros(ticks, np.int64), np.zeros((ticks, 2 * n), np.int64), np.zeros((ticks, 2 * n))
        synapse, carried = np.zeros((2, 2, n), np.float32)
        return cls(v.astype(np.float32), np.zeros(n, np.float32), synapse, carried, *ring)


@compiled(fastmath=True, error_model="numpy")
def _add(row: Any, lateness: float, now: Any, later: Any) -> None:
    # Sharing a spike between two ticks keeps its charge and its mean time.
    early, late = np.float32(1 - lateness), np.float32(lateness)
    for j in range(len(row)):
        now[j] += early * row[j]
        later[j] += late * row[j]


@compiled(inline="always")
def _deliver(weight: Any, reach: Any, synapse: Any, carried: Any, sender: int, lateness: float) -> None:
    for r in range(2):
        low, high = reach[sender, r, 0], reach[sender, r, 1]
        if low < high:
            _add(weight[sender, r, low:high], lateness, synapse[r, low:high], carried[r, low:high])


@compiled(fastmath=True, error_model="numpy")
def _decay(synapse: Any, carried: Any, kept: Any, share: Any, mean: Any) -> None:
    for j in range(len(synapse)):
        mean[j] = synapse[j] * share[j]
        left = synapse[j] * kept[j] + carried[j]
        # Subnormal numbers are slow.
        synapse[j], carried[j] = left if abs(left) > _NEGLIGIBLE else _ZERO, _ZERO


@compiled(fastmath=True, error_model="numpy")
def _drift(
    v: Any, leak: Any, mean: Any, pull: Any, shunt: float, kick: Any, normal: Any, change: Any
) -> None:
    for j in range(len(v)):
        e, i = mean[0, j], mean[1, j]
        a = leak[j] + shunt * (e + i)
        # (1 - exp(-a)) / a, in a form that is stable for every a.
        series = _ONE + a * (_HALF + a * _SIXTH)
        slope = e * pull[0, j] + i * pull[1, j] - a * v[j]
        change[j] = slope * series / (_ONE + a * series) + kick[j] * normal[j]


@compiled(fastmath=True, error_model="numpy")
def _move(v: Any, clamped: Any, change: Any, floor: Any, threshold: Any) -> Any:
    crossed = _ZERO
    for j in range(len(v)):
        free = _ONE - clamped[j]
        moved = v[j] + change[j] * (free if free > _ZERO else _ZERO)
        moved = moved if moved > floor[j] else floor[j]
        v[j], clamped[j] = moved, -free if free < _ZERO else _ZERO
        crossed += _ONE if moved >= threshold[j] else _ZERO
    return crossed


@compiled()
def _is_quiet(cells: Neurons, state: State) -> bool:
    if state.ring_size.any():
        return False
    for j in range(len(state.v)):
        spent = _SPENT * cells.threshold[j]
        if max(state.v[j], 0.0) + spent + SAFE_DEVIATIONS * cells.noise[j] >= cells.threshold[j]:
            return False
        for r in range(2):
            if abs((state.synapse[r, j] + state.carried[r, j]) * cells.pull[r, j]) > spent * cells.rate[r, j]:
                return False
    return True


@compiled()
def _jump(cells: Neurons, state: State, ticks: int, normal: Any) -> None:
    """Cross a stretch without input or spikes in one step, with the linear equation's solution."""
    for j in range(len(state.v)):
        held = min(state.clamped[j], ticks)
        free, leak, v = ticks - held, cells.leak[j], state.v[j]
        state.clamped[j] -= held
        state.v[j] = (
            v * np.exp(-leak * free) + cells.noise[j] * np.sqrt(-np.expm1(-2 * leak * free)) * normal[j]
        )
        for r in range(2):
            rate = cells.rate[r, j]
            left = (state.synapse[r, j] + state.carried[r, j]) * np.exp(-rate * held)
            apart = max(abs(rate - leak), 1e-12)
            response = -np.exp(-min(rate, leak) * free) * np.expm1(-apart * free) / apart
            state.v[j] += left * (cells.pull[r, j] - cells.shunt * v) * response
            state.synapse[r, j], state.carried[r, j] = left * np.exp(-rate * free), 0.0


@compiled()
def integrate(
    cells: Neurons,
    wiring: Wiring,
    state: State,
    sender: Any,
    arrival: Any,
    tick: int,
    end: int,
    normals: Any,
    rng: Any,
    traced: Any,
    trace: Any,
    fired: Any,
    fired_at: Any,
) -> tuple[int, int]:
    """Advance from `tick` to `end`, or until `fired` may overflow; return the tick and the spike count.

    A quiet network with no input before `end` stops early, and makes its whole jump in a later call. So
    the noise does not depend on where a run is cut.

    `sender` and `arrival` are the sources' spikes in order. Noise is read from random places in `normals`.
    Row k of `trace` receives the voltages of the neurons `traced` at tick `end - len(trace) + k`.
    """
    v, clamped, synapse, carried, ring_size, ring_sender, ring_lateness = state
    weight, reach, delay = wiring
    n, count, cursor = len(v), 0, np.searchsorted(arrival, tick)
    kept, share = np.exp(-cells.rate), -np.expm1(-cells.rate) / cells.rate
    kick = cells.noise * np.sqrt(-np.expm1(-cells.leak - cells.leak))
    mean, change = np.empty((2, n), np.float32), np.empty(n, np.float32)
    while tick < end and count + n <= len(fired):
        next_input = min(int(arrival[cursor]), end) if cursor < len(arrival) else end
        idle = next_input - tick
        may_jump = (idle >= _SHORTEST_JUMP or next_input == end) and tick % 8 == 0 and not len(traced)
        quiet = may_jump and _is_quiet(cells, state)
        if quiet and next_input == end:
            break
        normal = normals[int(rng.random() * (len(normals) - n)) :]
        if quiet:
            _jump(cells, state, idle, normal)
            tick += idle
            continue

        for k in range(len(traced)):
            trace[tick - end + len(trace), k] = v[traced[k]]
        while cursor < len(arrival) and arrival[cursor] < tick + 1:
            _deliver(weight, reach, synapse, carried, sender[cursor], arrival[cursor] - tick)
            cursor += 1
        slot = tick % len(ring_size)
        for k in range(ring_size[slot]):
            _deliver(weight, reach, synapse, carried, ring_sender[slot, k], ring_lateness[slot, k])
        ring_size[slot] = 0

        for r in range(2):
            _decay(synapse[r], carried[r], kept[r], share[r], mean[r])
        _drift(v, cells.leak, mean, cells.pull, cells.shunt, kick, normal, change)
        tick += 1
        if not _move(v, clamped, change, cells.floor, cells.threshold):
            continue
        for j in range(n):
            if v[j] >= cells.threshold[j] and clamped[j] == 0:
                ago = min((v[j] - cells.threshold[j]) / change[j], 1.0) if change[j] > 0 else 0.0
                fired[count], fired_at[count] = j, tick - ago
                count += 1
                v[j] = cells.reset[j] + change[j] * max(ago - cells.refractory[j], 0.0)
                clamped[j] = max(cells.refractory[j] - ago, 0.0)
                due = max(tick - ago + delay[j], tick)
                slot = int(due) % len(ring_size)
                ring_sender[slot, ring_size[slot]], ring_lateness[slot, ring_size[slot]] = j, due % 1
                ring_size[slot] += 1
    return tick, count


@compiled()
def through_link(time: Any, link: Any, cycles: Any, free_at: Any, interval: float, queue: int) -> Any:
    """When each event leaves its link, where it takes its `cycles` of `interval`; NaN if the queue was full.

    The events of one link come in order of time. `free_at` holds each link's state between calls.
    """
    leaves = np.full(len(time), np.nan)
    for k in range(len(time)):
        start = max(time[k], free_at[link[k]])
        if start - time[k] <= queue * interval:
            leaves[k], free_at[link[k]] = start, start + cycles[k] * interval
    return leaves
