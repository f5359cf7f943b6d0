import gc
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from neuromatch import EngineError, InputError
from neuromatch_backends.spinnaker.emulator import Emulator

GATE = {"tau_m": 1 / 32, "cm": 1 / 32, "v_rest": 0.0, "v_reset": 0.0, "v_thresh": 0.5, "tau_refrac": 0.0}


def gates(sim, size):
    return sim.Population(
        size,
        sim.IF_curr_delta(**GATE),
        initial_values={"v": 0.0},
        additional_parameters={"max_expected_summed_weight": [0.9, 0.9]},
    )


def relay(spike_times, delay=2.0):
    sim = Emulator()
    sim.setup(timestep=1.0)
    sources = sim.Population(len(spike_times), sim.SpikeSourceArray(spike_times=spike_times))
    cells = gates(sim, len(spike_times))
    synapses = sim.Projection(
        sources, cells, sim.OneToOneConnector(), sim.StaticSynapse(weight=0.75, delay=delay)
    )
    cells.record(["spikes", "v"])
    return sim, sources, cells, synapses


def trains(cells, segment=0):
    return [train.magnitude.tolist() for train in cells.get_data().segments[segment].spiketrains]


def test_spikes_come_back_as_neo_trains_and_as_arrays():
    sim, _, cells, _ = relay([[1.0, 4.0], [], [2.5]])
    assert sim.run(10) == 10
    assert trains(cells) == [[3, 6], [], [5]]
    assert [array.tolist() for array in cells.spikes()] == [[0, 2, 0], [3, 5, 6]]
    assert list(cells.get_spike_counts().values()) == [2, 0, 1]
    assert trains(cells[2:]) == [[5]]


def test_a_voltage_is_sampled_before_its_tick():
    sim, _, cells, synapses = relay([[1.0], [2.0]])
    synapses.set(weight=0.25)
    sim.run(3)
    sim.run(4)
    (voltage,) = cells.get_data("v").segments[0].analogsignals
    assert voltage.magnitude.T.tolist() == [[0, 0, 0, 0, 0.25, 0, 0], [0, 0, 0, 0, 0, 0.25, 0]]
    assert cells[1:].get_data("v").segments[0].analogsignals[0].shape == (7, 1)


@pytest.mark.parametrize("convert", [list, np.array])
def test_new_spike_times_take_over_while_old_spikes_are_in_flight(convert):
    sim, sources, cells, _ = relay([[4.0, 8.0], []])
    sim.run_until(5)
    sources.set(spike_times=[convert([1.0]), convert([5.0, 7.0])])
    sim.run_until(20)
    assert trains(cells) == [[6], [7, 9]]
    assert sources.get("spike_times")[1].value.tolist() == [5, 7]


def test_sources_can_be_recorded():
    sim, sources, _, _ = relay([[6.0, 1.0], [2.5]])
    sources.record("spikes")
    sim.run(3)
    sim.run(4)
    assert trains(sources) == [[1, 6], [3]]


def test_reset_starts_a_segment_and_allows_changes():
    sim, _, cells, synapses = relay([[1.0], [1.0]])
    sim.run(5)
    changes = [
        lambda: cells[1:].set(v_thresh=0.8),
        lambda: synapses.set(delay=3.0),
        lambda: gates(sim, 1),
        lambda: cells.initialize(v=0.1),
    ]
    for change in changes:
        with pytest.raises(EngineError, match="reset"):
            change()
    sim.reset()
    for change in changes:
        change()
    sim.run(5)
    assert (trains(cells, 0), trains(cells, 1)) == ([[3], [3]], [[4], []])


def test_standard_connectors_and_views_reach_the_right_cells():
    sim = Emulator()
    sources, cells = sim.Population(2, sim.SpikeSourceArray(spike_times=[[1.0], [5.0]])), gates(sim, 4)
    sim.Projection(sources[1:], cells[[0, 3]], sim.AllToAllConnector(), sim.StaticSynapse(weight=0.6))
    sim.Projection(sources, cells[1:], sim.FromListConnector([(0, 1)]), sim.StaticSynapse(weight=0.6))
    veto = sim.Projection(
        sources, cells, sim.FromListConnector([(1, 3, -0.5, 1.0)]), receptor_type="inhibitory"
    )
    sim.Projection(sources, cells, sim.FromListConnector([]))
    cells.record("spikes")
    sim.run(9)
    assert trains(cells) == [[6], [], [2], []]
    assert veto.get(["weight", "delay"], "list") == [(1, 3, -0.5, 1.0)]
    assert np.nansum(veto.get("weight", "array"), axis=0).tolist() == [0, 0, 0, -0.5]


@pytest.mark.parametrize("row", [(-1, 0), (0, 1)])
def test_a_list_that_names_no_cell_is_refused(row):
    sim, sources, cells, _ = relay([[1.0]])
    with pytest.raises(InputError, match="outside 0 to 0"):
        sim.Projection(sources, cells, sim.FromListConnector([(*row, 0.1, 1.0)]))


def test_simulators_in_threads_share_nothing():
    def run(delay):
        sim, _, cells, _ = relay([[1.0]], delay)
        for _ in range(40):
            sim.run(1)
        return trains(cells)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, range(1, 9))) == [[[1 + delay]] for delay in range(1, 9)]


@pytest.mark.parametrize("discard", ["end", "setup"])
@pytest.mark.slow
def test_a_discarded_network_is_freed(discard):
    sim, *network = relay([[1.0]])
    sim.run(5)
    references = [weakref.ref(part) for part in (*network, sim.kernel)]
    getattr(sim, discard)()
    del network
    gc.collect()
    assert [reference() for reference in references] == [None] * 4


def test_the_module_is_a_pynn_simulator_too():
    import neuromatch_backends.spinnaker.emulator as sim

    sim.setup(timestep=0.5)
    cells = gates(sim, 1)
    cells.set(i_offset=1.0)
    cells.record("spikes")
    sim.run(1.5)
    sim.end()
    assert trains(cells) == [[0, 0.5, 1]]
