"""Read a wave's events, and ask the first question: are they the integer reference's, tick for tick?"""

from dataclasses import dataclass

import numpy as np

from ...base.types import Floats, Ints
from ...network.events import Events
from ...planning.plan import Divergence, Identity
from ..common.divergence import JITTER, Spike, divergence_of, identity_of
from .bursts import Bursts
from .schedule import Schedule


@dataclass(frozen=True, eq=False)
class Placed:
    """Events with the signal and the level that their times fall in, ordered by signal, time and neuron.

    Attributes:
        stray: the other events: outside every signal's time, or from neurons that the run does not have.
    """

    signal: Ints
    level: Ints
    neuron: Ints
    time_ms: Floats
    stray: Events

    @classmethod
    def of(cls, events: Events, schedule: Schedule, timestep_ms: float) -> "Placed":
        """Sort the events of all lanes."""
        tick = np.rint(np.clip(events.time_ms / timestep_ms, -1, schedule.slot_starts[-1])).astype(np.int64)
        neuron = events.neuron.astype(np.int64)
        lane = np.clip(neuron // schedule.layout.contenders, -1, schedule.lane.max() + 1)
        signal, level = schedule.locate(lane, tick)
        order = np.lexsort((neuron, tick, signal))
        order, lost = order[signal[order] >= 0], signal < 0
        stray = Events(events.neuron[lost], events.time_ms[lost])
        return cls(signal[order], level[order], neuron[order], events.time_ms[order], stray)

    def bursts(self, schedule: Schedule) -> tuple[Bursts, Floats]:
        """A burst is a latch's spikes within one level. Returns them, and when each began."""
        layout = schedule.layout
        channel = self.neuron % layout.contenders
        key = (self.signal * layout.n_levels + self.level) * layout.contenders + channel
        _, first, size = np.unique(key, return_index=True, return_counts=True)
        return Bursts(self.signal[first], self.level[first], channel[first], size), self.time_ms[first]


def events_of(winners: Bursts, schedule: Schedule, timestep_ms: float) -> Events:
    """Every `latch` spike of a faultless run with these winners, the null channel's included."""
    layout, last = schedule.layout, schedule.walks.last
    null = Bursts(
        np.arange(len(last)), last, np.full(len(last), layout.contenders - 1), schedule.pulses[last]
    )
    bursts = Bursts.join([winners, null])
    burst = np.arange(len(bursts)).repeat(bursts.size)
    pulse = 1 + np.arange(len(burst)) - np.searchsorted(burst, burst)
    tick = schedule.strobe(bursts.signal, bursts.level)[burst] + pulse * layout.delay_steps
    neuron = (schedule.lane[bursts.signal] * layout.contenders + bursts.channel)[burst]
    order = np.lexsort((neuron, tick))
    return Events(neuron[order], tick[order] * timestep_ms)


def compare_events(events: Events, winners: Bursts, schedule: Schedule, timestep_ms: float) -> Identity:
    """Hold `events` against those that the reference's `winners` must give."""
    found = Placed.of(events, schedule, timestep_ms)
    wanted = Placed.of(events_of(winners, schedule, timestep_ms), schedule, timestep_ms)

    def keys(placed: Placed) -> Ints:
        ticks = placed.time_ms / timestep_ms
        key = placed.neuron * schedule.slot_starts[-1] + np.rint(ticks).astype(np.int64)
        return np.where(np.abs(ticks - np.rint(ticks)) <= JITTER, key, -1)

    # An event that is listed twice agrees only once.
    _, right, came = np.intersect1d(keys(found), keys(wanted), return_indices=True)
    extra, missing = (
        np.delete(np.arange(len(found.signal)), right),
        np.delete(np.arange(len(wanted.signal)), came),
    )
    wrong = np.union1d(found.signal[extra], wanted.signal[missing])
    divergence = None
    if len(wrong):
        extra, missing = extra[found.signal[extra] == wrong[0]], missing[wanted.signal[missing] == wrong[0]]
        divergence = _first_divergence(found, extra, wanted, missing, winners, schedule)
    foreign = len(found.signal) >= len(wanted.signal) // 2 > 8 and len(right) < 0.05 * len(wanted.signal)
    return identity_of(len(schedule.start) - len(wrong), divergence, found.stray, foreign)


def _first_divergence(
    found: Placed, extra: Ints, wanted: Placed, missing: Ints, winners: Bursts, schedule: Schedule
) -> Divergence:
    """The earliest of one signal's `extra` and `missing` events, with the one that took its place, if any."""
    is_missing = not len(extra) or (
        len(missing) > 0 and wanted.time_ms[missing[0]] <= found.time_ms[extra[0]]
    )
    one, first, other, rest = (
        (wanted, missing[0], found, extra) if is_missing else (found, extra[0], wanted, missing)
    )
    signal, level, neuron, time_ms = (int(one.signal[first]), one.level[first], *_spike(one, first))
    # The same latch at another time within the level, or else another latch at the same time.
    partners = np.r_[
        rest[(other.neuron[rest] == neuron) & (other.level[rest] == level)],
        rest[other.time_ms[rest] == time_ms],
    ]
    pair = (neuron, time_ms), _spike(other, partners[0]) if len(partners) else None
    own, contenders = winners[winners.signal == signal], schedule.layout.contenders
    rank = np.count_nonzero(own.level * contenders + own.channel < level * contenders + neuron % contenders)
    expected, observed = pair if is_missing else pair[::-1]
    return divergence_of(signal, int(rank), expected, observed)


def _spike(placed: Placed, index: int) -> Spike:
    return int(placed.neuron[index]), float(placed.time_ms[index])
