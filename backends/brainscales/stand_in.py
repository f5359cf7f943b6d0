"""A strict stand-in for `pynn_brainscales.brainscales2` over the emulator, to rehearse exported scripts.

    python -m neuromatch_backends.brainscales.stand_in run.py [ARGUMENTS]

It has the vendor's names, units and refusals, as far as reading their source shows them. It has no
voltage recording, `HXNeuron` or conductance cells, and does not route synapses to buses.
"""

import runpy
import sys
from dataclasses import replace
from types import ModuleType, SimpleNamespace
from typing import Any
from unittest.mock import patch

import numpy as np
from pyNN import common, connectors, errors

from neuromatch.base.types import PathLike

from ..emulation import Connections, models
from .embedded import vendor_units as units
from .emulator import Emulator

_DEFAULTS = {
    **{"v_rest": 80, "v_reset": 70, "v_thresh": 125, "cm": 63},
    **{"tau_m": 10, "tau_syn_E": 10, "tau_syn_I": 10, "tau_refrac": 2},
    **{"i_synin_gm_E": 500, "i_synin_gm_I": 500, "synapse_dac_bias": 600},
}
_CHIP_WIDE = ("i_synin_gm_E", "i_synin_gm_I", "synapse_dac_bias")
_CONNECTORS = (
    "AllToAll",
    "OneToOne",
    "FixedProbability",
    "FromList",
    "FixedNumberPre",
    "FixedNumberPost",
    "Array",
)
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


class _Chip:
    """The functions of the vendor's module."""

    def __init__(self, emulator: Emulator, gain: float) -> None:
        self.emulator, self._gain, self._ready = emulator, gain, False
        self.cell_types: list[CalibHXNeuronCuba] = []

    def setup(self, timestep: Any = None, min_delay: Any = None, **unknown: Any) -> None:
        if unknown:
            raise KeyError(f"unhandled extra_params in call to pynn.setup(...): {sorted(unknown)}")
        self.emulator.setup()
        self.cell_types, self._ready = [], True

    def run(self, chip_ms: float) -> None:
        if not self._ready:
            raise RuntimeError("call setup() before the first run(), and reset() before another")
        biases = {tuple(cell.codes[key] for key in _CHIP_WIDE) for cell in self.cell_types}
        if len(biases) != 1:
            raise AttributeError(f"all neurons must have the same {', '.join(_CHIP_WIDE)}")
        excitatory, inhibitory, dac_bias = biases.pop()
        step = self._gain * units.DEFAULT_STEP_NA * dac_bias / units.DEFAULT_DAC_BIAS / units.DEFAULT_GM
        low, high = self.emulator.chip.limits.weight_step
        self.emulator.weight_step = (
            min(max(step * excitatory, low), high),
            min(max(step * inhibitory, low), high),
        )
        self._ready = False
        self.emulator.run(chip_ms * units.SPEEDUP)

    def reset(self) -> None:
        self.emulator.reset()
        self._ready = True

    def end(self) -> None:
        self.emulator.end()
        self._ready = False


def _population_class(chip: _Chip) -> type:
    class Population(chip.emulator.Population):  # type: ignore[name-defined]
        def __init__(self, size: int, celltype: Any, **keywords: Any) -> None:
            if not isinstance(celltype, CalibHXNeuronCuba | models.SpikeSourceArray):
                raise TypeError(f"the chip has no {type(celltype).__name__}")
            super().__init__(size, celltype, **keywords)
            if isinstance(celltype, CalibHXNeuronCuba):
                chip.cell_types.append(celltype)

        def _set_parameters(self, parameter_space: Any) -> None:
            super()._set_parameters(parameter_space)
            self.spike_lines: list[Any] = [line * units.SPEEDUP for line in self.spike_lines]

        def set(self, **parameters: Any) -> None:
            raise NotImplementedError("the stand-in takes parameters at construction only")

        def as_group(self) -> Any:
            group = super().as_group()
            return group if group.is_source else replace(group, model="IF_curr_exp")

        def record(self, variables: Any, **options: Any) -> None:
            if variables not in ("spikes", ["spikes"]) or options:
                raise NotImplementedError("the stand-in records spikes only")
            super().record(variables)

        def get_data(self, variables: Any = "all") -> Any:
            neuron, time_ms = self.spikes()
            trains = [_train(time_ms[neuron == index] / units.SPEEDUP, index) for index in range(self.size)]
            return SimpleNamespace(segments=[SimpleNamespace(spiketrains=trains)])

    return Population


class _Train(np.ndarray):
    """Spike times with Neo's `annotations`; real Neo trains would take most of a rehearsal's time."""

    annotations: dict[str, int]


def _train(chip_ms: Any, index: int) -> _Train:
    train: _Train = chip_ms.view(_Train)
    train.annotations = {"source_index": index}
    return train


def _projection_class(emulator: Emulator) -> type:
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


def vendor_module(*, seed: int = 0, gain: float = 1.0) -> ModuleType:
    """The stand-in, on the emulated chip `seed`, whose weight step is `gain` times the assumed one."""
    emulator = Emulator("brainscales2", seed=seed)
    chip, module = _Chip(emulator, gain), ModuleType("pynn_brainscales.brainscales2")
    synapse = type("StaticSynapse", (emulator.StaticSynapse,), {"_get_minimum_delay": lambda self: 0.0})
    vars(module).update(
        {f"{name}Connector": getattr(connectors, f"{name}Connector") for name in _CONNECTORS},
        **{name: getattr(chip, name) for name in ("setup", "run", "reset", "end")},
        Population=_population_class(chip),
        Projection=_projection_class(emulator),
        cells=SimpleNamespace(CalibHXNeuronCuba=CalibHXNeuronCuba, SpikeSourceArray=models.SpikeSourceArray),
        synapses=SimpleNamespace(StaticSynapse=synapse),
        STAND_IN=True,
    )
    return module


def run_script(path: PathLike, *arguments: str, seed: int = 0, gain: float = 1.0) -> None:
    """Run a script in this process, with `vendor_module` in the vendor's place."""
    module, package = vendor_module(seed=seed, gain=gain), ModuleType("pynn_brainscales")
    vars(package)["brainscales2"] = module
    names = {package.__name__: package, module.__name__: module}
    before = {name: sys.modules.get(name) for name in names}
    sys.modules.update(names)
    try:
        with patch.object(sys, "argv", [str(path), *arguments]):
            runpy.run_path(str(path), run_name="__main__")
    finally:
        for name, earlier in before.items():
            del sys.modules[name]
            if earlier is not None:
                sys.modules[name] = earlier


if __name__ == "__main__":
    if len(sys.argv) < 2 or not sys.argv[1].endswith(".py"):
        sys.exit(__doc__)
    run_script(*sys.argv[1:])
