"""When each source line spikes, and therefore what the time of an output spike means."""

import numpy as np

from ...base.types import Ints
from ...network.pynn_network import Stimulus
from ...quantize.program import Program
from ..common.stimulus import LEAD_IN, input_lines
from .wiring import Layout


class Schedule:
    """The clock's timetable for one signal: flush, load, then one round per spike.

    It repeats every `period` ticks; each repetition is a *slot*. With `delay_steps` above 1, every
    delay and every interval stretches alike.

    Attributes:
        period: ticks per signal.
        start: the tick at which slot 0 begins.
        winner_ticks: per rank, the tick within a slot at which `winner` fires for each level.
        clear_ticks: per rank, the tick within a slot at which the latch is cleared.
    """

    def __init__(self, program: Program, layout: Layout) -> None:
        self._stretch = layout.delay_steps
        self._load_ticks = program.input_steps
        # All in ticks of arrival, before stretching.
        clock: list[list[int]] = [[] for _ in range(layout.lines)]
        for tick, (flush, park) in enumerate(zip(layout.flush, layout.park, strict=True)):
            clock[flush].append(tick)
            clock[layout.veto].append(tick + 1)
            clock[park].append(tick + 2)
        self._load_start = layout.flush_groups + 1

        tick = self._load_start + self._load_ticks
        level = program.hold
        winner_ticks = []
        for ladder, pulses in zip(program.levels, program.pulses, strict=True):
            ticks = []
            # A winner passes its own level's pulses and those of all levels below.
            for next_level, new_pulses in zip(ladder.tolist(), -np.diff(pulses, append=0), strict=True):
                for bit in range(layout.step_bits):
                    if (level - next_level) >> bit & 1:
                        clock[bit].append(tick)
                level = next_level
                ticks.append(tick + layout.winner_lag)
                pulses_end = ticks[-1] + 2 + int(new_pulses)
                clock[layout.pulse].extend(range(ticks[-1] + 2, pulses_end))
                # The hold needs two ticks to come back from `stop`.
                tick += max(2, int(new_pulses))
            clock[layout.clear].append(pulses_end - 1)
            # The last subtraction arrives with the next round's first step, which also lifts the hold.
            tick, level = pulses_end, level + program.hold
            winner_ticks.append(np.array(ticks) * self._stretch)

        self._clock = [np.array(line, np.int64) for line in clock]
        self.winner_ticks = tuple(winner_ticks)
        self.clear_ticks = self._clock[layout.clear] * self._stretch
        self.period = tick * self._stretch
        self.start = LEAD_IN * self._stretch

    def end(self, slots: int) -> int:
        """The ticks to run until `slots` signals are done."""
        return self.start + slots * self.period

    def pause(self, slots: int) -> int:
        """The tick at which the next slot's first source spikes are due, one delay before it begins."""
        return self.end(slots) - self._stretch

    def stimulus(self, counts: Ints, first_slot: int = 0) -> Stimulus:
        """Source spikes for consecutive slots, from (slots, samples) signed input spike counts.

        A spike is sent one delay before it is due, so a slot's spikes begin and end that much early.
        """
        slot_start = self.end(first_slot) + self.period * np.arange(len(counts))
        clock = [self._sent(slot_start[:, None], line).ravel() for line in self._clock]

        pixels = input_lines(
            counts, self._sent(slot_start, self._load_start), self._load_ticks, self._stretch
        )
        return {"pixels": pixels, "clock": clock}

    def _sent(self, slot_start: Ints, arrival: Ints | int) -> Ints:
        return slot_start + (arrival - 1) * self._stretch

    def locate(self, tick: Ints) -> tuple[Ints, Ints, Ints]:
        """The slot, rank and level that a `winner` spike at each tick stands for.

        A spike between two levels counts for the earlier one, and one during loading for the first.
        """
        slot, within = np.divmod(tick - self.start, self.period)
        first = np.cumsum([0, *map(len, self.winner_ticks)])
        index = np.maximum(np.searchsorted(np.concatenate(self.winner_ticks), within, side="right") - 1, 0)
        rank = np.searchsorted(first, index, side="right") - 1
        return slot, rank, index - first[rank]

    def ticks_of(self, slot: Ints, level: Ints) -> Ints:
        """The (signals, n_spikes) ticks of winners at `level`, for signals in (signals,) `slot`."""
        within = np.stack([ticks[index] for ticks, index in zip(self.winner_ticks, level.T, strict=True)], 1)
        return self.start + slot[:, None] * self.period + within
