"""The verifier fails on every kind of wrong event, and says where."""

from dataclasses import replace

import numpy as np
import pytest
from problems import emulate, random_atoms, random_signals

import neuromatch
from neuromatch.coding import Code
from neuromatch.coding.reference import matching_pursuit
from neuromatch.network.events import Events
from neuromatch.verify.quality import assess

ATOMS, SIGNALS = random_atoms(24, 16), random_signals(12, 16)
# One event per round, in order: this is signal 5, rank 2.
ROW = 5 * 4 + 2


def deployed(signals=SIGNALS, hardware="spinnaker", **options):
    plan = neuromatch.plan(signals, ATOMS, "brian2", 4, hardware=hardware, **options).plan
    return neuromatch.Run("spinnaker", "emulator", "", plan, replace(emulate(plan), run_id=plan.run_id), {})


@pytest.fixture(scope="module")
def run():
    return deployed()


def verdict_on(run, neuron, time_ms):
    return replace(run, events=Events(np.asarray(neuron, int), np.asarray(time_ms, float))).verdict


def test_shuffled_and_jittered_events_pass(run):
    rng = np.random.default_rng(0)
    order = rng.permutation(48)
    verdict = verdict_on(run, run.events.neuron[order], run.events.time_ms[order] + rng.normal(0, 1e-4, 48))

    assert verdict.passed
    assert verdict.identical == 12
    assert verdict.loss_db == run.verdict.loss_db


def test_no_events_fail(run):
    verdict = verdict_on(run, [], [])
    assert not verdict
    assert verdict.identical == 0
    assert "no events" in verdict.failures[0]


def test_silence_fails_even_for_zero_signals():
    assert not verdict_on(deployed(np.zeros((2, 16))), [], [])


def dropped(neuron, time_ms):
    return np.delete(neuron, ROW), np.delete(time_ms, ROW)


def doubled(neuron, time_ms):
    return np.r_[neuron, neuron[ROW]], np.r_[time_ms, time_ms[ROW]]


def joined(neuron, time_ms):
    return np.r_[neuron, neuron[ROW] ^ 2], np.r_[time_ms, time_ms[ROW] + 2]


def shifted(by):
    return lambda neuron, time_ms: (neuron, time_ms + by * (np.arange(48) == ROW))


def swapped(neuron, time_ms):
    return neuron ^ (np.arange(48) == ROW), time_ms


@pytest.mark.parametrize(
    ("fault", "kind"),
    [
        (dropped, "missing spike"),
        (doubled, "extra spike"),
        (joined, "extra spike"),
        (shifted(1), "late spike"),
        (shifted(0.3), "late spike"),
        (shifted(-1), "early spike"),
        (swapped, "wrong neuron"),
    ],
)
def test_one_wrong_spike_is_found(run, fault, kind):
    verdict = verdict_on(run, *fault(run.events.neuron, run.events.time_ms))

    assert not verdict.passed
    assert verdict.identical == 11
    assert (verdict.divergence.signal, verdict.divergence.rank, verdict.divergence.kind) == (5, 2, kind)
    assert verdict.divergence.expected_neuron == run.events.neuron[ROW]
    assert f"signal 5, rank 2: {kind}" in verdict.failures[0] and "no events" not in repr(verdict)


@pytest.mark.parametrize(("neuron", "time_ms"), [(49, 100), (-1, 100), (0, -5), (0, 1e300)])
def test_a_spike_outside_the_run_fails(run, neuron, time_ms):
    verdict = verdict_on(run, np.r_[run.events.neuron, neuron], np.r_[run.events.time_ms, time_ms])
    assert f"extra spike of neuron {neuron}" in verdict.failures[0]


def test_one_corrupted_lateral_weight_is_found(run):
    first, second = run.events.neuron[:2]
    lateral = run.plan.program.lateral_weights.tolil()
    lateral[first, second] += 20
    broken = replace(run.plan, program=replace(run.plan.program, lateral_weights=lateral.tocsr()))
    verdict = replace(run, events=emulate(broken)).verdict

    assert not verdict.passed
    assert (verdict.divergence.signal, verdict.divergence.rank) == (0, 1)


def test_events_of_another_run_are_recognised(run):
    other = deployed(random_signals(12, 16, seed=9)).events
    assert f"from another run, {other.run_id}" in replace(run, events=other).verdict.failures[0]
    assert any("another run" in line for line in verdict_on(run, other.neuron, other.time_ms).failures)


def test_an_identical_list_from_a_poor_program_fails_the_other_questions():
    verdict = deployed(weight_bits=1).verdict

    assert verdict.identical == 12
    assert [line.split()[0] for line in verdict.failures] == ["Not", "Amplitudes", "The"]


def test_tolerances_come_from_the_hardware_file(run):
    strict = neuromatch.load_hardware("spinnaker").updated(tolerance={"latency": {"min_choice_ratio": 1.0}})
    assert run.verdict.passed
    assert "Not greedy" in deployed(hardware=strict).verdict.failures[0]


@pytest.mark.parametrize(("n_signals", "limit"), [(1, 2.0), (4, 1.0), (16, 0.5), (64, 0.5)])
def test_the_loss_limit_allows_for_scatter_only_in_a_small_sample(n_signals, limit):
    signals = np.vstack([random_signals(n_signals, 16), np.zeros((20, 16))])
    assert neuromatch.plan(signals, ATOMS, "brian2", 4).report()["tolerance"]["max_loss_db"] == limit


def test_float_mp_scores_perfectly():
    gain = np.linspace(0.5, 2, 24)
    code = matching_pursuit(SIGNALS, ATOMS, 4, gain=gain)
    quality = assess(SIGNALS, code, neuromatch.Dictionary(ATOMS, gain))

    assert quality.choice_ratio == pytest.approx(1)
    assert quality.amplitude_error == pytest.approx(0, abs=1e-12)
    assert quality.residual == pytest.approx(quality.reference_residual)
    assert quality.first_spike_agreement == quality.support_overlap == 1


def test_measures_of_a_known_mistake():
    second_best = Code(np.array([[1], [-1]]), np.array([[1.5], [0]]), 2)
    quality = assess(np.array([[4.0, 3.0], [0, 0]]), second_best, neuromatch.Dictionary(np.eye(2)))

    assert quality.choice_ratio == pytest.approx(3 / 4)
    assert quality.amplitude_error == pytest.approx(1 / 2)
    assert quality.loss_db == pytest.approx(10 * np.log10((16 + 1.5**2) / 9))
    assert quality.first_spike_agreement == quality.support_overlap == 0
