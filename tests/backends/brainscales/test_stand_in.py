"""The stand-in is as strict as the vendor's package."""

import numpy as np
import pytest
from pyNN import errors

from neuromatch_backends.brainscales.stand_in import vendor_module


@pytest.fixture
def pynn():
    module = vendor_module()
    module.setup()
    return module


def wire(pynn, connector=None, receptor="excitatory", times=(0.001,), **synapse):
    source = pynn.Population(4, pynn.cells.SpikeSourceArray(spike_times=list(times)))
    cells = pynn.Population(4, pynn.cells.CalibHXNeuronCuba(), initial_values={"v": 1000})
    synapse = pynn.synapses.StaticSynapse(**synapse)
    pynn.Projection(source, cells, connector or pynn.AllToAllConnector(), synapse, receptor_type=receptor)
    cells.record("spikes")
    return cells


def spike_times(pynn, cells, chip_ms=0.05):
    pynn.run(chip_ms)
    return np.concatenate(cells.get_data("spikes").segments[0].spiketrains)


def test_the_stand_in_counts_in_chip_time_and_drops_initial_values(pynn):
    times = spike_times(pynn, wire(pynn, weight=63.0, times=[0.02]))
    assert len(times) and 0.021 < times.min() < 0.03
    with pytest.raises(RuntimeError, match="reset"):
        pynn.run(0.05)
    pynn.reset()
    pynn.run(0.05)


def test_the_stand_in_has_the_vendors_refusals(pynn):
    assert not {"IF_curr_exp", "IF_cond_exp", "DCSource"} & {*vars(pynn), *vars(pynn.cells)}
    with pytest.raises(KeyError):
        pynn.setup(threads=2)
    with pytest.raises(KeyError):
        pynn.cells.CalibHXNeuronCuba(i_offset=1)
    with pytest.raises(ValueError, match="v_thresh"):
        pynn.cells.CalibHXNeuronCuba(v_thresh=-50)
    with pytest.raises(ValueError, match="delay"):
        wire(pynn, weight=1.0, delay=1.0)
    for weight, receptor in (-1.0, "excitatory"), (1.0, "inhibitory"):
        with pytest.raises(errors.ConnectionError):
            wire(pynn, receptor=receptor, weight=weight)
    with pytest.raises(RuntimeError, match="bus"):
        wire(pynn, weight=65 * 63.0)
    with pytest.raises(IndexError):
        wire(pynn, pynn.FromListConnector([(2, 0, 5.0, 0.0), (3, 0, 6.0, 0.0)]))
    cells = wire(pynn, weight=1.0)
    with pytest.raises(NotImplementedError):
        pynn.Projection(cells + wire(pynn), cells, pynn.AllToAllConnector(), pynn.synapses.StaticSynapse())
    pynn.Population(1, pynn.cells.CalibHXNeuronCuba(i_synin_gm_E=300))
    with pytest.raises(AttributeError, match="same"):
        pynn.run(0.01)


def test_the_stand_in_calibrates_before_its_router_refuses(pynn):
    # One neuron's spikes have one bus, of 64 rows.
    cells = wire(pynn, weight=1.0)
    for receptor, weight in ("excitatory", 33 * 63.0), ("inhibitory", -32 * 63.0):
        synapse = pynn.synapses.StaticSynapse(weight=weight)
        pynn.Projection(cells, cells, pynn.OneToOneConnector(), synapse, receptor_type=receptor)
    with pytest.raises(RuntimeError, match="cannot route"):
        pynn.run(0.01)
    assert (pynn.usage["vendor_calibrations"], pynn.usage["chip_runs"]) == (1, 0)


def test_the_stand_in_adds_a_segment_at_each_reset(pynn):
    cells = wire(pynn, weight=63.0)
    pynn.run(0.05)
    pynn.reset()
    pynn.run(0.0005)
    first, last = (np.concatenate(each.spiketrains) for each in cells.get_data("spikes").segments)
    assert len(first) and not len(last)


def test_the_stand_in_calibrates_again_unless_it_has_a_cache(tmp_path):
    def calibrations(cache):
        pynn = vendor_module()
        for _ in range(2):
            pynn.setup(calibration_cache=cache)
            spike_times(pynn, wire(pynn, weight=1.0), 0.001)
            pynn.end()
        return pynn.usage["vendor_calibrations"]

    assert (calibrations([tmp_path]), calibrations([])) == (1, 2)
    with pytest.raises(RuntimeError, match="none of its cache folders can be written"):
        calibrations([tmp_path / "missing"])
