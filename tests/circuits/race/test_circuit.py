"""The quantiser, circuit, schedule and decoder together, on the fixed-point emulator."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import drawn_problem, emulate, random_atoms, random_signals

import neuromatch
from neuromatch.network.pynn_network import Network
from neuromatch_backends.spinnaker import emulator
from neuromatch_backends.spinnaker.embedded.dialect import SpinnakerDialect


@st.composite
def problems(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))
    signals, atoms = drawn_problem(draw, rng, most_atoms=90)
    n_atoms = len(atoms)
    options = {
        "n_spikes": draw(st.integers(1, 7)),
        "amplitude": draw(st.sampled_from(["latency", "rank"])),
        "nonnegative": draw(st.booleans()),
        "gain": draw(st.sampled_from([None, rng.uniform(0.5, 1.5, n_atoms), rng.random(n_atoms) ** 4])),
        "weight_bits": draw(st.sampled_from([None, 1, 4])),
        "ladder_levels": draw(st.integers(2, 30)),
        "delay_steps": draw(st.integers(1, 2)),
    }
    flush = {"flush_cells_per_tick": draw(st.sampled_from([3, 96]))}
    hardware = neuromatch.load_hardware("spinnaker").updated(timing=flush)
    scale = draw(st.sampled_from([1e-6, 1, 1e6]))
    return signals * scale, atoms * rng.uniform(0.1, 10, (n_atoms, 1)), hardware, options


@pytest.mark.slow
@settings(max_examples=120)
@given(problems(), st.integers(1, 3), st.integers(1, 5))
def test_any_accepted_dictionary_gives_the_reference_list(problem, lanes, slots_per_run):
    signals, atoms, hardware, options = problem
    plan = replace(neuromatch.plan(signals, atoms, "brian2", hardware=hardware, **options).plan, lanes=lanes)
    events = emulate(plan, slots_per_run)

    identity = plan.compare(events)
    assert identity.failures == ()
    assert identity.identical == len(signals)
    race = plan.reference()
    wanted = plan.program.decode(race.channel[:5], race.level[:5], np.linalg.norm(signals, axis=1))
    np.testing.assert_array_equal(plan.read(events).code.atoms, wanted.atoms)
    np.testing.assert_allclose(plan.read(events).code.coefficients, wanted.coefficients)


@pytest.mark.slow
@given(problems())
def test_voltages_stay_inside_the_proven_range(problem):
    signals, atoms, hardware, options = problem
    plan = neuromatch.plan(signals, atoms, "brian2", hardware=hardware, **options).plan
    emulator.setup(timestep=1.0, min_delay=1.0)
    dialect = SpinnakerDialect(emulator, 1.0)
    match = Network(dialect, plan.circuit, plan.stimuli()).lanes[0]["match"]
    match.record("v")
    emulator.run(plan.duration_ms)
    voltage = np.asarray(match.get_data("v").segments[0].analogsignals[0]) / dialect.weight_unit
    emulator.end()

    ranges = plan.findings["ranges"]
    assert ranges["lowest_voltage"] <= voltage.min() < voltage.max() <= ranges["highest_voltage"] < 16384
    assert ranges["lowest_voltage"] >= 0


@pytest.mark.parametrize(
    ("options", "run_id"),
    [
        ({}, "run-60b634eb40"),
        ({"amplitude": "rank", "nonnegative": True}, "run-86d9647771"),
        ({"weight_bits": 3, "gain": np.arange(10, 40)}, "run-2cbafa95ae"),
    ],
)
def test_run_ids_are_those_of_the_first_release(options, run_id):
    problem = random_signals(6, 12), random_atoms(30, 12), "brian2", 4
    assert neuromatch.plan(*problem, hardware="spinnaker", **options).plan.run_id == run_id


def test_input_is_spread_evenly_and_completely():
    plan = neuromatch.plan(random_signals(3, 256), random_atoms(4, 256), "brian2", 2).plan
    lines = plan.stimuli()[0]["pixels"]

    assert all((np.diff(ticks) > 0).all() for ticks in lines)
    sent = np.array([len(on) - len(off) for on, off in zip(lines[::2], lines[1::2], strict=True)])
    np.testing.assert_array_equal(sent, plan.counts.sum(axis=0))
    assert np.bincount(np.concatenate(lines)).max() == -(-np.abs(plan.counts).sum(axis=1).max() // 64)


def test_a_code_can_drive_the_next_layer():
    basis, atoms = random_atoms(12, 16, seed=5), random_atoms(24, 16)
    coefficients = random_signals(40, 12)
    plan = neuromatch.plan(coefficients, atoms, "brian2", 4, hardware="spinnaker", basis=basis).plan
    run = neuromatch.Run("spinnaker", "emulator", "", plan, emulate(plan), {})

    assert plan.program.input_weights.shape == (12, 48)
    np.testing.assert_allclose(plan.task.signals.values, coefficients @ basis)
    assert run.verdict.passed, run.verdict
    assert run.verdict.loss_db < 0.2
