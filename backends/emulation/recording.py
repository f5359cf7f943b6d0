"""Keeps what a kernel records for one population."""

from typing import Any

import numpy as np
from pyNN import recording

from neuromatch.base.types import Floats, Ints
from neuromatch.errors import InputError

from .kernel import Activity


class Recorder(recording.Recorder):
    """Records spikes and v."""

    def __init__(self, population: Any, file: Any = None) -> None:
        self._simulator = population._simulator
        super().__init__(population, file)
        self._clear_simulator()

    def cells(self, name: str) -> Ints:
        """The ascending numbers of the cells whose variable `name` is recorded."""
        return np.array(sorted(self.recorded.get(recording.Variable(name, None, None), ())), np.int64)

    def store(self, activity: Activity, traced: Ints) -> None:
        """Keep this population's share of `activity`, whose voltages are those of the cells `traced`."""
        if not self.recorded:
            return
        first, last = int(self.population.first_id), int(self.population.last_id)
        own = (activity.cell >= first) & (activity.cell <= last)
        self._cell.append(activity.cell[own])
        self._time_ms.append(activity.time_ms[own])
        if (columns := (traced >= first) & (traced <= last)).any():
            self._v.append(activity.v[:, columns])

    def spikes(self) -> tuple[Ints, Floats]:
        """The cell number and time in ms of each spike since the last reset."""
        return np.concatenate(self._cell), np.concatenate(self._time_ms)

    def _record(self, variable: Any, new_ids: Any, sampling_interval: float | None = None) -> None:
        state = self._simulator.state
        state.require_stopped("start a recording")
        if variable.name not in ("spikes", "v"):
            raise InputError(f"the emulator cannot record {variable.name}. Record spikes or v.")
        if sampling_interval is not None:
            self.sampling_interval = max(round(sampling_interval / state.dt), 1) * state.dt

    def _get_spiketimes(self, ids: list[int], clear: bool = False) -> dict[int, Floats]:
        cell, time_ms = self.spikes()
        order = np.argsort(cell, kind="stable")
        fired, starts = np.unique(cell[order], return_index=True)
        return dict(zip(fired.tolist(), np.split(time_ms[order], starts)[1:], strict=True))

    def _get_all_signals(self, variable: Any, ids: list[int], clear: bool = False) -> tuple[Floats, None]:
        traced = self.cells("v")
        samples = np.concatenate([np.empty((0, len(traced))), *self._v])
        stride = round(self.sampling_interval / self._simulator.state.dt)
        return samples[::stride, np.searchsorted(traced, np.array(ids, np.int64))], None

    def _local_count(self, variable: Any, filter_ids: Any = None) -> dict[int, int]:
        counts = np.bincount(self.spikes()[0], minlength=self._simulator.state.n_cells)
        return {int(cell): int(counts[cell]) for cell in self.filter_recorded(variable, filter_ids)}

    def _clear_simulator(self) -> None:
        self._cell: list[Ints] = [np.empty(0, np.int32)]
        self._time_ms: list[Floats] = [np.empty(0)]
        self._v: list[Floats] = []

    def _reset(self) -> None:
        self._simulator.state.require_stopped("stop a recording")
