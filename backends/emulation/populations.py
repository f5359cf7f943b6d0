"""Populations and their views. They hold parameters; the dynamics are the kernel's."""

from typing import Any

import numpy as np
from pyNN import common
from pyNN.parameters import ParameterSpace, Sequence, simplify

from neuromatch.base.types import Floats, Ints
from neuromatch.errors import InputError

from .kernel import SOURCE_MODEL, Group
from .recording import Recorder


class ID(int, common.IDMixin):
    """The number of a cell."""


class Assembly(common.Assembly):
    """Several populations taken together."""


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
        known = dict(owner.parameters)
        if owner.spike_lines:
            known["spike_times"] = np.array([Sequence(line) for line in owner.spike_lines], object)
        values = {name: simplify(known[name][rows]) for name in names if name in known}
        return ParameterSpace(values, shape=(self.size,))

    def _set_parameters(self, parameter_space: Any) -> None:
        owner, rows = self._owner, self._rows
        parameter_space.evaluate(simplify=False)
        for name, values in parameter_space.items():
            if name == "spike_times":
                sequences = [values] if isinstance(values, Sequence) else values
                for row, sequence in zip(rows, sequences, strict=True):
                    owner.spike_lines[row] = np.array(sequence.value, float)
                self._simulator.state.sources_changed = True
            else:
                self._simulator.state.require_stopped(f"change {name}")
                owner.parameters[name][rows] = values


class PopulationView(_Cells, common.PopulationView):
    """Some cells of a population."""

    def initialize(self, **initial_values: Any) -> None:
        raise InputError("the emulator cannot initialise a view. Give its population an array of values.")


class Population(_Cells, common.Population):
    """Cells of one type. `additional_parameters` are options for the kernel, as in sPyNNaker."""

    _recorder_class = Recorder

    def __init__(
        self, *arguments: Any, additional_parameters: dict[str, Any] | None = None, **keywords: Any
    ) -> None:
        self._simulator.state.require_stopped("add a population")
        self.options = dict(additional_parameters or {})
        super().__init__(*arguments, **keywords)

    def _create_cells(self) -> None:
        state = self._simulator.state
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
        state.n_cells += self.size
        state.populations.append(self)

    def _set_initial_value_array(self, variable: str, initial_values: Any) -> None:
        self._simulator.state.require_stopped(f"initialise {variable}")
        # Evaluated once, so that random values are the same after each reset.
        self._initial[variable] = np.full(self.size, initial_values.evaluate(simplify=False), float)

    def _set_cell_initial_value(self, id: Any, variable: str, value: float) -> None:
        values = self._initial[variable].copy()
        values[self.id_to_index(id)] = value
        self.initialize(**{variable: values})

    def set(self, **parameters: Any) -> None:
        """Set parameters. Only `spike_times` can change in the middle of a run."""
        lines = parameters.get("spike_times")
        one_array_each = isinstance(lines, list) and all(isinstance(line, np.ndarray) for line in lines)
        if one_array_each and len(parameters) == 1 and len(lines or ()) == len(self.spike_lines) > 0:
            # PyNN's own path copies every line several times, which would dominate streaming.
            self.spike_lines = [np.array(line, float) for line in parameters["spike_times"]]
            self._simulator.state.sources_changed = True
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
