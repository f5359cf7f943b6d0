"""The clock and the network of one simulator."""

import weakref
from collections.abc import Callable
from typing import Any

import numpy as np
from pyNN import common

from neuromatch.base.types import Floats, Ints
from neuromatch.errors import EngineError

from .kernel import Kernel, Netlist


class State(common.control.BaseState):
    """Builds a kernel when a run starts from time 0, and hands what it records to the populations."""

    mpi_rank = 0
    num_processes = 1

    def __init__(
        self, build_kernel: Callable[[Netlist], Kernel], dt: float, min_delay: float, max_delay: Any
    ) -> None:
        super().__init__()
        self._build_kernel = build_kernel
        self.dt, self.min_delay, self.max_delay = dt, min_delay, max_delay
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

    def reset(self) -> None:
        """Go back to time 0, keeping the network."""
        self.running = False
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
        self.kernel = None

    def require_stopped(self, change: str) -> None:
        """Refuse a change that the running kernel would not see."""
        if self.kernel is not None:
            raise EngineError(f"the emulator cannot {change} in the middle of a run. Call reset() first.")

    def run_until(self, time_ms: float) -> None:
        """Advance to the tick nearest `time_ms`."""
        if self.kernel is None:
            netlist = self._describe()
            self.kernel, self._traced = self._build_kernel(netlist), netlist.record_v
        if self.sources_changed:
            self.kernel.load(*self._source_spikes())
            self.sources_changed = False
        ticks = max(round(time_ms / self.dt) - self.tick, 0)
        activity = self.kernel.advance(ticks)
        self.tick += ticks
        self.running = True
        for population in self.populations:
            population.recorder.store(activity, self._traced)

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
