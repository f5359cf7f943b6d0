"""What both emulators promise: values read back as used, pieces equal the whole, and the rest is refused."""

import warnings
from itertools import pairwise
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest
from pyNN import mock
from pyNN.errors import RoundingWarning

from neuromatch import EngineError, InputError
from neuromatch_backends.brainscales import emulator as analog
from neuromatch_backends.spinnaker import emulator as digital

SOURCES, CELLS, TICKS = 5, 6, 600


def digital_values(rng):
    dt = float(rng.choice([1.0, 0.5, 0.1]))
    return {
        "timestep": dt,
        "parameters": {
            "tau_m": rng.uniform(5, 30, CELLS) * dt,
            "cm": rng.uniform(0.5, 2, CELLS),
            "v_thresh": rng.uniform(-62, -58, CELLS),
            "i_offset": rng.uniform(0, 0.1, CELLS),
            "tau_refrac": rng.uniform(0, 3, CELLS) * dt,
        },
        "v": rng.uniform(-70, -62, CELLS),
        "weight": rng.uniform(1, 6, (SOURCES, CELLS)),
        "delay": rng.uniform(1, 20, (SOURCES, CELLS)) * dt,
    }


def analog_values(rng):
    sim = analog.Emulator()
    low, high = sim.chip.limits.voltage_mv
    rest, step = (low + high) / 2, sim.weight_step[0]
    return {
        "timestep": sim.get_time_step(),
        "parameters": {
            "tau_m": rng.uniform(2, 4, CELLS),
            "tau_syn_E": rng.uniform(1, 2, CELLS),
            "tau_syn_I": np.full(CELLS, 1.5),
            "tau_refrac": rng.uniform(1, 2, CELLS),
            "cm": np.full(CELLS, sim.chip.limits.cm_nf[1]),
            "v_rest": np.full(CELLS, rest),
            "v_reset": np.full(CELLS, rest),
            "v_thresh": rest + (high - low) * rng.uniform(0.15, 0.2, CELLS),
        },
        "v": np.full(CELLS, rest),
        "weight": rng.uniform(30, 60, (SOURCES, CELLS)) * step,
        "delay": np.full((SOURCES, CELLS), sim.get_min_delay()),
    }


@pytest.fixture(params=["digital", "analog"])
def kind(request):
    return request.param


def draw(kind, seed):
    rng = np.random.default_rng(seed)
    values = (digital_values if kind == "digital" else analog_values)(rng)
    # Bursts with silence between, in which the kernels skip work.
    bursts = rng.choice([10, 200, 410, 520], (SOURCES, 12)) + rng.uniform(0, 40, (SOURCES, 12))
    return values | {"spike_times": list(np.sort(bursts) * values["timestep"])}, rng


def build(kind, values, record=("spikes", "v"), every=None):
    sim = (digital if kind == "digital" else analog).Emulator()
    sim.setup(timestep=values["timestep"])
    model = sim.IF_curr_delta if kind == "digital" else sim.IF_curr_exp
    options = {"max_expected_summed_weight": [100, 100]} if kind == "digital" else {}
    sources = sim.Population(SOURCES, sim.SpikeSourceArray(spike_times=values["spike_times"]))
    cells = sim.Population(
        CELLS, model(**values["parameters"]), initial_values={"v": values["v"]}, additional_parameters=options
    )
    synapse = sim.StaticSynapse(weight=values["weight"], delay=values["delay"])
    synapses = sim.Projection(sources, cells, sim.AllToAllConnector(), synapse, receptor_type="excitatory")
    sources.record("spikes")
    cells.record(list(record), sampling_interval=every)
    return SimpleNamespace(sim=sim, sources=sources, cells=cells, synapses=synapses, dt=values["timestep"])


def spikes(cells, segment=0, **keywords):
    trains = cells.get_data("spikes", **keywords).segments[segment].spiketrains
    return [train.magnitude.tolist() for train in trains]


def outcome(net):
    signals = net.cells.get_data().segments[0].analogsignals
    assert sum(map(len, spikes(net.cells))) > 5, "a silent network proves nothing"
    return spikes(net.sources), spikes(net.cells), [signal.magnitude.tolist() for signal in signals]


def read_back(net, values):
    return values | {
        "parameters": {name: net.cells.get(name, simplify=False) for name in values["parameters"]},
        "v": np.array([cell.get_initial_value("v") for cell in net.cells]),
        "weight": net.synapses.get("weight", "array"),
        "delay": net.synapses.get("delay", "array"),
        "spike_times": [line.value for line in net.sources.get("spike_times")],
    }


@pytest.mark.parametrize("seed", range(3))
def test_a_network_built_from_what_reads_back_is_the_same_network(kind, seed):
    values, _ = draw(kind, seed)
    first = build(kind, values)
    used = read_back(first, values)
    second = build(kind, used)
    for net in first, second:
        net.sim.run(TICKS * net.dt)
    assert outcome(first) == outcome(second)
    assert spikes(first.sources) == [line.tolist() for line in used["spike_times"]]
    np.testing.assert_equal(read_back(second, values), used)
    for name in "weight", "spike_times":
        assert not np.array_equal(used[name], values[name])
    assert not np.array_equal(used["parameters"]["v_thresh"], values["parameters"]["v_thresh"])


def test_spinnakers_values_read_back_on_its_grids():
    values, _ = draw("digital", 0)
    values |= {
        "timestep": 0.5,
        "weight": -0.3,
        "delay": 1.3,
        "v": -65.00001,
        "spike_times": [[0.6]] * SOURCES,
    }
    net = build("digital", values | {"parameters": {"tau_refrac": 0.6, "cm": 0.1}})
    assert net.synapses.get(["weight", "delay"], "list")[0] == (0, 0, 77 / 256, 1.5)
    assert net.cells.get(["tau_refrac", "cm"]) == [1.0, 3277 / 32768]
    assert net.cells[1:].initial_values["v"].evaluate(simplify=True) == -65
    assert net.sources[0].spike_times.value.tolist() == [1.0]
    net.synapses.set(weight=257.0)
    assert net.synapses.get("weight", "list", with_address=False)[0] == 1.0  # it wraps at 16 bits
    net.sim.setup(timestep=0.5, min_delay=1.2)
    assert (net.sim.get_min_delay(), net.sim.get_max_delay()) == (1.0, 16.0)


def test_random_initial_values_read_back_as_drawn():
    net = build("digital", draw("digital", 0)[0])
    net.cells.initialize(v=net.sim.RandomDistribution("uniform", (-70, -63), rng=net.sim.NumpyRNG(0)))
    net.cells[2:4].initialize(v=-80.0)
    net.sim.run(net.dt)
    first_sample = net.cells.get_data("v").segments[0].analogsignals[0].magnitude[0]
    assert [cell.get_initial_value("v") for cell in net.cells] == first_sample.tolist()
    assert first_sample[2:4].tolist() == [-80, -80]


@pytest.mark.parametrize(("dt", "duration", "ticks"), [(1, 0.5, 1), (1, 2.5, 3), (10, 25, 3), (0.1, 0.31, 4)])
def test_a_run_is_rounded_up_to_whole_ticks_with_a_warning(dt, duration, ticks):
    sim = digital.Emulator()
    sim.setup(timestep=dt)
    for runs in range(1, 5):
        with pytest.warns(RoundingWarning):
            assert sim.run(duration) == sim.get_current_time() == pytest.approx(runs * ticks * dt)


def test_floating_point_error_adds_no_tick(kind):
    sim = build(
        kind, draw(kind, 0)[0] | {"timestep": 0.1} | ({"delay": 1.0} if kind == "digital" else {})
    ).sim
    with warnings.catch_warnings():
        warnings.simplefilter("error", RoundingWarning)
        assert [round(sim.run(0.3) / 0.3, 9) for _ in range(50)] == list(range(1, 51))


@pytest.mark.parametrize("record", [("spikes",), ("spikes", "v")])
@pytest.mark.parametrize("seed", range(4))
def test_a_run_in_pieces_with_new_spikes_between_equals_the_run_in_one(kind, record, seed):
    values, rng = draw(kind, seed)
    whole = build(kind, values, record)
    lines = np.maximum(values["spike_times"], read_back(whole, values)["spike_times"])
    whole.sim.run(TICKS * whole.dt)

    pieces = build(kind, values | {"spike_times": [[]] * SOURCES}, record)
    edges = np.r_[0, np.sort(rng.integers(0, TICKS, 40)), TICKS] * whole.dt
    for start, stop in pairwise(edges):
        for index, line in enumerate(lines):
            due = line[(line > start - 1e-9) & (line < stop - 1e-9)]
            # Neither spikes in the past nor those that are withdrawn in time may leave a trace.
            decoys = rng.uniform(-3, 0, 2) * whole.dt + start - 2 * whole.dt, stop + rng.uniform(0, 9, 2)
            given = np.r_[decoys[0][decoys[0] > 0], due, decoys[1]]
            pieces.sources[index : index + 1].set(spike_times=given)
        pieces.sim.run_until(stop)
    assert outcome(pieces) == outcome(whole)


def test_recordings_that_are_fetched_and_cleared_add_up_to_the_whole(kind):
    values, _ = draw(kind, 1)
    whole, pieces = (build(kind, values, every=6.9 * values["timestep"]) for _ in range(2))
    whole.sim.run(TICKS * whole.dt)
    segments = []
    for ticks in 25, 200, 10, TICKS - 235:
        pieces.sim.run(ticks * whole.dt)
        segments += pieces.cells.get_data(clear=True).segments
    (expected,) = whole.cells.get_data("v").segments[0].analogsignals
    assert float(expected.sampling_period) == pytest.approx(7 * whole.dt)
    signals = [segment.analogsignals[0] for segment in segments]
    np.testing.assert_array_equal(np.concatenate([each.magnitude for each in signals]), expected.magnitude)
    np.testing.assert_allclose(
        np.concatenate([each.times.magnitude for each in signals]), expected.times.magnitude
    )
    for index, train in enumerate(spikes(whole.cells)):
        np.testing.assert_allclose(
            np.concatenate([each.spiketrains[index].magnitude for each in segments]), train
        )


def test_segments_before_a_reset_keep_what_was_asked_for(kind):
    net = build(kind, draw(kind, 1)[0])
    net.sim.run(net.dt)
    net.cells.get_data(clear=True)
    net.sim.run(TICKS * net.dt)
    trains, (v,) = spikes(net.cells), net.cells.get_data("v").segments[0].analogsignals
    net.sim.reset()
    assert spikes(net.cells[2:4]) == trains[2:4]
    (part,) = net.cells[2:4].get_data("v").segments[0].analogsignals
    np.testing.assert_array_equal(part.magnitude, v.magnitude[:, 2:4])
    assert part.array_annotations["channel_index"].tolist() == [2, 3]
    net.sim.run(net.dt)
    assert len((net.sources + net.cells).get_data().segments) == 2
    assert spikes(net.cells) == trains


def test_recordings_outlast_the_next_setup(kind):
    net = build(kind, draw(kind, 1)[0])
    net.sim.run(TICKS * net.dt)
    before = outcome(net)
    net.sim.setup()
    assert outcome(net) == before


def connect(net, *rows, **keywords):
    return net.sim.Projection(net.sources, net.cells, net.sim.FromListConnector(rows, **keywords))


def all_to_all(net, pre, post, *arguments, **keywords):
    return net.sim.Projection(pre, post, net.sim.AllToAllConnector(), *arguments, **keywords)


REFUSED = {
    "cell type": (lambda net: net.sim.SpikeSourcePoisson(), "offers: IF_.*SpikeSourceArray"),
    "foreign cell type": (lambda net: net.sim.Population(1, mock.IF_curr_exp()), "offers: IF_"),
    "connector": (lambda net: net.sim.SmallWorldConnector, "offers: AllToAllConnector"),
    "plasticity": (lambda net: net.sim.STDPMechanism, "StaticSynapse"),
    "foreign synapse": (
        lambda net: all_to_all(net, net.sources, net.cells, mock.TsodyksMarkramSynapse(delay=1.0)),
        "offers: StaticSynapse",
    ),
    "current": (lambda net: net.cells.inject(None), "i_offset"),
    "variable": (lambda net: net.cells.record(["v", "gsyn_exc"]), "offers: spikes, v"),
    "a source's voltage": (lambda net: net.sources.record("v"), r"offers: spikes\."),
    "reading a variable": (lambda net: net.cells.get_data("w"), "offers: spikes, v"),
    "sampling": (lambda net: net.cells.record("v", sampling_interval=-1), "above zero"),
    "initial value": (lambda net: net.cells.initialize(u=1.0), "offers: v"),
    "attribute": (lambda net: net.synapses.get("U", "list"), "offers: weight, delay"),
    "setting an attribute": (lambda net: net.synapses.set(U=1), "offers: weight, delay"),
    "column": (lambda net: connect(net, (0, 0, 1), column_names=["U"]), "offers: weight, delay"),
    "connection": (lambda net: net.synapses[0], "offers: get, set"),
    "half a cell": (lambda net: connect(net, (0.5, 0, 1, 1)), "whole number"),
    "no cell": (lambda net: connect(net, (0, CELLS)), "outside 0 to 5"),
    "onto a source": (lambda net: all_to_all(net, net.cells, net.sources), "no synapses"),
    "empty population": (lambda net: net.sim.Population(0, net.sim.SpikeSourceArray()), "at least one"),
    "a misspelt option": (lambda net: net.sim.setup(dt=1.0), "Write timestep"),
    "timestep": (lambda net: net.sim.setup(timestep=float("inf")), "above zero"),
    "for ever": (lambda net: net.sim.run(None), "finite"),
    "backwards": (lambda net: net.sim.run(-0.01), "at least 0"),
    "the past": (lambda net: net.sim.run_until(-5), "in the past"),
}


def test_what_is_not_offered_is_refused_and_leaves_no_trace(kind):
    values, _ = draw(kind, 2)
    plain, tried = build(kind, values), build(kind, values)
    for call, remedy in REFUSED.values():
        with pytest.raises(InputError, match=remedy):
            call(tried)
    with pytest.raises(InputError, match="another emulator's"):
        all_to_all(tried, plain.sources, tried.cells)
    with pytest.raises(EngineError, match=r"Call run\(\) first"):
        tried.cells.get_data()
    for net in plain, tried:
        net.sim.run(TICKS * net.dt)
        net.sim.reset()
    assert outcome(tried) == outcome(plain)
    assert not hasattr(tried.sim, "Izhikevich")


def test_a_recording_cannot_start_in_the_middle_of_a_run(kind):
    net = build(kind, draw(kind, 2)[0], record=["spikes"])
    net.sim.run(net.dt)
    net.cells.record("spikes")
    with pytest.raises(EngineError, match="only spike_times can change"):
        net.cells.record("v")
    net.sim.run(TICKS * net.dt)
    assert outcome(net)[2] == []


def test_a_network_that_has_ended_or_was_interrupted_does_not_run(kind, monkeypatch):
    net = build(kind, draw(kind, 2)[0])
    net.sim.run(net.dt)
    monkeypatch.setattr(net.sim.kernel, "advance", Mock(side_effect=KeyboardInterrupt))
    with pytest.raises(KeyboardInterrupt):
        net.sim.run(net.dt)
    with pytest.raises(EngineError, match="cut short"):
        net.sim.run(net.dt)
    net.sim.end()
    with pytest.raises(EngineError, match=r"after end\(\)"):
        net.sim.run(net.dt)


def test_the_modules_are_simulators_that_let_the_options_of_others_through(kind):
    sim = digital if kind == "digital" else analog
    with pytest.warns(UserWarning, match="ignores threads"):
        assert sim.setup(threads=1) == 0
    assert "SpikeSourceArray" in sim.list_standard_models()


@pytest.mark.parametrize("module", [analog, digital])
def test_a_script_may_import_everything_and_is_told_what_is_offered(module):
    script = {}
    exec(f"from {module.__name__} import *\nsetup(); cells = Population(1, SpikeSourceArray())", script)
    for line in (
        "cells.spinnaker_get_data('spikes')",
        "SpikeSourceArray([1.0])",
        "Projection(cells, cells, AllToAllConnector(), download_synapses=True)",
    ):
        with pytest.raises(InputError, match="It offers: "):
            exec(line, script)
