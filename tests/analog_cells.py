"""Cells and stimuli that the tests of the analog emulator share."""

import numpy as np

CELL = {"v_rest": 400.0, "v_reset": 380.0, "v_thresh": 680.0, "cm": 1.0, "tau_m": 20.0, "tau_refrac": 2.0}
COND_CELL = {
    "v_rest": -65.0,
    "v_reset": -70.0,
    "v_thresh": -50.0,
    "cm": 0.2,
    "e_rev_E": 0.0,
    "e_rev_I": -80.0,
}


def voltages(population):
    return np.asarray(population.get_data("v").segments[0].analogsignals[0])


def feed(sim, cells, times, weight, receptor="excitatory"):
    source = sim.Population(len(times), sim.SpikeSourceArray(spike_times=[list(line) for line in times]))
    synapse = sim.StaticSynapse(weight=weight)
    return sim.Projection(source, cells, sim.AllToAllConnector(), synapse, receptor_type=receptor)
