"""Long signals keep their precision, or are refused."""

import numpy as np
import pytest
from problems import emulate, random_signals
from scipy.fft import dct

import neuromatch
from neuromatch.quantize.weights import round_with_carry


def tones(n_samples):
    atoms = np.sin(np.pi * np.outer(np.arange(1, 49), np.linspace(0, 1, n_samples)))
    clean = (random_signals(16, 48) * (random_signals(16, 48, seed=2) > 0.8)) @ atoms
    return clean + 0.1 * clean.std(axis=1, keepdims=True) * random_signals(16, n_samples), atoms


def test_a_carry_keeps_every_running_sum_within_half_a_unit():
    rows = 0.3 * random_signals(3, 500)
    rounded = round_with_carry(rows)
    assert (rounded == np.rint(rounded)).all()
    assert np.abs(np.cumsum(rounded - rows, axis=1)).max() <= 0.5


@pytest.mark.slow
@pytest.mark.parametrize("circuit", ["race", "wave"])
def test_long_frames_verify_with_a_carry(circuit, tmp_path):
    plan = neuromatch.plan(*tones(4096), "brian2", 10, hardware="spinnaker", circuit=circuit).plan
    run = neuromatch.Run("brian2", "emulator", "", plan, emulate(plan), {})

    assert plan.program.carry
    assert run.verdict.passed and run.verdict.loss_db < 0.5, run.verdict
    assert type(plan).from_arrays(plan.task, *plan.to_arrays()).run_id == plan.run_id


def test_a_race_that_verifies_without_a_carry_gets_none():
    assert not neuromatch.plan(*tones(1024), "brian2", 4, hardware="spinnaker").plan.program.carry


@pytest.mark.slow
def test_frames_that_no_rounding_saves_are_refused_with_a_length_that_works():
    hardware = neuromatch.load_hardware("spinnaker").updated(ranges={"voltage": 4096})

    def plan(frame):
        atoms = dct(np.eye(frame), norm="ortho", axis=0)[: frame // 8]
        signals = random_signals(16, frame // 8) @ atoms + 0.08 * random_signals(16, frame)
        return neuromatch.plan(signals, atoms, "brian2", frame // 12, hardware=hardware)

    with pytest.raises(neuromatch.DoesNotFitError, match="--frame 128"):
        plan(1024)
    assert plan(128).loss_db < 0.5
