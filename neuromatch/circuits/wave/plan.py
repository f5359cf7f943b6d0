"""The plan of the wave: a program, the scale and the levels of each signal, proven to fit."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...base.storage import nested, prefixed
from ...base.types import Arrays, Floats
from ...network.events import Events
from ...network.traffic import Traffic
from ...planning.plan import Expected, Identity, Reading
from ...planning.task import Task
from ..common.plan import DigitalPlan, check_duration
from ..common.ranges import check_capacity
from .depth import depth_advice
from .findings import findings_of
from .fitting import fit_wave
from .identity import Placed, compare_events
from .loading import Loading, input_counts
from .program import Program
from .ranges import prove_ranges
from .reference import Wave, integer_wave
from .schedule import Schedule, Walks
from .traffic import wave_traffic
from .wiring import Layout
from .workload import Workload

CELLS_PER_CHANNEL = 2
_FLOAT_BITS, _INTEGER_BITS = 32, 16


@dataclass(frozen=True, eq=False)
class WavePlan(DigitalPlan):
    """Each signal takes only the ticks that it needs, and the lanes share the signals evenly.

    Attributes:
        task: the request.
        loading: the scale, input spikes and levels of each signal.
    """

    task: Task
    program: Program
    loading: Loading
    findings: dict[str, Any]
    lanes: int = 1

    @classmethod
    def compile(cls, task: Task, *, advise: bool = True) -> "WavePlan":
        """Quantise `task` for one lane, and prove that it fits. `advise` tries fewer spikes if need be."""
        dictionary = task.dictionary
        check_capacity(
            task.hardware, dictionary.shape[0], CELLS_PER_CHANNEL, signed=not dictionary.nonnegative
        )
        fit, pilot = fit_wave(task)
        plan = cls(task, fit.program, fit.loading, {})
        vars(plan)["_wave"] = fit.wave
        check_duration(plan)
        ranges = prove_ranges(task.hardware, fit.program, plan.circuit, fit.wave, fit.peak)
        plan.findings.update(ranges=ranges, **findings_of(fit, pilot, plan.schedule))
        if advise:
            plan.findings["highlights"] += depth_advice(fit, pilot)
        return plan

    @classmethod
    def from_arrays(cls, task: Task, header: dict[str, Any], arrays: Arrays) -> "WavePlan":
        """The inverse of `to_arrays`."""
        program, walks = Program.from_arrays(header["program"], arrays), Walks(**nested("walks", arrays))
        scales, levels = arrays["scales"], np.r_[walks.first, walks.last]
        if levels.min() < 0 or levels.max() >= len(program.levels) or len(levels) != 2 * len(task.signals):
            raise ValueError("the signals' levels are not on the ladder")
        loading = Loading(scales, input_counts(task, program, scales, walks.load_ticks > 0), walks)
        return cls(task, program, loading, header["findings"], header["lanes"])

    def to_arrays(self) -> tuple[dict[str, Any], Arrays]:
        program, arrays = self.program.to_arrays()
        arrays |= prefixed("walks", vars(self.loading.walks)) | {"scales": self.loading.scales}
        return {"program": program, "findings": self.findings, "lanes": self.lanes}, arrays

    @cached_property
    def layout(self) -> Layout:
        """Sizes and clock lines."""
        return Layout.of(self.program.n_channels, self.n_levels, self.task.hardware.timing)

    @cached_property
    def schedule(self) -> Schedule:
        return Schedule.of(self.layout, self.program.pulses, self.loading.walks, self.lanes)

    @cached_property
    def workload(self) -> Workload:
        return Workload(self.program, self.schedule, self.loading.counts, self.lanes)

    @property
    def ticks_per_signal(self) -> float:
        return round(float(self.schedule.ticks.mean()), 2)

    @property
    def n_levels(self) -> int:
        return len(self.program.levels)

    @property
    def floors(self) -> Floats:
        program, loading = self.program, self.loading
        return loading.scales * (program.levels[loading.walks.last] / program.full_scale)

    @property
    def amplitude_bits(self) -> float:
        return float(np.log2(len(np.unique(self.program.pulses))))

    @property
    def side_bits(self) -> int:
        """The scale of each signal that has spikes, the amplitude steps, and the bursts' lengths.

        Under one threshold, most signals share a few scales. Those are then listed once, if that is shorter.
        """
        scales = self.loading.scales[np.unique(self._wave.winners.signal)]
        distinct = len(np.unique(scales))
        listed = _FLOAT_BITS * distinct + len(scales) * max(distinct - 1, 0).bit_length()
        return min(_FLOAT_BITS * len(scales), listed) + _INTEGER_BITS * (
            1 + len(np.unique(self.program.pulses))
        )

    @cached_property
    def run_id(self) -> str:
        digest, schedule = hashlib.sha256(self.program.digest()), self.schedule
        for array in (self.loading.counts, *vars(schedule.walks).values(), schedule.start):
            digest.update(np.ascontiguousarray(array, "<i8").data)
        digest.update(repr((self.layout, self.timestep_ms, self.lanes)).encode())
        return f"run-{digest.hexdigest()[:10]}"

    def traffic(self) -> Traffic:
        return wave_traffic(self.workload, self._wave)

    def read(self, events: Events) -> Reading:
        bursts, time_ms = Placed.of(events, self.schedule, self.timestep_ms).bursts(self.schedule)
        real = bursts.channel < self.program.n_channels
        code = self.program.decode(bursts[real], self.loading.scales)
        return Reading(code, bursts[real].table(time_ms[real], self.n_signals, np.nan))

    @cached_property
    def _wave(self) -> Wave:
        return integer_wave(self.program, self.loading.counts, self.loading.walks)

    def reference(self) -> Wave:
        """What the lanes must emit. For the verifier and the report only."""
        return self._wave

    def expected(self) -> Expected:
        return Expected(self.program.decode(self._wave.winners, self.loading.scales))

    def compare(self, events: Events) -> Identity:
        return compare_events(events, self._wave.winners, self.schedule, self.timestep_ms)
