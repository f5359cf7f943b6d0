"""Populations and their views. They hold parameters; the dynamics are the kernel's."""

from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from pyNN import common
from pyNN.parameters import LazyArray, ParameterSpace, Sequence, simplify

from neuromatch.base.types import Floats, Ints
from neuromatch.errors import InputError, NeuromatchError

from .kernel import SOURCE_MODEL, Group
from .models import CELL_TYPES
from .recording import Recorder
from .refusals import not_offered

_METHODS = ("get", "set", "initialize", "record", "get_data", "get_spike_counts", "write_data", "sample")


class ID(int, common.IDMixin):
    """The number of a cell."""


class Assembly(common.Assembly):
    """Several populations taken together."""

    @property
    def receptor_types(self) -> list[str]:
        """In order, since the first is the default. PyNN's own come from a set."""
        first, *others = (cells.receptor_types for cells in self.populations)
        return [name for name in first if all(name in names for names in others)]


class _Cells:
    """What a population and its views share: both address rows of the population's parameter arrays."""

    _simulator: Any
    all_cells: Any
    size: int

    @property
    def _owner(self) -> Any:
        return self.all_cells[0].parent

    @property
    def _rows(self) -> Ints:
        return np.array(self.all_cells, np.int64) - int(self._owner.first_id)

    @property
    def _assembly_class(self) -> Any:
        return self._simulator.Assembly

    def _get_view(self, selector: Any, label: str | None = None) -> Any:
        return self._simulator.PopulationView(self, selector, label)

    def _get_parameters(self, *names: str) -> Any:
        owner, rows = self._owner, self._rows
        known = {name: values for name, values in owner.as_used().items() if name in owner.parameters}
        if owner.spike_lines:
            known["spike_times"] = np.empty(owner.size, object)
            for row in rows:
                known["spike_times"][row] = Sequence(
                    owner._state.rounding.spike_times(owner.spike_lines[row])
                )
        values = {name: simplify(known[name][rows]) for name in names if name in known}
        return ParameterSpace(values, owner.celltype.get_schema(), (self.size,))

    def _set_parameters(self, parameter_space: Any) -> None:
        owner, rows = self._owner, self._rows
        owner._state.require_alive("change a population")
        parameter_space.evaluate(simplify=False)
        for name, values in parameter_space.items():
            if name == "spike_times":
                sequences = [values] if isinstance(values, Sequence) else values
                for row, sequence in zip(rows, sequences, strict=True):
                    owner.spike_lines[row] = np.array(sequence.value, float).ravel()
                owner._state.sources_changed = True
            else:
                owner._state.require_stopped(f"change {name}")
                owner.parameters[name][rows] = values

    def initialize(self, **initial_values: Any) -> None:
        """Set the values that state variables have at time 0."""
        owner = self._owner
        for variable in initial_values:
            if variable not in owner.celltype.default_initial_values:
                offered = owner.celltype.default_initial_values or ["none for a spike source"]
                raise not_offered(f"an initial value of {variable}", offered)
            owner._state.require_stopped(f"initialise {variable}")
        for variable, given in initial_values.items():
            # Evaluated once, so that random values are the same after each reset.
            values = LazyArray(given, shape=(self.size,), dtype=float).evaluate(simplify=False)
            owner._initial.setdefault(variable, np.empty(owner.size))[self._rows] = values

    @property
    def initial_values(self) -> dict[str, Any]:
        """The values that state variables have at time 0, as they are used."""
        used = self._owner.as_used()
        return {
            variable: LazyArray(simplify(used[variable][self._rows]), shape=(self.size,), dtype=float)
            for variable in self._owner._initial
        }

    @initial_values.setter
    def initial_values(self, values: dict[str, Any]) -> None:
        self.initialize(**values)

    def inject(self, current_source: Any) -> None:
        raise not_offered("current sources", ["the parameter i_offset", "input from a SpikeSourceArray"])

    if not TYPE_CHECKING:  # a type checker would take every name for granted

        def __getattr__(self, name: str) -> Any:
            if name.startswith("_") or hasattr(type(self), name):
                return object.__getattribute__(self, name)  # which raises Python's own error
            raise not_offered(f"a population's {name}", _METHODS)


class PopulationView(_Cells, common.PopulationView):
    """Some cells of a population."""


class Population(_Cells, common.Population):
    """Cells of one type. `additional_parameters` are options for the kernel, as in sPyNNaker."""

    _recorder_class = Recorder

    def __init__(
        self, *arguments: Any, additional_parameters: dict[str, Any] | None = None, **keywords: Any
    ) -> None:
        self._state = state = self._simulator.state
        state.require_stopped("add a population")
        self.options = dict(additional_parameters or {})
        try:
            super().__init__(*arguments, **keywords)
        except BaseException:
            state.recorders.discard(vars(self).get("recorder"))
            raise
        state.n_cells += self.size
        state.populations.append(self)

    def _create_cells(self) -> None:
        state = self._state
        if not isinstance(self.celltype, CELL_TYPES):
            name = f"{type(self.celltype).__module__}.{type(self.celltype).__name__}"
            raise not_offered(f"the cell type {name}", self._simulator.list_standard_models())
        if self.size < 1:
            raise InputError(f"a population cannot have {self.size} cells. Give it at least one.")
        self.first_id = state.n_cells
        self.all_cells = np.array([ID(self.first_id + index) for index in range(self.size)], object)
        for cell in self.all_cells:
            cell.parent = self
        self._mask_local = np.ones(self.size, bool)

        is_source = type(self.celltype).__name__ == SOURCE_MODEL
        names = () if is_source else self.celltype.get_parameter_names()
        self.spike_lines: list[Floats] = [np.empty(0)] * self.size if is_source else []
        self.parameters: dict[str, Floats] = {name: np.empty(self.size) for name in names}
        self._initial: dict[str, Floats] = {}
        parameter_space = self.celltype.native_parameters
        parameter_space.shape = (self.size,)
        self._set_parameters(parameter_space)

    def _set_cell_initial_value(self, id: Any, variable: str, value: float) -> None:
        id.as_view().initialize(**{variable: value})

    def set(self, **parameters: Any) -> None:
        """Set parameters. Only `spike_times` can change in the middle of a run."""
        lines = parameters.get("spike_times")
        one_array_each = isinstance(lines, list) and all(isinstance(line, np.ndarray) for line in lines)
        if one_array_each and len(parameters) == 1 and len(lines or ()) == len(self.spike_lines) > 0:
            # PyNN's own path copies every line several times, which would dominate streaming.
            self.spike_lines = [np.array(line, float).ravel() for line in parameters["spike_times"]]
            self._state.sources_changed = True
        else:
            super().set(**parameters)

    def spikes(self) -> tuple[Ints, Floats]:
        """The index and time in ms of each recorded spike since the last reset; quicker than `get_data`."""
        cell, time_ms = self.recorder.spikes()
        return cell.astype(np.int64) - int(self.first_id), time_ms

    def as_group(self) -> Group:
        """This population, for a kernel."""
        cells = slice(int(self.first_id), int(self.first_id) + self.size)
        model = type(self.celltype).__name__
        return Group(self.label, model, cells, self.parameters, self._initial, self.options)

    def as_used(self) -> dict[str, Floats]:
        """Parameters and initial values as the kernel rounds them; as given, if it will refuse them."""
        if self.parameters:
            with suppress(NeuromatchError):
                return self._state.rounding.cells(self.as_group())
        return self.parameters | self._initial
