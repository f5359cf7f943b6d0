"""Projections, stored as arrays."""

from contextlib import suppress
from typing import Any

import numpy as np
from pyNN import common, connectors
from pyNN.space import Space

from neuromatch.base.types import Floats, Ints
from neuromatch.errors import InputError, NeuromatchError

from .kernel import Connections
from .models import StaticSynapse
from .refusals import not_offered

_COLUMNS = ("presynaptic_index", "postsynaptic_index", "weight", "delay")
_ATTRIBUTES = _COLUMNS[2:]


class FromListConnector(connectors.FromListConnector):
    """Hands over a full list at once; PyNN's own connector works through it one target at a time."""

    def connect(self, projection: Any) -> None:
        for name in self.column_names:
            _check_attribute(name)
        if tuple(self.column_names) == _ATTRIBUTES:
            projection.add(*self.conn_list.T)
        elif self.conn_list.size:
            projection.indices(*self.conn_list.T[:2])  # PyNN skips or cuts a target that is no cell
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
        **others: Any,
    ) -> None:
        for name in others:
            raise not_offered(f"a projection's {name}", ["synapse_type", "receptor_type", "space", "label"])
        self._state = state = self._simulator.state
        state.require_stopped("add a projection")
        if any(each._state is not state for each in _owners(presynaptic_neurons, postsynaptic_neurons)):
            raise InputError(
                "a projection's cells are another emulator's, or were made before the last setup(). "
                "Make them anew."
            )
        if any(each.spike_lines for each in _owners(postsynaptic_neurons)):
            raise InputError("a spike source has no synapses. Let the projection end at neurons.")
        if not isinstance(synapse_type, StaticSynapse | None):
            name = f"{type(synapse_type).__module__}.{type(synapse_type).__name__}"
            raise not_offered(f"the synapse type {name}", ["StaticSynapse"])
        if source is not None:
            raise not_offered(f"a projection from {source}", ["projections of spikes, with source=None"])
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
        self._parts: list[tuple[Any, ...]] = []
        connector.connect(self)
        if not self._parts:
            self.add(np.empty(0, np.int32), 0, 0.0, 0.0)
        columns = (
            each[0] if len(each) == 1 else np.concatenate(each) for each in zip(*self._parts, strict=True)
        )
        self._columns = dict(zip(_COLUMNS, columns, strict=True))
        self._parts.clear()
        if isinstance(connector, FromListConnector):
            self._connector = FromListConnector([])  # the list would more than double a projection's size
        state.projections.append(self)

    def indices(self, source: Any, target: Any) -> list[Ints]:
        """Check that a connector's indices name cells, and return them as integers."""
        checked = []
        for name, given, size in zip(_COLUMNS, (source, target), self.shape, strict=False):
            if not 0 <= given.min(initial=0) <= given.max(initial=0) < size:
                raise InputError(f"{self.label}: a {name} is outside 0 to {size - 1}. Correct the list.")
            checked.append(given.astype(np.int32))
            if given.dtype.kind == "f" and (checked[-1] != given).any():
                raise InputError(f"{self.label}: a {name} is no whole number. Correct the list.")
        return checked

    def add(self, source: Ints, target: Ints | int, weight: Floats | float, delay: Floats | float) -> None:
        """Take synapses from a connector; scalars apply to all of them."""
        sources, targets, *values = np.broadcast_arrays(source, target, weight, delay)
        self._parts.append((*self.indices(sources, targets), *map(_compact, values)))

    def _convergent_connect(
        self, sources: Ints, target: int, location_selector: Any = None, **parameters: Any
    ) -> None:
        self.add(np.atleast_1d(sources), target, parameters["weight"], parameters["delay"])

    def __len__(self) -> int:
        return len(self._columns["weight"])

    def __getitem__(self, index: int) -> Any:
        raise not_offered("single connections", ["get", "set", "save"])

    def initialize(self, **initial_values: Any) -> None:
        raise not_offered("synapses with a state", ["the weight and delay of a StaticSynapse, through set"])

    def get(self, attribute_names: Any, *arguments: Any, **keywords: Any) -> Any:
        """Weights and delays as the kernel rounds them."""
        for name in [attribute_names] if isinstance(attribute_names, str) else attribute_names:
            _check_attribute(name)
        return super().get(attribute_names, *arguments, **keywords)

    def _value_list_to_array(self, attributes: dict[str, Any]) -> dict[str, Any]:
        """PyNN makes a dense matrix here, even for one value."""
        for name in attributes:
            _check_attribute(name)
        has_list = any(isinstance(value, list | np.ndarray) for value in attributes.values())
        return dict(super()._value_list_to_array(attributes)) if has_list else attributes

    def _set_attributes(self, parameter_space: Any) -> None:
        self._state.require_stopped("change synapses")
        address = self._columns["presynaptic_index"], self._columns["postsynaptic_index"]
        for name, values in parameter_space.items():
            self._columns[name] = np.broadcast_to(values.evaluate(simplify=True), self.shape)[address]

    def _as_used(self) -> dict[str, Any]:
        """The columns as the kernel rounds them; as given, where it will refuse them."""
        given = self.as_connections()
        weight, delay = np.array(given.weight, float), np.array(given.delay_ms, float)
        for population in _owners(self.post):
            group = population.as_group()
            own = (given.target >= group.cells.start) & (given.target < group.cells.stop)
            if own.any():
                with suppress(NeuromatchError):
                    weight[own], delay[own] = self._state.rounding.synapses(given.part(own), group)
        return self._columns | {"weight": weight, "delay": delay}

    def _get_attributes_as_list(self, names: list[str]) -> list[tuple[Any, ...]]:
        used = self._as_used()
        return list(zip(*(used[name].tolist() for name in names), strict=True))

    def _get_attributes_as_arrays(self, names: list[str], multiple_synapses: str = "sum") -> list[Floats]:
        combine = self.MULTI_SYNAPSE_OPERATIONS[multiple_synapses]
        matrices = [np.full(self.shape, np.nan) for _ in names]
        for matrix, name in zip(matrices, names, strict=True):
            for source, target, value in self._get_attributes_as_list([*_COLUMNS[:2], name]):
                earlier = matrix[source, target]
                matrix[source, target] = value if np.isnan(earlier) else combine(earlier, value)
        return matrices

    def as_connections(self) -> Connections:
        """This projection with the values that it was given, for a kernel."""
        source, target, weight, delay = self._columns.values()
        pre, post = (np.array(cells.all_cells, np.int32) for cells in (self.pre, self.post))
        return Connections(self.label, self.receptor_type, pre[source], post[target], weight, delay)


def _check_attribute(name: str) -> None:
    if name not in _ATTRIBUTES:
        raise not_offered(f"a synapse's {name}", _ATTRIBUTES)


def _owners(*groups: Any) -> list[Any]:
    """The populations behind populations, views and assemblies."""
    parts = (part for group in groups for part in getattr(group, "populations", [group]))
    return [part._owner for part in parts if hasattr(part, "_owner")]


def _compact(values: Any) -> Floats:
    """A float copy, which holds one number if all are the same, as delays often are."""
    if len(values) and (values == values[0]).all():
        return np.broadcast_to(float(values[0]), len(values))
    return np.array(values, float)
