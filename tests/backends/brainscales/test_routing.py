"""The router's rule, and how networks are made to obey it."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from problems import random_atoms, random_signals

import neuromatch
from neuromatch.base.types import no_progress
from neuromatch.errors import DoesNotFitError
from neuromatch_backends.brainscales.embedded.calibration.choice import choose_neurons
from neuromatch_backends.brainscales.embedded.calibration.procedure import calibrate
from neuromatch_backends.brainscales.embedded.corrections import Calibration
from neuromatch_backends.brainscales.embedded.pruning import prune, synapses_for
from neuromatch_backends.brainscales.embedded.routing import Router, RoutingError
from neuromatch_backends.brainscales.embedded.wiring import pass_circuit, pass_steps, route_refusal
from neuromatch_backends.brainscales.emulator import Emulator
from neuromatch_backends.brainscales.emulator.dialect import connect
from neuromatch_backends.brainscales.planning.lowering import lower

ROUTER = Router(columns=256, buses=4, drivers=32, group_sources=64, group_columns=32)
ALL_FREE = np.full(4, 32)


def refusal(*connections):
    """Each connection is (sender, target, synapses), with inhibitory synapses negative."""
    sender, target, synapses = np.array(connections).T
    return ROUTER.refusal(ROUTER.demands(sender, target, synapses < 0, np.abs(synapses)))


def sources(n, target=0, synapses=1, first=0):
    return [(-1 - first - k, target, synapses) for k in range(n)]


def test_the_built_in_chip_has_this_router():
    assert Emulator().chip.router == Emulator("brainscales2-pessimistic").chip.router == ROUTER
    assert Emulator("spikey").chip.router is Emulator("brainscales1").chip.router is None


def test_each_half_takes_256_sources():
    assert refusal(*sources(256), *sources(256, target=256, first=256)) is None
    assert "1 of the 257 spike sources of half 1" in refusal(*sources(257, target=256))


def test_groups_share_a_bus_but_no_driver():
    def groups(n, cost):
        # In each group one source has 2 * cost - 1 synapses, and the others one each, on other neurons.
        return [(-1 - k, k % 64, 1 if k % 64 else 2 * cost - 1) for k in range(64 * n)]

    assert refusal(*groups(8, 16)) is None
    assert refusal(*groups(8, 17))


def test_each_signs_neediest_neuron_is_paid_for():
    assert refusal((0, 5, 32), (1, 6, -32), (2, 7, 32)) is None
    assert "bus 0 of half 0 need 33" in refusal((0, 5, 33), (1, 6, -32))


@pytest.mark.parametrize(("other", "shares"), [(128, True), (128 + 256, True), (32, False), (256 + 1, False)])
def test_a_neurons_column_decides_its_bus(other, shares):
    # Circuit 257 is in the same group as circuit 0, and reaches another neuron by the same rows.
    assert bool(refusal((0, 5, 34), (other, 6, 32))) == shares


def test_sources_get_what_the_neurons_leave_and_are_never_split():
    neurons = [(32 * bus, 5, 56) for bus in range(4)]
    assert refusal(*neurons, *sources(4, synapses=8)) is None
    assert refusal(*neurons, *sources(1, synapses=9))
    # A later source would fit on a bus that has been passed, but there is no going back.
    assert refusal(*neurons, *sources(4, synapses=5), *sources(1, synapses=4, first=4))


def left_over(steps, free=ALL_FREE, merged=1):
    count = synapses_for(steps, 63)[steps.any(axis=1)] / merged
    sign = np.sign(steps[steps.any(axis=1)])
    return ROUTER.left_over(np.stack([count * (sign > 0), count * (sign < 0)], axis=1), free)


@given(
    st.integers(0, 2**32 - 1),
    st.integers(1, 700),
    st.integers(1, 12),
    st.lists(st.integers(0, 32), min_size=4, max_size=4).filter(any),
    st.sampled_from([1, 2]),
)
def test_pruned_weights_route_and_only_shrink(seed, lines, neurons, free, merged):
    rng, free = np.random.default_rng(seed), np.array(free)
    steps = np.rint(rng.laplace(0, 25, (lines, neurons)) * (rng.random((lines, neurons)) < rng.random()))
    kept = prune(ROUTER, free, steps, np.ones(steps.shape), 63, merged)
    assert not left_over(kept, free, merged)
    assert (kept * steps >= 0).all() and (np.abs(kept) <= np.abs(steps)).all()
    assert left_over(steps, free, merged) or np.array_equal(kept, steps)


def test_pruning_drops_the_smallest_weights_and_spares_the_clock():
    steps = np.r_[130, np.resize([40, -40, 2, -2], 480)][:, None].astype(float)
    worth = np.where(np.arange(len(steps))[:, None], 1, np.inf)
    kept = prune(ROUTER, ALL_FREE, steps, worth, 63, 1)
    assert not left_over(kept)
    np.testing.assert_array_equal(kept[np.abs(steps) > 2], steps[np.abs(steps) > 2])


def design_of(dictionary, refresh):
    signals = None if isinstance(dictionary, str) else random_signals(2, dictionary.shape[1])
    return neuromatch.plan(signals, dictionary, "brainscales", 2, refresh=refresh, limit=2).plan.design


def calibration_of(design, seed):
    """What calibration would find on this emulated chip, read from its hidden parameters."""
    silicon, nominal, rng = (
        Emulator(seed=seed)._silicon,
        Calibration.nominal(design),
        np.random.default_rng(seed),
    )
    place, point = np.arange(design.sizes["match"] + 256), design.parameters["match"]
    real = silicon.neurons(place, {key: np.full(len(place), value) for key, value in point.items()})
    gap = (real["v_thresh"] - real["v_rest"]) / (point["v_thresh"] - point["v_rest"])
    scale = np.array([1000 * gap / silicon.efficacy(sign, place, place, 0 * place, 1000) for sign in (0, 1)])
    scale, gates = np.split(np.minimum(scale, 2.5), [-256], axis=1)
    found = replace(nominal, scale=scale, clock=np.rint(nominal.clock * scale[0]))
    found = replace(found, gates=np.resize(gates[0], nominal.gates.shape))
    return choose_neurons(design, found, np.argsort(rng.random(scale.shape[1]) + np.abs(np.log(scale[0]))))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dictionary", "refresh"),
    [("natural-16", 1), ("natural-8", 1), ("natural-6", 2), (random_atoms(38, 16), 2)],
)
def test_calibrated_networks_route_on_20_chips_and_keep_their_atoms(dictionary, refresh):
    design = design_of(dictionary, refresh)
    for seed in range(20):
        found = calibration_of(design, seed)
        assert route_refusal(design, pass_circuit(design, found, 0)) is None
        if not seed % 5:
            kept, wanted = pass_steps(design, found, 0)["pixels>match"] != 0, design.pass_weights(0)
            assert (wanted[kept] ** 2).sum() > 0.98 * (wanted**2).sum()


@pytest.mark.parametrize(("dictionary", "refresh"), [("natural-8", 1), (random_atoms(8, 8), 2)])
def test_probes_route_even_at_their_largest_weights(dictionary, refresh):
    design, loaded = design_of(dictionary, refresh), []

    def silent(circuit, *_):
        loaded.append(route_refusal(design, circuit))
        return np.empty(0, np.int64), np.empty(0)

    calibrate(silent, design, 0, no_progress)
    assert len(loaded) > 8 and not any(loaded)


@pytest.mark.slow
def test_the_first_neurons_overfill_their_buses_so_others_are_chosen():
    design = design_of("natural-6", 2)
    nominal = Calibration.nominal(design)
    assert "need 51 synapse drivers" in route_refusal(design, pass_circuit(design, nominal, 0))
    chosen = choose_neurons(design, nominal, np.arange(256))
    assert route_refusal(design, pass_circuit(design, chosen, 0)) is None
    assert chosen.neurons[:16].tolist() == list(range(16))
    with pytest.raises(RoutingError, match=r"only \d+ of 72 channels"):
        choose_neurons(design, nominal, np.arange(72))


def test_the_emulator_refuses_a_network_that_was_not_pruned():
    plan = neuromatch.plan(random_signals(2, 256), np.eye(256)[:2] + 0.01, "brainscales", 1).plan
    # Each neuron hears 128 lines, which its rows could hold, but every group has a neuron that hears it all.
    blocks = 9.0 * (np.arange(512)[:, None] // 64 % 4 == np.arange(4))
    design = replace(plan.design, weights={**plan.design.weights, "pixels>match": blocks})
    design = replace(design, samples=np.arange(256)[None])
    circuit = pass_circuit(replace(design, router=None), plan.corrections, 0)
    assert "left over" in route_refusal(design, circuit)
    stimulus = {cells.name: [np.empty(0)] * cells.size for cells in circuit.cells[:2]}
    with pytest.raises(DoesNotFitError, match=r"brainscales2 cannot route the network.*left over"):
        connect(Emulator(), design)(circuit, stimulus, 1.0, 1.0)


@pytest.mark.slow
def test_the_planner_refuses_what_no_pruning_can_route():
    job = neuromatch.plan(random_signals(2, 16), random_atoms(38, 16), "brainscales", 2, refresh=2).plan.task
    assert lower(job, 2).sizes["winner"] == 76
    with pytest.raises(DoesNotFitError, match=r"39 atoms need 78 channels.*connects 76.*at most 38 atoms"):
        design_of(random_atoms(39, 16), 2)
    # With so many groups of neurons, their autapses alone fill the buses.
    split_up = neuromatch.load_hardware("brainscales2").updated(chip={"routing": {"group_columns": 1}})
    with pytest.raises(DoesNotFitError, match=r"channels can be routed.*synapse drivers.*Use --refresh 1"):
        neuromatch.plan(
            random_signals(2, 4), random_atoms(20, 4), "brainscales", refresh=2, hardware=split_up
        )
