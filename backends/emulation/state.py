"""The clock and the network of one simulator."""

import math
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np
from pyNN import common

from neuromatch.base.types import Floats, Ints
from neuromatch.errors import EngineError, InputError

from .kernel import Activity, Kernel, Netlist, Rounding

# Of a tick. So much may a time be off through floating point alone.
_SLACK = 1e-6


class State(common.control.BaseState):
    """Builds a kernel when a run starts from time 0, and hands what it records to the populations."""

    mpi_rank = 0
    num_processes = 1

    def __init__(
        self, build_kernel: Callable[[Netlist], Kernel], rounding: Rounding, min_delay: float, max_delay: Any
    ) -> None:
        super().__init__()
        self._build_kernel, self.rounding = build_kernel, rounding
        self.released = False
        self.dt, self.min_delay, self.max_delay = rounding.timestep_ms, min_delay, max_delay
        self.populations: list[Any] = []
        self.projections: list[Any] = []
        self.recorders: set[Any] = set()
        self.write_on_end: list[Any] = []
        self.n_cells = 0
        self.segment_counter = -1
        self.reset()

    @property
    def t(self) -> float:
        """The time in ms."""
        return self.tick * self.dt

    def tick_at(self, time_ms: float) -> int:
        """The first tick at or after `time_ms`."""
        ticks = time_ms / self.dt
        return math.ceil(ticks - max(_SLACK, 1e-12 * ticks))

    def reset(self) -> None:
        """Go back to time 0, keeping the network."""
        self.running = self._interrupted = False
        self.tick = 0
        self.segment_counter += 1
        self.kernel: Kernel | None = None
        self.sources_changed = True
        for recorder in self.recorders:
            recorder._clear_simulator()

    def release(self) -> None:
        """Free the network, leaving only the recordings."""
        # Cells and populations form cycles through NumPy arrays, which the garbage collector cannot see.
        for population in self.populations:
            population.spike_lines = []
            for cell in population.all_cells:
                cell.parent = weakref.proxy(population)
        self.populations, self.projections, self.write_on_end = [], [], []
        self.recorders = set()
        self.kernel, self.released = None, True

    def require_alive(self, change: str) -> None:
        """Refuse to work on a network that has been discarded."""
        if self.released:
            raise EngineError(
                f"the emulator cannot {change} after end() or a new setup(). Call setup(), and build the "
                "network anew."
            )

    def require_stopped(self, change: str) -> None:
        """Refuse a change that the running kernel would not see."""
        self.require_alive(change)
        if self.kernel is not None:
            raise EngineError(
                f"the emulator cannot {change} in the middle of a run, where only spike_times can change. "
                "Call reset() first."
            )

    def run_until(self, time_ms: float) -> None:
        """Advance to the first tick at or after `time_ms`."""
        self.require_alive("run")
        if self._interrupted:
            raise EngineError("the last run was cut short, and its recordings are lost. Call reset() first.")
        if self.kernel is None:
            netlist = self._describe()
            self.kernel = self._build_kernel(netlist)
            self._traced, self._record_spikes = netlist.record_v, netlist.record_spikes
        if self.sources_changed:
            self._load_sources(self.kernel)
        start, stop = self.tick, max(self.tick_at(time_ms), self.tick)
        self._interrupted = True
        activity = self._with_sources(self.kernel.advance(stop - start), start, stop)
        self.tick, self.running, self._interrupted = stop, True, False
        for population in self.populations:
            population.recorder.store(activity, self._traced)

    def _load_sources(self, kernel: Kernel) -> None:
        cell, time_ms = self._source_spikes()
        if not 0 <= time_ms.min(initial=0) <= time_ms.max(initial=0) < 2**53 * self.dt:
            raise InputError("a source has a spike time that is negative or not finite. Remove it.")
        kernel.load(cell, time_ms)
        wanted = self._record_spikes[cell]
        used = self.rounding.spike_times(time_ms[wanted])
        # A spike that is stamped earlier than it was given still belongs to the run that it was given for.
        due = np.maximum(used, time_ms[wanted])
        order = np.argsort(due, kind="stable")
        self._recorded_sources, self.sources_changed = (cell[wanted][order], used[order], due[order]), False

    def _with_sources(self, activity: Activity, start: int, stop: int) -> Activity:
        """Add the spikes that recorded sources sent from tick `start` until `stop`."""
        cell, time_ms, due = self._recorded_sources
        sent = slice(*np.searchsorted(due, (np.array([start, stop]) - _SLACK) * self.dt))
        if sent.start == sent.stop:
            return activity
        return Activity(np.r_[activity.cell, cell[sent]], np.r_[activity.time_ms, time_ms[sent]], activity.v)

    def _describe(self) -> Netlist:
        spikes, voltages = np.zeros((2, self.n_cells), bool)
        for population in self.populations:
            spikes[population.recorder.cells("spikes")] = True
            voltages[population.recorder.cells("v")] = True
        return Netlist(
            self.dt,
            tuple(population.as_group() for population in self.populations),
            tuple(projection.as_connections() for projection in self.projections),
            spikes,
            np.flatnonzero(voltages),
        )

    def _source_spikes(self) -> tuple[Ints, Floats]:
        cells: list[int] = []
        lines = []
        for population in self.populations:
            cells += range(int(population.first_id), int(population.first_id) + len(population.spike_lines))
            lines += population.spike_lines
        cell = np.repeat(np.array(cells, np.int32), [len(line) for line in lines])
        return cell, np.concatenate([np.empty(0), *lines])
