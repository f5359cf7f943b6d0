"""The vendor's cells, populations and projections, over the emulator's."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
from pyNN import common, errors

from ...emulation import Connections, models
from ..embedded import vendor_units as units
from ..emulator import Emulator

_DEFAULTS = {
    **{"v_rest": 80, "v_reset": 70, "v_thresh": 125, "cm": 63},
    **{"tau_m": 10, "tau_syn_E": 10, "tau_syn_I": 10, "tau_refrac": 2},
    **{"i_synin_gm_E": 500, "i_synin_gm_I": 500, "synapse_dac_bias": 600},
}
_ROWS_PER_BUS = 64


class CalibHXNeuronCuba(models.IF_curr_exp):  # type: ignore[valid-type,misc]
    """Takes the vendor's codes."""

    def __init__(self, **given: float) -> None:
        if unknown := given.keys() - _DEFAULTS.keys():
            raise KeyError(f"CalibHXNeuronCuba does not calibrate {sorted(unknown)}")
        self.codes = codes = _DEFAULTS | given
        for key, value in codes.items():
            low, high = units.RANGES[key]
            if not low <= value <= high or (value != round(value) and not key.startswith("tau")):
                raise ValueError(f"{key} = {value} is not a setting from {low} to {high}")
        voltages = {key: units.MILLIVOLTS_PER_CODE * codes[key] for key in codes if key.startswith("v_")}
        times = {key: codes[key] for key in codes if key.startswith("tau")}
        super().__init__(cm=max(codes["cm"], 1) / units.CODES_PER_NANOFARAD, **voltages, **times)


def population_class(emulator: Emulator) -> type:
    """The vendor's `Population`."""

    class Population(emulator.Population):  # type: ignore[name-defined]
        def __init__(self, size: int, celltype: Any, **keywords: Any) -> None:
            if not isinstance(celltype, CalibHXNeuronCuba | models.SpikeSourceArray):
                raise TypeError(f"the chip has no {type(celltype).__name__}")
            super().__init__(size, celltype, **keywords)
            self.earlier_segments: list[Any] = []

        def _set_parameters(self, parameter_space: Any) -> None:
            super()._set_parameters(parameter_space)
            self.spike_lines: list[Any] = [line * units.SPEEDUP for line in self.spike_lines]

        def set(self, **parameters: Any) -> None:
            if parameters.keys() != {"spike_times"}:
                raise NotImplementedError("the stand-in takes a cell's parameters at construction only")
            common.Population.set(self, **parameters)

        def as_group(self) -> Any:
            group = super().as_group()
            return group if group.is_source else replace(group, model="IF_curr_exp")

        def record(self, variables: Any, **options: Any) -> None:
            if variables not in ("spikes", ["spikes"]) or options:
                raise NotImplementedError("the stand-in records spikes only")
            super().record(variables)

        def segment(self) -> Any:
            neuron, time_ms = self.spikes()
            trains = [_train(time_ms[neuron == index] / units.SPEEDUP, index) for index in range(self.size)]
            return SimpleNamespace(spiketrains=trains)

        def get_data(self, variables: Any = "all") -> Any:
            return SimpleNamespace(segments=[*self.earlier_segments, self.segment()])

    return Population


class _Train(np.ndarray):
    """Spike times with Neo's `annotations`; real Neo trains would take most of a rehearsal's time."""

    annotations: dict[str, int]


def _train(chip_ms: Any, index: int) -> _Train:
    train: _Train = chip_ms.view(_Train)
    train.annotations = {"source_index": index}
    return train


def projection_class(emulator: Emulator) -> type:
    """The vendor's `Projection`."""

    class Projection(emulator.Projection):  # type: ignore[name-defined]
        def __init__(self, pre: Any, post: Any, connector: Any, synapse_type: Any, **keywords: Any) -> None:
            if isinstance(pre, common.Assembly) or isinstance(post, common.Assembly):
                raise NotImplementedError("Assemblies are not supported yet")
            super().__init__(pre, post, connector, synapse_type, **keywords)
            self._check()

        def _convergent_connect(
            self, sources: Any, target: int, location_selector: Any = None, **given: Any
        ) -> None:
            # The vendor looks values up by the source's index, though PyNN passes them by position.
            values = {key: value if np.isscalar(value) else value[sources] for key, value in given.items()}
            super()._convergent_connect(sources, target, **values)

        def _set_attributes(self, parameter_space: Any) -> None:
            super()._set_attributes(parameter_space)
            self._check()

        def _as_used(self) -> Any:
            return {**self._columns, "weight": np.rint(self._columns["weight"])}

        def _check(self) -> None:
            weight = np.rint(self._columns["weight"])
            if np.any(self._columns["delay"] != 0):
                raise ValueError("Setting the delay unequal 0 is not supported.")
            if np.any(weight > 0 if self.receptor_type == "inhibitory" else weight < 0):
                raise errors.ConnectionError(
                    "weights must be positive if excitatory, and negative if inhibitory"
                )
            if np.abs(weight).max(initial=0) > _ROWS_PER_BUS * emulator.chip.array.top_weight:
                raise RuntimeError(f"a source reaches one bus, which has {_ROWS_PER_BUS} rows")

        def as_connections(self) -> Connections:
            given: Connections = super().as_connections()
            weight = np.rint(given.weight) * emulator.weight_step[given.receptor == "inhibitory"]
            return replace(given, weight=weight, delay_ms=given.delay_ms + emulator.chip.links.delay_ms)

    return Projection
