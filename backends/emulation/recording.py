"""Keeps what a kernel records for one population."""

from copy import deepcopy
from types import SimpleNamespace
from typing import Any

import neo
import numpy as np
from pyNN import recording

from neuromatch.base.limits import positive_number
from neuromatch.base.types import Floats, Ints
from neuromatch.errors import EngineError

from .kernel import Activity
from .refusals import not_offered


class Recorder(recording.Recorder):
    """Records spikes and v."""

    clear_flag: bool

    def __init__(self, population: Any, file: Any = None) -> None:
        # Its own state, and not the simulator's latest: recordings outlast the next `setup()`.
        self._simulator = SimpleNamespace(state=population._state, name=population._simulator.name)
        super().__init__(population, file)
        self._clear_simulator()

    def cells(self, name: str) -> Ints:
        """The ascending numbers of the cells whose variable `name` is recorded."""
        return np.array(sorted(self.recorded.get(recording.Variable(name, None, None), ())), np.int64)

    def store(self, activity: Activity, traced: Ints) -> None:
        """Keep this population's share of `activity`, whose voltages are those of the cells `traced`."""
        if not self.recorded:
            return
        # PyNN would drop at the next reset all that follows a `get_data(clear=True)`.
        self.clear_flag = self.clear_flag and self._simulator.state.tick == self._first_tick
        first, last = int(self.population.first_id), int(self.population.last_id)
        own = (activity.cell >= first) & (activity.cell <= last)
        self._cell.append(activity.cell[own])
        self._time_ms.append(activity.time_ms[own])
        if (columns := (traced >= first) & (traced <= last)).any():
            self._v.append(activity.v[:, columns])

    def spikes(self) -> tuple[Ints, Floats]:
        """The cell number and time in ms of each spike since the last reset."""
        return np.concatenate(self._cell), np.concatenate(self._time_ms)

    def record(
        self, variables: Any, ids: Any, sampling_interval: float | None = None, locations: Any = None
    ) -> None:
        """Check everything first, so that a refusal leaves the recording as it was."""
        state = self._simulator.state
        names = self._names(variables, locations)
        if sampling_interval is not None:
            ticks = round(positive_number(sampling_interval, "sampling_interval") / state.dt)
            sampling_interval = max(ticks, 1) * state.dt
        is_new = state.kernel is None or sampling_interval not in (None, self.sampling_interval)
        if is_new or not all(np.isin(np.array(ids, np.int64), self.cells(name)).all() for name in names):
            state.require_stopped("start a recording")
        super().record(names, ids, sampling_interval)

    def get(
        self,
        variables: Any,
        gather: bool = False,
        filter_ids: Any = None,
        clear: bool = False,
        annotations: Any = None,
        locations: Any = None,
    ) -> Any:
        """As PyNN's, which picks the wrong variables and cells from the segments before a reset."""
        names = self._names(variables, locations)
        segments = [_selection(segment, names, filter_ids) for segment in self.cache]
        if self._simulator.state.running:
            segments.append(self._get_current_segment(filter_ids, self._localize_variables(names, None)))
        if not segments:
            raise EngineError(f"{self.population.label} has recorded nothing yet. Call run() first.")
        block = neo.Block(self.population.label, self.population.describe())
        block.rec_datetime = segments[0].rec_datetime
        block.segments.extend(segments)
        block.annotate(**self.metadata | (annotations or {}))
        if clear:
            self.clear()
        return block

    def _names(self, variables: Any, locations: Any) -> list[str]:
        offered = [name for name in ("spikes", "v") if self.population.can_record(name)]
        names = [variables] if isinstance(variables, str) else list(variables)
        if locations is not None:
            raise not_offered("recording by location", offered)
        for name in names:
            if name not in (*offered, "all"):
                raise not_offered(f"a recording of {name} from {self.population.label}", offered)
        return offered if "all" in names else names

    def _record(self, variable: Any, new_ids: Any, sampling_interval: float | None = None) -> None:
        if sampling_interval is not None:
            self.sampling_interval = sampling_interval

    def _get_current_segment(
        self, filter_ids: Any = None, variables: Any = "all", clear: bool = False
    ) -> Any:
        segment = super()._get_current_segment(filter_ids, variables, clear)
        for signal in segment.analogsignals:
            signal.t_start = (
                signal.t_start + self._samples().start * self._simulator.state.dt * signal.t_start.units
            )
        return segment

    def _samples(self) -> slice:
        """The stored ticks that are sampled. Clearing the recording does not move them."""
        stride = round(self.sampling_interval / self._simulator.state.dt)
        return slice(-self._first_tick % stride, None, stride)

    def _get_spiketimes(self, ids: list[int], clear: bool = False) -> dict[int, Floats]:
        state, (cell, time_ms) = self._simulator.state, self.spikes()
        # A time stamp may round to just outside the span of the recording, which Neo refuses.
        time_ms = np.clip(time_ms, self._first_tick * state.dt, state.t)
        order = np.argsort(cell, kind="stable")
        fired, starts = np.unique(cell[order], return_index=True)
        return dict(zip(fired.tolist(), np.split(time_ms[order], starts)[1:], strict=True))

    def _get_all_signals(self, variable: Any, ids: list[int], clear: bool = False) -> tuple[Floats, None]:
        traced = self.cells("v")
        samples = np.concatenate([np.empty((0, len(traced))), *self._v])
        return samples[self._samples(), np.searchsorted(traced, np.array(ids, np.int64))], None

    def _local_count(self, variable: Any, filter_ids: Any = None) -> dict[int, int]:
        counts = np.bincount(self.spikes()[0], minlength=self._simulator.state.n_cells)
        return {int(cell): int(counts[cell]) for cell in self.filter_recorded(variable, filter_ids)}

    def _clear_simulator(self) -> None:
        self._first_tick: int = self._simulator.state.tick
        self._cell: list[Ints] = [np.empty(0, np.int32)]
        self._time_ms: list[Floats] = [np.empty(0)]
        self._v: list[Floats] = []

    def _reset(self) -> None:
        self._simulator.state.require_stopped("stop a recording")


def _selection(segment: Any, names: list[str], cells: Any) -> Any:
    """A copy of `segment` with these variables of these cells, or of all for None."""

    def wanted(numbers: Any) -> Any:
        return np.isin(numbers, numbers if cells is None else np.array(cells, np.int64))

    part = neo.Segment(segment.name, segment.description, rec_datetime=segment.rec_datetime)
    part.annotate(**segment.annotations)
    for train in segment.spiketrains if "spikes" in names else ():
        if wanted(train.annotations["channel_id"]):
            part.spiketrains.append(deepcopy(train, {id(segment): part}))
    for signal in segment.analogsignals if "v" in names else ():
        numbers = signal.annotations["channel_ids"]
        if (columns := np.flatnonzero(wanted(numbers))).size:
            chosen = deepcopy(signal, {id(segment): part})[:, columns]
            chosen.annotations = signal.annotations | {"channel_ids": numbers[columns]}
            part.analogsignals.append(chosen)
    return part
