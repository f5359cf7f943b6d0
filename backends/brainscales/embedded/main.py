"""The experiment: calibrate the chip, code the signals on it, and write the events and the calibration.

This is the entry of exported scripts; neuromatch itself never imports it.
"""

import io
import json
import os
from typing import Any

import numpy as np
import pynn_brainscales.brainscales2 as pynn
from pyNN.parameters import Sequence

from neuromatch.network.pynn_network import Cells, Circuit, Dialect, Network, Stimulus

from ...scripts.embedded import output_folder, write_results, write_whole
from .calibration.procedure import calibrate
from .design import CALIBRATION_FILE, CALIBRATION_VERSION, Array, Calibration, Design
from .refresh import checksums, code_on_chip
from .vendor_units import SPEEDUP, cell_codes


class ChipDialect(Dialect):
    """The vendor's cells, codes and chip time. There are no delays and no initial voltages."""

    def __init__(self, design: Design, gain: float) -> None:
        super().__init__(pynn, timestep_ms=1 / SPEEDUP)
        self._design, self._weight_step = design, gain * design.weight_step[0]

    def population(self, cells: Cells, label: str) -> Any:
        codes = cell_codes(self._design.parameters[cells.name], self._weight_step)
        return pynn.Population(cells.size, pynn.cells.CalibHXNeuronCuba(**codes), label=label)

    def sources(self, lines: list[Array], label: str) -> Any:
        spike_times = [Sequence(line / SPEEDUP) for line in lines]
        return pynn.Population(len(lines), pynn.cells.SpikeSourceArray(spike_times=spike_times), label=label)

    def project(self, pre: Any, post: Any, connections: Array, receptor: str) -> None:
        # The vendor's connectors mix up the weights of a sparse list; setting them afterwards does not.
        weights = np.zeros((pre.size, post.size))
        weights[connections[:, 0].astype(int), connections[:, 1].astype(int)] = connections[:, 2]
        synapse = pynn.synapses.StaticSynapse(weight=0.0)
        projection = pynn.Projection(
            pre, post, pynn.ArrayConnector(weights != 0), synapse, receptor_type=receptor
        )
        projection.set(weight=weights)


def show_progress(stage: str, done: int, total: int) -> None:
    """One line in the job's log."""
    print(f"{stage}: {done} of {total}", flush=True)


def main(settings: dict[str, Any], arrays: dict[str, Array]) -> None:
    """Run on the chip that the job has been given."""
    folder = output_folder("BrainScaleS-2", further_files=(CALIBRATION_FILE,))
    stored = {name.partition(".")[2]: array for name, array in arrays.items() if name.startswith("design.")}
    design, signals, n_spikes = (
        Design.from_arrays(settings["design"], stored),
        arrays["signals"],
        settings["n_spikes"],
    )

    def on_chip(circuit: Circuit, stimulus: Stimulus, duration_ms: float, gain: float) -> tuple[Array, Array]:
        # The vendor's own calibration runs at the first setup, and is cached for the others.
        pynn.setup()
        try:
            network = Network(ChipDialect(design, gain), circuit, [stimulus])
            pynn.run(duration_ms / SPEEDUP)
            neuron, time_ms = network.output()
        finally:
            pynn.end()
        return neuron, time_ms * SPEEDUP

    calibration = Calibration.nominal(design)
    if settings["calibrate"]:
        calibration = calibrate(on_chip, design, settings["identity"]["seed"], show_progress)
    amplitudes = arrays.get("rank_amplitudes")
    neuron, time_ms = code_on_chip(on_chip, design, calibration, signals, n_spikes, amplitudes, show_progress)

    header = {"kind": "calibration", "format_version": CALIBRATION_VERSION, "run_id": settings["run_id"]}
    file, sums = io.BytesIO(), checksums(design, len(signals), n_spikes, neuron, time_ms)
    text = np.array(json.dumps({**header, **settings["identity"]}))
    np.savez_compressed(file, neuromatch_header=text, checksums=sums, **vars(calibration))
    write_whole(folder / CALIBRATION_FILE, file.getvalue())
    mocked = hasattr(pynn, "STAND_IN") or os.environ.get("HXCOMM_ENABLE_ZERO_MOCK") == "1"
    write_results(folder, neuron, time_ms, settings["run_id"], hardware=not mocked)
