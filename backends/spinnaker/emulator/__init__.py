"""A PyNN simulator with the exact arithmetic of sPyNNaker's `IF_curr_delta` firmware.

Import it like any other, `import neuromatch_backends.spinnaker.emulator as sim`, or make an `Emulator()`
for each network that runs at the same time. It models no timing: every packet arrives.
"""

from functools import cache
from typing import Any

from ...emulation import Netlist, Simulator, models
from .cores import FixedPointKernel


class Emulator(Simulator):
    """SpiNNaker's `IF_curr_delta` and `SpikeSourceArray`, spike for spike and voltage for voltage.

    Each population needs `additional_parameters={"max_expected_summed_weight": [excitatory, inhibitory]}`,
    which fixes the scale of its weights. Whatever cannot be reproduced exactly is an `InputError`.
    """

    name = "neuromatch SpiNNaker emulator"
    default_timestep_ms = 1.0
    IF_curr_delta = models.IF_curr_delta

    def setup(
        self,
        timestep: float = 1.0,
        min_delay: Any = "auto",
        max_delay: Any = "auto",
        time_scale_factor: int | None = None,
        n_boards_required: int | None = None,
    ) -> int:
        """Start afresh. The last two arguments are sPyNNaker's; they change no result, there or here."""
        return super().setup(timestep, min_delay, max_delay)

    def build_kernel(self, netlist: Netlist) -> FixedPointKernel:
        return FixedPointKernel(netlist)

    def faults(self) -> list[str]:
        """Wrapped weights, saturated ring buffers and wrapped voltages in the current run, a line each.

        The emulator goes on as a board would, so ask before `reset()` or `end()`.
        """
        return [] if self.kernel is None else self.kernel.faults()


@cache
def _module_emulator() -> Emulator:
    return Emulator()


def __getattr__(name: str) -> Any:
    if name.startswith("_"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_module_emulator(), name)
