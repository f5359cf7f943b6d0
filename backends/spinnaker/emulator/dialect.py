"""sPyNNaker's dialect without the conversions that only sPyNNaker needs, which would double a run's time."""

from typing import Any

from numpy.typing import NDArray

from ..embedded.dialect import SpinnakerDialect


class EmulatorDialect(SpinnakerDialect):
    """The same cells and weights, passed to and from an `Emulator` as plain arrays."""

    def spike_times(self, lines: list[NDArray[Any]]) -> list[Any]:
        return [ticks * self.timestep_ms for ticks in lines]

    def connector(self, connections: NDArray[Any]) -> Any:
        return self.sim.FromListConnector(connections)

    def spikes(self, population: Any) -> tuple[NDArray[Any], NDArray[Any]]:
        index, time_ms = population.spikes()
        return index, time_ms
