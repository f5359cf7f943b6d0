"""Each imperfection of the emulated chips, as a user of the chip would see it."""

import numpy as np
import pytest
from analog_cells import CELL, COND_CELL, feed, voltages

from neuromatch import load_hardware
from neuromatch.errors import DoesNotFitError
from neuromatch_backends.brainscales.emulator import Emulator


def responses(hardware, seed=0, weight=63, sources=1):
    """Each neuron's resting voltage and the height of its response to one spike of each source."""
    sim = Emulator(hardware, seed=seed)
    sim.setup(weight_step=(0.5, 0.5))
    cells = sim.Population(512, sim.IF_curr_exp(**{**CELL, "v_thresh": 1000, "tau_m": 60}, tau_syn_E=0.3))
    feed(sim, cells, [[1.0]] * sources, 0.5 * weight)
    cells.record("v")
    sim.run(6)
    trace = voltages(cells)
    return trace[0], trace.max(axis=0) - trace[0]


def test_mismatch_is_as_large_as_measured_and_belongs_to_the_chip():
    hardware = load_hardware("brainscales2").updated(
        chip={"noise": {"membrane_mv": 0}, "limits": {"adc_bits": 20}}
    )
    rest, height = responses(hardware)
    assert rest.std() == pytest.approx(43, rel=0.1)
    # Gain, tau_syn, offset and the single synapse together; the measured figure at this weight is 20 %.
    assert height.std() / height.mean() == pytest.approx(0.2, abs=0.02)
    small = responses(hardware, weight=4)[1]
    assert small.std() / small.mean() > 0.5

    assert responses(hardware)[1] == pytest.approx(height)
    assert abs(np.corrcoef(responses(hardware, seed=1)[1], height)[0, 1]) < 0.15


def test_each_synapse_has_a_gain_of_its_own(flawless):
    heights = responses(flawless(mismatch={"synapse": 0.1}))[1]
    assert heights.std() / heights.mean() == pytest.approx(0.1, rel=0.12)
    # Unlike a neuron's gain, it averages out over many synapses.
    heights = responses(flawless(mismatch={"synapse": 0.1}), weight=15, sources=16)[1]
    assert heights.std() / heights.mean() == pytest.approx(0.025, rel=0.12)


def test_each_synapse_of_the_pessimistic_chip_has_an_offset_of_its_own(flawless):
    hardware = load_hardware("brainscales2-pessimistic")
    hardware = hardware.updated(chip={"noise": {"membrane_mv": 0}, "limits": {"adc_bits": 20}})
    spreads = [(each := responses(hardware, weight=weight)[1]).std() / each.mean() for weight in (63, 32, 16)]
    # As measured on a real chip; the offset comes on top of a mismatch that explains the first figure alone.
    assert spreads == pytest.approx([0.2, 0.3, 0.57], abs=0.06)
    heights = responses(flawless(mismatch={"synapse_offset_steps": 8}), weight=16, sources=16)[1]
    assert heights.std() / heights.mean() == pytest.approx(8 / 16 / 4, rel=0.12)


def first_spikes(sim, cells, duration_ms):
    cells.record("spikes")
    sim.run(duration_ms)
    neuron, time_ms = cells.spikes()
    return time_ms[np.unique(neuron, return_index=True)[1]]


def relayed(hardware):
    """When each of 60 neurons first fires after one strong spike from a source of its own."""
    sim = Emulator(hardware)
    sim.setup(timestep=0.01, weight_step=(0.5, 0.5))
    cells = sim.Population(60, sim.IF_curr_exp(**{**CELL, "cm": 0.1, "tau_syn_E": 1}))
    sources = sim.Population(60, sim.SpikeSourceArray(spike_times=[[1 + k] for k in range(60)]))
    sim.Projection(sources, cells, sim.OneToOneConnector(), sim.StaticSynapse(weight=300))
    return first_spikes(sim, cells, 65) - 1 - np.arange(60)


def test_each_sender_has_a_delay_of_its_own(flawless):
    exact, spread = relayed(flawless()), relayed(flawless(mismatch={"delay": 0.1}))
    assert exact.std() < 0.005
    assert spread.std() == pytest.approx(0.1, rel=0.25) and spread.mean() == pytest.approx(
        exact.mean(), abs=0.04
    )


def regular_firing(hardware):
    """The times of each neuron's first and second spike, under steady input."""
    sim = Emulator(hardware)
    if sim.chip.conductance:
        cell, step, signs = (
            sim.IF_cond_exp(**COND_CELL, tau_m=20, tau_refrac=2, tau_syn_E=2, tau_syn_I=2),
            5e-4,
            1,
        )
    else:
        cell, step, signs = sim.IF_curr_exp(**CELL, tau_syn_E=2, tau_syn_I=2), 0.5, -1
    sim.setup(weight_step=(step, step))
    cells = sim.Population(32, cell, additional_parameters={"circuits": 2})
    feed(sim, cells, [np.arange(0, 60, 0.5)], (12 if sim.chip.conductance else 30) * step)
    feed(sim, cells, [np.arange(0, 60, 0.5)], signs * 6 * step, "inhibitory")
    cells.record("spikes")
    sim.run(60)
    neuron, time_ms = cells.spikes()
    return np.array([time_ms[neuron == index][:2] for index in range(32)]).T


@pytest.mark.parametrize(
    ("name", "mismatch", "moves_the_first"),
    [
        ("brainscales2", {"v_rest_mv": 20}, True),
        ("brainscales2", {"v_thresh_mv": 20}, True),
        ("brainscales2", {"v_reset_mv": 20}, False),
        ("brainscales2", {"refractory": 0.3}, False),
        ("brainscales2", {"tau_m": 0.2}, True),
        ("brainscales2", {"tau_syn": [0.05, 0]}, True),
        ("brainscales2", {"tau_syn": [0, 0.2]}, True),
        ("brainscales2", {"gain": [0.05, 0]}, True),
        ("brainscales2", {"gain": [0, 0.2]}, True),
        ("brainscales2", {"offset_steps": 1}, True),
        ("brainscales1", {"e_rev_mv": [5, 0]}, True),
        ("brainscales1", {"e_rev_mv": [0, 5]}, True),
    ],
)
def test_each_mismatch_alone_spreads_the_spikes(flawless, name, mismatch, moves_the_first):
    first, second = regular_firing(flawless(name, mismatch=mismatch))
    assert (first.std() > 0.1) if moves_the_first else (first.std() < 0.001)
    assert second.std() > 0.1


def test_the_mean_offset_weakens_every_synapse(flawless):
    weakened = responses(flawless(mismatch={"mean_offset_steps": -3}), weight=13)[1]
    assert weakened == pytest.approx(responses(flawless(), weight=10)[1], rel=1e-3)


def test_a_source_that_reaches_both_halves_takes_twice_as_long_to_send(flawless):
    def arrival_of_the_last(size):
        sim = Emulator(flawless())
        sim.setup(timestep=0.004, weight_step=(0.5, 0.5))
        cells = sim.Population(size, sim.IF_curr_exp(**{**CELL, "cm": 0.1, "tau_syn_E": 1}))
        feed(sim, cells[[0, size - 1]], [[1.0]] * 30, 0.5)
        feed(sim, cells[1:2], [[1.0]], 900)
        return first_spikes(sim, cells, 3).min()

    assert arrival_of_the_last(257) - arrival_of_the_last(256) == pytest.approx(30 / 125, abs=0.005)


def test_weights_are_rounded_and_large_ones_take_several_synapses(flawless):
    heights = [responses(flawless(), weight=weight)[1][0] for weight in (0.4, 1.4, 63, 126)]
    assert heights == pytest.approx(np.array([0, 1, 63, 126]) * heights[1], rel=1e-3)
    responses(flawless(), weight=126, sources=128)
    with pytest.raises(DoesNotFitError, match="258 synapse rows; brainscales2 has 256"):
        responses(flawless(), weight=126, sources=129)


def test_noise_has_the_measured_size_and_never_repeats(flawless):
    sim, traces = Emulator(flawless(noise={"membrane_mv": 2.0})), []
    for _ in range(2):
        sim.setup()
        cells = sim.Population(256, sim.IF_curr_exp(**{**CELL, "tau_m": 21.5}))
        cells.record("v")
        sim.run(200)
        traces.append(voltages(cells) - CELL["v_rest"])
    assert traces[0].std() == pytest.approx(2, rel=0.06)
    assert np.mean(traces[0][430:] * traces[0][:-430]) / 4 == pytest.approx(np.exp(-1), abs=0.07)
    assert abs(np.corrcoef(traces[0].ravel(), traces[1].ravel())[0, 1]) < 0.08


def test_converters_and_timestamps_have_steps(flawless):
    sim = Emulator(flawless(limits={"dac_bits": 4, "adc_bits": 8}, links={"timestamp_ms": 0.25}))
    cells = sim.Population(1, sim.IF_curr_exp(**CELL))
    feed(sim, cells, [np.arange(1, 20, 0.7)], 30)
    cells.record(["spikes", "v"])
    sim.run(25)
    assert voltages(cells)[0, 0] == pytest.approx(6 * 1020 / 15)
    assert np.all(voltages(cells).round(6) % 4 == 0)
    assert len(cells.spikes()[1]) > 1
    assert np.all(cells.spikes()[1] % 0.25 == 0)


def test_busy_links_lose_events(flawless):
    sim = Emulator(flawless())
    cells = sim.Population(200, sim.IF_curr_exp(**{**CELL, "tau_refrac": 30}))
    feed(sim, cells, [[1.0]] * 100, 30)
    cells.record("spikes")
    sim.run(5)
    assert sim.lost["input"] in (100 - 64, 100 - 65)
    assert sim.lost["output"] == 200 - len(cells.spikes()[0])
    assert len(cells.spikes()[0]) in (64, 65)
