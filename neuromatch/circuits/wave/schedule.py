"""When each signal runs and on which lane, and therefore what the time of an output spike means."""

import heapq
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.types import Ints
from ...network.pynn_network import Stimulus
from ..common.stimulus import LEAD_IN, by_line, input_lines
from .wiring import Layout


@dataclass(frozen=True, eq=False)
class Walks:
    """What each signal takes: a flush, its loading, then `pulses + 1` ticks for each level that it visits.

    With `delay_steps` above 1, every delay and every interval stretches alike.

    Attributes:
        first, last: (signals,) the highest and the lowest level that it visits.
        load_ticks: (signals,) ticks for its input spikes, before stretching.
    """

    first: Ints
    last: Ints
    load_ticks: Ints

    def __getitem__(self, signals: Ints | slice) -> "Walks":
        return Walks(self.first[signals], self.last[signals], self.load_ticks[signals])

    def visits(self, n_levels: int) -> np.ndarray:
        """(signals, levels) whether a signal visits a level."""
        level = np.arange(n_levels)
        return (self.first[:, None] <= level) & (level <= self.last[:, None])

    def strobe(self, layout: Layout, pulses: Ints, signal: Ints | slice, level: Ints) -> Ints:
        """Ticks from a signal's start to a level's strobe. One level past its last is the signal's end."""
        since_top = np.r_[0, np.cumsum(pulses + 1)]
        loaded = layout.flush_groups + 1 + self.load_ticks[signal]
        return (loaded + since_top[level] - since_top[self.first[signal]]) * layout.delay_steps

    def ticks(self, layout: Layout, pulses: Ints) -> Ints:
        """(signals,) ticks from start to end."""
        return self.strobe(layout, pulses, slice(None), self.last + 1)


@dataclass(frozen=True, eq=False)
class Schedule:
    """The timetable of all lanes. A *slot* is a stretch of time after which they all rest.

    Attributes:
        lane, start: (signals,) where each signal runs, and the tick at which its flush begins.
        slot_starts: (slots + 1,) the tick at which each slot begins, and the end of the last.
    """

    layout: Layout
    pulses: Ints
    walks: Walks
    lane: Ints
    start: Ints
    slot_starts: Ints

    @classmethod
    def of(
        cls, layout: Layout, pulses: Ints, walks: Walks, lanes: int, ticks: Ints | None = None
    ) -> "Schedule":
        """Share the signals among `lanes`. Each is given (signals,) `ticks`; by default what it takes."""
        ticks = walks.ticks(layout, pulses) if ticks is None else ticks
        slot, lane, offset = _pack(ticks, lanes)
        lengths = np.zeros(slot.max() + 1, np.int64)
        np.maximum.at(lengths, slot, offset + ticks)
        slot_starts = LEAD_IN * layout.delay_steps + np.r_[0, np.cumsum(lengths)]
        return cls(layout, pulses, walks, lane, slot_starts[slot] + offset, slot_starts)

    @cached_property
    def ticks(self) -> Ints:
        """(signals,) how long each takes."""
        return self.walks.ticks(self.layout, self.pulses)

    @property
    def period(self) -> int:
        """The ticks of the longest signal."""
        return int(self.ticks.max())

    def end(self, slots: int) -> int:
        """The ticks to run until `slots` slots are over."""
        return int(self.slot_starts[min(slots, len(self.slot_starts) - 1)])

    def pause(self, slots: int) -> int:
        """The tick at which the next slot's first source spikes are due, one delay before it begins."""
        return self.end(slots) - self.layout.delay_steps

    def strobe(self, signal: Ints, level: Ints) -> Ints:
        """The ticks at which the `match` cells of these signals fire for these levels."""
        return self.start[signal] + self.walks.strobe(self.layout, self.pulses, signal, level)

    def stimulus(self, counts: Ints, lane: int, first_slot: int = 0, end_slot: int | None = None) -> Stimulus:
        """One lane's source spikes for a range of slots, from the (signals, lines) counts of all signals.

        A spike is sent one delay before it is due. So the clear that ends a slot's last burst is sent
        with the next slot's spikes.
        """
        layout, stretch = self.layout, self.layout.delay_steps
        last = end_slot is None or end_slot >= len(self.slot_starts) - 1
        begin, stop = self.end(first_slot), np.inf if last else self.end(end_slot or 0)
        near = np.flatnonzero((self.lane == lane) & (self.start + self.ticks >= begin) & (self.start < stop))
        line, due = self._clock(near)
        inside = (due >= begin) & (due < stop)
        own = near[self.start[near] >= begin]
        loading = self.start[own] + layout.flush_groups * stretch
        return {
            "pixels": input_lines(counts[own], loading, self.walks.load_ticks[own], stretch),
            "clock": by_line(line[inside], due[inside] - stretch, layout.lines),
        }

    def _clock(self, signals: Ints) -> tuple[Ints, Ints]:
        """The line and the tick of arrival of every clock spike of these signals."""
        layout, stretch = self.layout, self.layout.delay_steps
        row, level = np.nonzero(self.walks[signals].visits(layout.n_levels))
        flushed = self.start[signals, None] + np.arange(layout.flush_groups) * stretch
        spikes: list[tuple[Ints | int, Ints]] = [
            (np.array(layout.flush), flushed),
            (np.array(layout.park), flushed + stretch),
            (layout.clear, flushed + stretch),
            (level, self.strobe(signals[row], level)),
            (layout.clear, self.strobe(signals[row], level + 1)),
            (layout.null, self.strobe(signals, self.walks.last[signals])),
        ]
        lines = [np.broadcast_to(line, due.shape).ravel() for line, due in spikes]
        return np.concatenate(lines), np.concatenate([due.ravel() for _, due in spikes])

    def locate(self, lane: Ints, tick: Ints) -> tuple[Ints, Ints]:
        """The signal and the level that a `latch` spike stands for. The signal is -1 where a lane rests.

        A spike between two bursts counts for the later level, and one during loading for the first.
        """
        order, span = np.lexsort((self.start, self.lane)), self.slot_starts[-1] + 1
        found = np.searchsorted((self.lane * span + self.start)[order], lane * span + tick, side="right")
        signal = order[found - 1]
        since_start = tick - self.start[signal]
        inside = (self.lane[signal] == lane) & (since_start >= 0) & (since_start < self.ticks[signal])
        top = self.strobe(signal, np.zeros_like(signal))
        level = np.searchsorted(
            np.cumsum(self.pulses + 1) * self.layout.delay_steps, tick - top, side="right"
        )
        return np.where(inside, signal, -1), np.clip(level, self.walks.first[signal], self.walks.last[signal])


def _pack(ticks: Ints, lanes: int) -> tuple[Ints, Ints, Ints]:
    """Each signal's slot, its lane, and its start within the slot.

    One lane takes the signals in order, one to a slot. For several, the signals go longest first into the
    emptiest of as many bins as the longest signal would fill, and bins of like length share a slot.
    """
    signals = np.arange(len(ticks))
    if lanes == 1:
        return signals, np.zeros_like(signals), np.zeros_like(signals)
    n_bins = lanes * max(1, int(ticks.sum()) // (lanes * int(ticks.max())))
    bins = [(0, index) for index in range(n_bins)]
    bin_of, offset = np.empty_like(signals), np.empty_like(signals)
    for signal in np.argsort(-ticks, kind="stable").tolist():
        filled, index = bins[0]
        bin_of[signal], offset[signal] = index, filled
        heapq.heapreplace(bins, (filled + int(ticks[signal]), index))
    fullest_first = np.argsort(-np.bincount(bin_of, ticks, n_bins), kind="stable")
    slot, lane = np.divmod(np.argsort(fullest_first)[bin_of], lanes)
    return slot, lane, offset
