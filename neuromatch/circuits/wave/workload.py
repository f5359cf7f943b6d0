"""What an engine is given: the integer program, the input spike counts and the timetable."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...base.storage import nested, prefixed
from ...base.types import Arrays, Ints
from ...network.pynn_network import Circuit, Stimulus
from ..common.stimulus import append_spare
from .program import Program
from .schedule import Schedule, Walks
from .wiring import Layout, wave_circuit

_PLACES = ("lane", "start", "slot_starts")


@dataclass(frozen=True, eq=False)
class Workload:
    """Something that `stream` can run.

    Attributes:
        program: the weights and the ladder.
        schedule: where and when each signal runs.
        counts: (signals, lines) signed input spike counts.
        lanes: copies of the circuit.
        reserve: end every stimulus with a spare signal, after the run is over. sPyNNaker sizes a source's
            buffer once, by the first spikes that it sees; the spare is as busy as any.
    """

    program: Program
    schedule: Schedule
    counts: Ints
    lanes: int
    reserve: bool = False

    @property
    def n_signals(self) -> int:
        """Signals of all lanes together."""
        return len(self.counts)

    @property
    def n_slots(self) -> int:
        """Stretches of time after which all lanes rest."""
        return len(self.schedule.slot_starts) - 1

    @cached_property
    def circuit(self) -> Circuit:
        """One lane."""
        return wave_circuit(self.program, self.schedule.layout)

    @cached_property
    def spikes_per_tick(self) -> Ints:
        """(signals,) the most input spikes in one tick."""
        return -(-np.abs(self.counts).sum(axis=1) // np.maximum(self.schedule.walks.load_ticks, 1))

    def lane(self, index: int) -> "Workload":
        """One lane alone, on the same timetable."""
        if self.lanes == 1:
            return self
        schedule, own = self.schedule, np.flatnonzero(self.schedule.lane == index)
        alone = replace(
            schedule, walks=schedule.walks[own], lane=np.zeros_like(own), start=schedule.start[own]
        )
        return replace(self, schedule=alone, counts=self.counts[own], lanes=1)

    def worst_case(self, lanes: int) -> "Workload":
        """One slot of this many lanes, each with the busiest signal, on the whole ladder."""
        layout = self.schedule.layout
        busiest = np.full(lanes, np.lexsort((np.abs(self.counts).sum(axis=1), self.spikes_per_tick))[-1])
        top = np.zeros(lanes, np.int64)
        walks = Walks(top, top + layout.n_levels - 1, self.schedule.walks.load_ticks[busiest])
        schedule = Schedule.of(layout, self.program.pulses, walks, lanes)
        return replace(self, schedule=schedule, counts=self.counts[busiest], lanes=lanes)

    def stimuli(self, first_slot: int = 0, end_slot: int | None = None) -> list[Stimulus]:
        """Each lane's source spikes for a range of slots; by default all."""
        stimuli = [
            self.schedule.stimulus(self.counts, lane, first_slot, end_slot) for lane in range(self.lanes)
        ]
        if self.reserve:
            spare, after = self.worst_case(1), self.schedule.end(self.n_slots)
            later = replace(spare.schedule, start=spare.schedule.start + after)
            append_spare(stimuli, later.stimulus(spare.counts, 0))
        return stimuli

    def to_arrays(self) -> tuple[dict[str, Any], Arrays]:
        """Plain data for the child process: a JSON header and named arrays."""
        program, arrays = self.program.to_arrays()
        schedule = self.schedule
        header = {
            "circuit": "wave",
            "program": program,
            "layout": asdict(schedule.layout),
            "lanes": self.lanes,
        }
        arrays = prefixed("program", arrays) | prefixed("walks", vars(schedule.walks))
        return header, arrays | {name: getattr(schedule, name) for name in _PLACES} | {"counts": self.counts}

    @classmethod
    def from_arrays(cls, header: dict[str, Any], arrays: Arrays) -> "Workload":
        """The inverse of `to_arrays`, with a reserve."""
        program = Program.from_arrays(header["program"], nested("program", arrays))
        walks, places = Walks(**nested("walks", arrays)), (arrays[name] for name in _PLACES)
        schedule = Schedule(Layout(**header["layout"]), program.pulses, walks, *places)
        return cls(program, schedule, arrays["counts"], header["lanes"], reserve=True)
