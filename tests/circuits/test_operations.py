"""The traffic of a plan is what its network really sends."""

import numpy as np
import pytest
from problems import random_atoms, random_signals

import neuromatch
from neuromatch.network.pynn_network import SOURCE, Network
from neuromatch_backends.spinnaker import emulator
from neuromatch_backends.spinnaker.embedded.dialect import SpinnakerDialect


@pytest.mark.parametrize(
    "options", [{"n_spikes": 3}, {"n_spikes": 3, "delay_steps": 2}, {"total_spikes": 12}]
)
def test_spikes_and_operations_are_those_of_the_emulator(options):
    signals = random_signals(4, 10) * np.array([[1], [0], [0.5], [2]])
    plan = neuromatch.plan(signals, random_atoms(90, 10), "brian2", hardware="spinnaker", **options).plan
    emulator.setup(timestep=1.0, min_delay=1.0)
    dialect, [stimulus] = SpinnakerDialect(emulator, 1.0), plan.stimuli()
    [populations] = Network(dialect, plan.circuit, [stimulus]).lanes
    neurons = [cells for cells in plan.circuit.cells if cells.role != SOURCE]
    for cells in neurons:
        populations[cells.name].record("spikes")
    emulator.run(plan.duration_ms)
    sent = {name: np.array(list(map(len, lines))) for name, lines in stimulus.items()}
    for cells in neurons:
        sent[cells.name] = np.bincount(dialect.spikes(populations[cells.name])[0], minlength=cells.size)
    emulator.end()

    for name, per_signal in plan.traffic().per_signal.items():
        np.testing.assert_allclose(4 * per_signal, sent[name], err_msg=name)
    operations = plan.summary()["operations"]
    crossings = sum(sent[each.pre][each.source].sum() for each in plan.circuit.synapses)
    assert operations["synaptic_operations_per_signal"] == pytest.approx(crossings / 4, abs=0.1)
    updates = plan.circuit.n_neurons * (plan.duration_ms - plan.schedule.end(0))
    assert operations["neuron_updates_per_signal"] == pytest.approx(updates / 4, abs=0.1)
