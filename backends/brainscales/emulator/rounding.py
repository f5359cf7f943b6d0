"""The settings that the chip takes for the values given. Its mismatch comes on top, and stays hidden."""

from collections.abc import Callable

import numpy as np

from neuromatch.base.types import Floats

from ...emulation import Connections, Group, Rounding
from ..chip import Chip
from .placement import RECEPTORS, nearest_setting


class ChipRounding(Rounding):
    """DAC steps, weight steps and time stamps. `weight_step` gives the excitatory and inhibitory step."""

    def __init__(
        self, timestep_ms: float, chip: Chip, weight_step: Callable[[], tuple[float, float]]
    ) -> None:
        super().__init__(timestep_ms)
        self._chip, self._weight_step = chip, weight_step

    def cells(self, group: Group) -> dict[str, Floats]:
        """A run starts at rest, whatever the initial values say."""
        used = {key: nearest_setting(key, values, self._chip) for key, values in group.parameters.items()}
        return used | dict.fromkeys(group.initial_values, 0 * used["v_rest"]) | {"v": used["v_rest"]}

    def synapses(self, connections: Connections, target: Group) -> tuple[Floats, Floats]:
        """Weights in whole steps."""
        step = self._weight_step()[RECEPTORS.index(connections.receptor)]
        return np.rint(connections.weight / step) * step, connections.delay_ms

    def spike_times(self, time_ms: Floats) -> Floats:
        """Down to the clock of the links."""
        resolution = self._chip.links.timestamp_ms
        return np.floor(time_ms / resolution + 1e-6) * resolution
