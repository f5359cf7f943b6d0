"""A strict stand-in for `pynn_brainscales.brainscales2` over the emulator, to rehearse exported scripts.

    python -m neuromatch_backends.brainscales.stand_in run.py [ARGUMENTS]

It has the vendor's names, units and refusals, the router's among them, as far as reading their source shows
them. It has no voltage recording, `HXNeuron` or conductance cells.
"""

import runpy
import sys
from collections import Counter
from types import ModuleType, SimpleNamespace
from unittest.mock import patch

from pyNN import connectors

from neuromatch.base.types import PathLike
from neuromatch.hardware.description import Hardware

from ...emulation import models
from ..emulator import Emulator
from .chip import VendorChip
from .network import CalibHXNeuronCuba, population_class, projection_class

_CONNECTORS = (
    "AllToAll",
    "OneToOne",
    "FixedProbability",
    "FromList",
    "FixedNumberPre",
    "FixedNumberPost",
    "Array",
)


def vendor_module(
    *, seed: int = 0, gain: float = 1.0, hardware: PathLike | Hardware = "brainscales2"
) -> ModuleType:
    """The stand-in, on the emulated chip `seed`, whose weight step is `gain` times the assumed one."""
    emulator = Emulator(hardware, seed=seed)
    chip, module = VendorChip(emulator, gain), ModuleType("pynn_brainscales.brainscales2")
    synapse = type("StaticSynapse", (emulator.StaticSynapse,), {"_get_minimum_delay": lambda self: 0.0})
    vars(module).update(
        {f"{name}Connector": getattr(connectors, f"{name}Connector") for name in _CONNECTORS},
        **{name: getattr(chip, name) for name in ("setup", "run", "reset", "end")},
        Population=population_class(emulator),
        Projection=projection_class(emulator),
        cells=SimpleNamespace(CalibHXNeuronCuba=CalibHXNeuronCuba, SpikeSourceArray=models.SpikeSourceArray),
        synapses=SimpleNamespace(StaticSynapse=synapse),
        grenade=SimpleNamespace(execution=SimpleNamespace(ManagedJITGraphExecutor=chip.connect)),
        STAND_IN=True,
        usage=chip.usage,
    )
    return module


def run_script(
    path: PathLike,
    *arguments: str,
    seed: int = 0,
    gain: float = 1.0,
    hardware: PathLike | Hardware = "brainscales2",
) -> Counter[str]:
    """Run a script in this process, with `vendor_module` in the vendor's place.

    Returns how many "connections", "vendor_calibrations", "setups" and "chip_runs" it asked for.
    """
    module, package = vendor_module(seed=seed, gain=gain, hardware=hardware), ModuleType("pynn_brainscales")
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
    return Counter(module.usage)
