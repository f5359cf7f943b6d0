"""One job in sPyNNaker. Only the child process imports this.

The engines differ in one thing: the simulator class that `setup()` creates.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pyNN.spiNNaker as sim
import spynnaker.pyNN
from pacman.exceptions import PacmanException
from spinn_front_end_common.utility_models import ReverseIpTagMultiCastSource
from spinnman.exceptions import SpinnmanException
from spynnaker.pyNN.spinnaker import SpiNNaker

from neuromatch.base.types import Arrays, Progress, no_progress
from neuromatch.circuits.catalogue import restore_workload
from neuromatch.errors import DoesNotFitError, EngineError
from neuromatch.network.pynn_network import Network
from neuromatch.network.streaming import stream

from ..driver.mapping import MappingSimulator, describe_mapping
from ..embedded.pieces import PiecewiseDialect, fitted_dialect
from ..embedded.provenance import read_provenance
from .board import BoardSimulator

Result = tuple[dict[str, Any], Arrays]


def carry_out(job: dict[str, Any], arrays: Arrays, progress: Progress) -> Result:
    """Do what the parent asked, and release the board whatever happens."""
    _repair_setting_spike_times()
    try:
        if "function" in job:
            return _call_function(job)
        return _run_workload(job, arrays, progress)
    except PacmanException as error:
        cause = str(error).partition("Report written")[0]
        raise DoesNotFitError(
            f"sPyNNaker cannot fit the network on the board: {cause} Use fewer lanes or fewer atoms."
        ) from error
    except SpinnmanException as error:
        raise EngineError(
            f"the SpiNNaker board at {job.get('address')} failed ({type(error).__name__}: {error}). "
            "Check the board, and run it again."
        ) from error
    finally:
        if job["engine"] == "board":
            # A failure to let go must not hide the result, or the error that came first.
            with suppress(Exception):
                sim.end()


def _repair_setting_spike_times() -> None:
    """sPyNNaker 7.4.1 turns a source's first spike times into an array, but fails on later ones."""
    source: Any = ReverseIpTagMultiCastSource
    times = source.send_buffer_times
    source.send_buffer_times = times.setter(
        lambda self, value: times.fset(self, self._validate_send_buffer_times(value))
    )


def _use(simulator: Callable[..., SpiNNaker]) -> None:
    spynnaker.pyNN.SpiNNaker = simulator  # type: ignore[assignment, misc]


def _run_workload(job: dict[str, Any], arrays: Arrays, progress: Progress) -> Result:
    engine, timestep_ms, real_time = job["engine"], job["timestep_ms"], job["real_time"]
    workload = restore_workload(job["workload"], arrays)

    def report_ticks(done: int) -> None:
        # The firmware takes seconds for a signal, so the bar counts ticks.
        total = workload.schedule.end(workload.n_slots)
        if done % 64 == 0 or done == total:
            progress("coding", done, total)

    if engine == "mapping":
        _use(MappingSimulator)
    elif engine == "board":
        _use(partial(BoardSimulator, job["address"], progress))
    else:
        from ..firmware.machine import Machine
        from ..firmware.simulator import FirmwareSimulator, instruction_counts

        machine = Machine(**job["firmware"])
        _use(partial(FirmwareSimulator, machine, report_ticks))

    sim.setup(timestep_ms, min_delay=timestep_ms, time_scale_factor=real_time["time_scale_factor"])
    dialect = fitted_dialect(sim, timestep_ms, real_time)
    if engine == "mapping":
        Network(dialect, workload.circuit, workload.stimuli())
        sim.run(timestep_ms)
        return {"mapping": describe_mapping(workload.lanes)}, {}

    signals_done = progress if engine == "board" else no_progress
    # A source's buffer is sized by its first spikes, and no one spare signal is the busiest for every piece.
    reload = not isinstance(dialect, PiecewiseDialect)
    events = stream(workload, dialect, signals_done, slots_per_run=job["slots_per_run"], reload=reload)
    counters, faults = read_provenance()
    output: Arrays = {"neuron": events.neuron, "time_ms": events.time_ms}
    if engine == "firmware":
        output |= instruction_counts(machine)
    return {"mapping": describe_mapping(workload.lanes), "provenance": counters, "faults": faults}, output


def _call_function(job: dict[str, Any]) -> Result:
    from ..firmware.machine import Machine
    from ..firmware.simulator import FirmwareSimulator, instruction_counts

    counts: Arrays = {}

    class CheckedSimulator(FirmwareSimulator):
        def __init__(self, **options: Any) -> None:
            super().__init__(Machine(**job["firmware"]), lambda done: None, **options)

        def _clear_and_run(self, run_time: float | None, sync_time: float = 0.0) -> None:
            super()._clear_and_run(run_time, sync_time)
            counts.update(instruction_counts(self.emulated))
            if faults := read_provenance()[1]:
                raise EngineError(" ".join(faults))

    _use(CheckedSimulator)
    namespace: dict[str, Any] = {}
    exec(job["source"], namespace)
    returned = namespace[job["function"]](sim, **job["arguments"]) or {}
    return {}, {name: np.asarray(value) for name, value in returned.items()} | counts
