"""Projections, stored as arrays."""

from typing import Any

import numpy as np
from pyNN import common, connectors
from pyNN.space import Space

from neuromatch.base.types import Floats, Ints
from neuromatch.errors import InputError

from .kernel import Connections

_COLUMNS = ("presynaptic_index", "postsynaptic_index", "weight", "delay")


class FromListConnector(connectors.FromListConnector):
    """Hands over a full list at once; PyNN's own connector works through it one target at a time."""

    def connect(self, projection: Any) -> None:
        if tuple(self.column_names) == ("weight", "delay"):
            projection.add(*self.conn_list.T)
        else:
            super().connect(projection)


class OneToOneConnector(connectors.OneToOneConnector):
    """As PyNN's, which fails on populations of one cell."""

    def connect(self, projection: Any) -> None:
        sources = np.arange(projection.pre.size)
        self._standard_connect(projection, lambda _=None: (sources[cell : cell + 1] for cell in sources))


class Projection(common.Projection):
    """Static synapses from one group of cells to another."""

    _simulator: Any

    def __init__(
        self,
        presynaptic_neurons: Any,
        postsynaptic_neurons: Any,
        connector: Any,
        synapse_type: Any = None,
        source: str | None = None,
        receptor_type: str | None = None,
        space: Any = None,
        label: str | None = None,
    ) -> None:
        state = self._simulator.state
        state.require_stopped("add a projection")
        super().__init__(
            presynaptic_neurons,
            postsynaptic_neurons,
            connector,
            synapse_type or self._simulator.StaticSynapse(),
            source,
            receptor_type,
            space or Space(),
            label,
        )
        self._parts = [np.empty((len(_COLUMNS), 0))]
        connector.connect(self)
        self._columns = dict(zip(_COLUMNS, np.concatenate(self._parts, axis=1), strict=True))
        self._parts.clear()
        for name, size in zip(_COLUMNS, self.shape, strict=False):
            self._columns[name] = index = self._columns[name].astype(np.int32)
            if len(index) and not 0 <= index.min() <= index.max() < size:
                raise InputError(f"{self.label}: a {name} is outside 0 to {size - 1}. Correct the list.")
        state.projections.append(self)

    def add(self, source: Ints, target: Ints | int, weight: Floats | float, delay: Floats | float) -> None:
        """Take synapses from a connector; scalars apply to all of them."""
        self._parts.append(np.array(np.broadcast_arrays(source, target, weight, delay), float))

    def _convergent_connect(
        self, sources: Ints, target: int, location_selector: Any = None, **parameters: Any
    ) -> None:
        self.add(np.atleast_1d(sources), target, parameters["weight"], parameters["delay"])

    def __len__(self) -> int:
        return len(self._columns["weight"])

    def _set_attributes(self, parameter_space: Any) -> None:
        self._simulator.state.require_stopped("change synapses")
        address = self._columns["presynaptic_index"], self._columns["postsynaptic_index"]
        for name, values in parameter_space.items():
            self._columns[name] = np.broadcast_to(values.evaluate(simplify=True), self.shape)[address]

    def _get_attributes_as_list(self, names: list[str]) -> list[tuple[Any, ...]]:
        return list(zip(*(self._columns[name].tolist() for name in names), strict=True))

    def _get_attributes_as_arrays(self, names: list[str], multiple_synapses: str = "sum") -> list[Floats]:
        combine = self.MULTI_SYNAPSE_OPERATIONS[multiple_synapses]
        matrices = [np.full(self.shape, np.nan) for _ in names]
        for matrix, name in zip(matrices, names, strict=True):
            for source, target, value in self._get_attributes_as_list([*_COLUMNS[:2], name]):
                earlier = matrix[source, target]
                matrix[source, target] = value if np.isnan(earlier) else combine(earlier, value)
        return matrices

    def as_connections(self) -> Connections:
        """This projection, for a kernel."""
        source, target, weight, delay = self._columns.values()
        pre, post = (np.array(cells.all_cells, np.int32) for cells in (self.pre, self.post))
        return Connections(self.label, self.receptor_type, pre[source], post[target], weight, delay)
