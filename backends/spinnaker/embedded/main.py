"""The experiment: build the network in sPyNNaker, run it once, and write what its output emits.

This is the entry of exported scripts; neuromatch itself never imports it.
"""

import sys
from typing import Any

import numpy as np
import pyNN.spiNNaker as sim
from numpy.typing import NDArray
from spinn_utilities.config_holder import get_config_bool

from neuromatch.network.pynn_network import SOURCE, Cells, Circuit, Network, Stimulus, Synapses

from ...scripts.embedded import output_folder, write_results
from .pieces import fitted_dialect
from .provenance import keep_counters, read_provenance
from .repairs import name_board_version, repair_collab_look_up
from .versions import check_spynnaker, installed_versions


def stored_circuit(settings: dict[str, Any], arrays: dict[str, NDArray[Any]]) -> Circuit:
    """One lane of the network."""
    synapses = [
        Synapses(**dict(ends, **{part: arrays[f"{part}.{index}"] for part in ("source", "target", "weight")}))
        for index, ends in enumerate(settings["synapses"])
    ]
    return Circuit(tuple(Cells(**cells) for cells in settings["cells"]), tuple(synapses), settings["output"])


def stored_stimulus(circuit: Circuit, arrays: dict[str, NDArray[Any]], lane: int) -> Stimulus:
    """The ticks at which each source line of a lane spikes."""
    return {
        cells.name: np.split(arrays[f"{cells.name}.{lane}.ticks"], arrays[f"{cells.name}.{lane}.ends"][:-1])
        for cells in circuit.cells
        if cells.role == SOURCE
    }


def board_counters() -> dict[str, Any]:
    """What the cores and routers counted. They are kept in internal tables, which may change."""
    try:
        counters, faults = read_provenance()
    except Exception as error:
        return {"notes": [f"The board's counters could not be read ({type(error).__name__}: {error})."]}
    return {"provenance": counters, "failures": faults}


def main(settings: dict[str, Any], arrays: dict[str, NDArray[Any]]) -> None:
    """Run on the board that sPyNNaker is configured for."""
    folder = output_folder("spiNNaker")
    # Any other module with sPyNNaker's arithmetic, such as an emulator, has nothing to check or repair.
    is_spynnaker = sim.IF_curr_delta.__module__.startswith("spynnaker")
    notes = check_spynnaker(sim) if is_spynnaker else []
    circuit = stored_circuit(settings, arrays)
    stimuli = [stored_stimulus(circuit, arrays, lane) for lane in range(settings["lanes"])]
    timestep_ms = settings["timestep_ms"]

    sim.setup(timestep_ms, min_delay=timestep_ms, time_scale_factor=settings["time_scale_factor"])
    try:
        virtual = get_config_bool("Machine", "virtual_board")
        keep_counters()
        if is_spynnaker:
            name_board_version()
            repair_collab_look_up()
        network = Network(fitted_dialect(sim, timestep_ms, settings), circuit, stimuli)
        sim.run(settings["ticks"] * timestep_ms)
        neuron, time_ms = network.output()
        if virtual and not len(neuron):
            sys.exit(
                "error: sPyNNaker is configured for a virtual board, which maps the network but runs "
                "nothing, so there are no spikes to write. Name a real board in ~/.spynnaker.cfg."
            )
        origin = {"hardware": not virtual, "software": installed_versions(), **board_counters()}
        origin["notes"] = notes + origin.get("notes", [])
        write_results(folder, neuron, time_ms, settings["run_id"], **origin)
    finally:
        sim.end()
    for failure in origin.get("failures", ()):
        print(f"warning: {failure}", file=sys.stderr)
