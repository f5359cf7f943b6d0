"""What passes between the PyNN front end and a kernel. Cells are numbered across all populations."""

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from neuromatch.base.types import Floats, Ints

SOURCE_MODEL = "SpikeSourceArray"


@dataclass(frozen=True, eq=False)
class Group:
    """One population.

    Attributes:
        label: its PyNN label.
        model: the name of its PyNN cell type.
        cells: the numbers of its cells.
        parameters: (size,) values under PyNN's names and in its units; empty for spike sources.
        initial_values: (size,) values of each state variable.
        options: the `additional_parameters` of the population.
    """

    label: str
    model: str
    cells: slice
    parameters: dict[str, Floats]
    initial_values: dict[str, Floats]
    options: dict[str, Any]

    @property
    def is_source(self) -> bool:
        """Whether its spikes are given rather than computed."""
        return self.model == SOURCE_MODEL


@dataclass(frozen=True, eq=False)
class Connections:
    """One projection: (synapses,) cell numbers, weights exactly as given, and delays in ms."""

    label: str
    receptor: str
    source: Ints
    target: Ints
    weight: Floats
    delay_ms: Floats

    def part(self, which: Any) -> "Connections":
        """The synapses that a slice, a mask or indices pick."""
        columns = {name: getattr(self, name)[which] for name in ("source", "target", "weight", "delay_ms")}
        return replace(self, **columns)


@dataclass(frozen=True, eq=False)
class Netlist:
    """A whole network, as it stands when a run starts from time 0.

    Attributes:
        timestep_ms: the length of a tick.
        groups: the populations, in order of creation.
        connections: the projections, likewise.
        record_spikes: (cells,) whether each cell's spikes are wanted.
        record_v: the ascending numbers of the cells whose voltage is wanted.
    """

    timestep_ms: float
    groups: tuple[Group, ...]
    connections: tuple[Connections, ...]
    record_spikes: NDArray[np.bool_]
    record_v: Ints

    @property
    def n_cells(self) -> int:
        """Neurons and spike sources."""
        return len(self.record_spikes)

    def column(self, name: str, missing: float = 0.0) -> Floats:
        """(cells,) values of a parameter or an initial value; `missing` for cells that have none."""
        values = np.full(self.n_cells, missing, float)
        for group in self.groups:
            values[group.cells] = (group.parameters | group.initial_values).get(name, missing)
        return values


@dataclass(frozen=True, eq=False)
class Activity:
    """What a kernel recorded during one `advance`.

    Attributes:
        cell: (spikes,) the neurons that fired, among `Netlist.record_spikes`.
        time_ms: (spikes,) when, ascending for each cell.
        v: (ticks, len(record_v)) voltages in mV at the start of each tick.
    """

    cell: Ints
    time_ms: Floats
    v: Floats


class Kernel(Protocol):
    """The dynamics of one `Netlist`, from time 0 on."""

    def load(self, cell: Ints, time_ms: Floats) -> None:
        """Replace the spikes of all sources. They come in any order, and some may lie in the past."""

    def advance(self, ticks: int) -> Activity:
        """Simulate this many further ticks."""


class Rounding:
    """The values that a kernel will use in place of those given, so that they read back as used.

    This one changes nothing. A method may raise `InputError` for what the kernel would refuse.
    """

    def __init__(self, timestep_ms: float) -> None:
        self.timestep_ms = timestep_ms

    def cells(self, group: Group) -> dict[str, Floats]:
        """(size,) values of each parameter and initial value of a population of neurons."""
        return group.parameters | group.initial_values

    def synapses(self, connections: Connections, target: Group) -> tuple[Floats, Floats]:
        """(synapses,) weights, and delays in ms, of `connections`, which all end in `target`."""
        return connections.weight, connections.delay_ms

    def spike_times(self, time_ms: Floats) -> Floats:
        """When sources that are given these times do spike."""
        return time_ms
