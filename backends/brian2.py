"""Brian2, through `pyNN.brian2`."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from neuromatch.backend import Backend, Dialect, DigitalPlan, Outcome, stream
from neuromatch.base.types import Progress

# The simulator is global state.
_ONE_AT_A_TIME = threading.Lock()


class Brian2Dialect(Dialect):
    """Synapses run before thresholds, so that a gate sees its input; that adds a tick to each delay."""

    def delay_ms(self, ticks: int) -> float:
        return (ticks - 1) * self.timestep_ms

    def connector(self, connections: NDArray[Any]) -> Any:
        import brian2

        # PyNN's own connector sets one synapse at a time, which takes minutes for this circuit.
        class BulkConnector(self.sim.FromListConnector):  # type: ignore[name-defined]
            def connect(self, projection: Any) -> None:
                source, target, weight, delay = self.conn_list.T
                synapses = projection._brian2_synapses[0][0]
                synapses.connect(i=source.astype(np.int32), j=target.astype(np.int32))
                synapses.weight = weight * brian2.mV
                synapses.delay = delay * brian2.ms
                projection._n_connections = len(weight)

        return BulkConnector(connections)


def _import_brian2() -> Any:
    """Import Brian2 without its process-wide hooks.

    Its Ctrl-C handler would end a run early as if it were complete, and cannot be set from a worker thread.
    """
    from unittest.mock import patch

    with patch("signal.signal"), patch("sys.excepthook"):
        import brian2
    return brian2


@contextmanager
def simulator(timestep_ms: float) -> Iterator[Any]:
    """Yield `pyNN.brian2`, set up for the circuit; Brian2's global settings are restored afterwards."""
    brian2 = _import_brian2()
    import pyNN.brian2 as sim

    target, default_dt = brian2.prefs.codegen.target, brian2.defaultclock.dt_
    # The Cython target compiles for minutes at first use.
    brian2.prefs.codegen.target = "numpy"
    # Spike sources follow the default clock, whatever PyNN's timestep is.
    brian2.defaultclock.dt = timestep_ms * brian2.ms
    brian2.BrianLogger.suppress_name("method_choice")
    try:
        sim.setup(timestep=timestep_ms, min_delay=timestep_ms)
        sim.simulator.state.network.schedule = ["start", "groups", "synapses", "thresholds", "resets", "end"]
        yield sim
    finally:
        sim.simulator.state.clear()
        brian2.prefs.codegen.target = target
        brian2.defaultclock.dt = default_dt * brian2.second


class Brian2Backend(Backend):
    """A floating-point simulator, which runs the same integers as the digital chips."""

    engines: ClassVar = {"simulator": "The Brian2 simulator, through pyNN.brian2; no hardware was used."}

    def demo_signals(self, engine: str) -> int:
        return 16

    def run(self, plan: DigitalPlan, engine: str, progress: Progress) -> Outcome:
        # Each run() regenerates Brian2's code, so report progress only every few thousand ticks.
        slots_per_run = max(1, int(4000 / plan.ticks_per_signal))
        with _ONE_AT_A_TIME, simulator(plan.timestep_ms) as sim:
            dialect = Brian2Dialect(sim, plan.timestep_ms)
            events = stream(plan, dialect, progress, slots_per_run=slots_per_run, reload=False)
        return Outcome(events, {"software": {"Brian2": version("brian2"), "PyNN": version("pynn")}})
