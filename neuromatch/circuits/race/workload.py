"""What an engine is given: the integer program and the input spike counts, and nothing else of a plan."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...base.storage import nested, prefixed
from ...base.types import Arrays, Ints
from ...network.pynn_network import Circuit, Stimulus
from ...quantize.program import Program
from ..common.stimulus import append_spare
from .schedule import Schedule
from .wiring import Layout, race_circuit


@dataclass(frozen=True, eq=False)
class Workload:
    """Something that `stream` can run.

    Attributes:
        program: the weights, ladders and pulses.
        layout: sizes and clock lines.
        counts: (slots, lanes, lines) signed input spike counts.
        n_signals: how many of those are signals, and not idle lanes.
        reserve: end every stimulus with the busiest signal, after the run is over. sPyNNaker sizes a
            source's buffer once, by the first spikes that it sees; these make it large enough for all.
    """

    program: Program
    layout: Layout
    counts: Ints
    n_signals: int
    reserve: bool = False

    @property
    def n_slots(self) -> int:
        """Signals per lane."""
        return len(self.counts)

    @property
    def lanes(self) -> int:
        """Copies of the circuit."""
        return int(self.counts.shape[1])

    @cached_property
    def circuit(self) -> Circuit:
        """One lane."""
        return race_circuit(self.program, self.layout)

    @cached_property
    def schedule(self) -> Schedule:
        """The timetable, which all lanes share."""
        return Schedule(self.program, self.layout)

    @cached_property
    def busiest(self) -> Ints:
        """The (1, lines) counts of the signal with the most input spikes."""
        signals = self.counts.reshape(-1, self.counts.shape[2])
        return np.array(signals[np.abs(signals).sum(axis=1).argmax()], ndmin=2)

    def lane(self, index: int) -> "Workload":
        """One lane alone."""
        n_signals = len(range(index, self.n_signals, self.lanes))
        return replace(self, counts=self.counts[:, index : index + 1], n_signals=n_signals)

    def worst_case(self, lanes: int) -> "Workload":
        """One slot of this many lanes, each with the busiest signal."""
        return replace(self, counts=np.tile(self.busiest, (1, lanes, 1)), n_signals=lanes)

    def stimuli(self, first_slot: int = 0, end_slot: int | None = None) -> list[Stimulus]:
        """Each lane's source spikes for a range of slots; by default all."""
        by_lane = self.counts[first_slot:end_slot].swapaxes(0, 1)
        stimuli = [self.schedule.stimulus(counts, first_slot) for counts in by_lane]
        if self.reserve:
            append_spare(stimuli, self.schedule.stimulus(self.busiest, self.n_slots + 1))
        return stimuli

    def to_arrays(self) -> tuple[dict[str, Any], Arrays]:
        """Plain data for the child process: a JSON header and named arrays."""
        program, arrays = self.program.to_arrays()
        header = {"program": program, "layout": asdict(self.layout), "n_signals": self.n_signals}
        return header, prefixed("program", arrays) | {"counts": self.counts}

    @classmethod
    def from_arrays(cls, header: dict[str, Any], arrays: Arrays) -> "Workload":
        """The inverse of `to_arrays`, with a reserve."""
        program = Program.from_arrays(header["program"], nested("program", arrays))
        return cls(program, Layout(**header["layout"]), arrays["counts"], header["n_signals"], reserve=True)
