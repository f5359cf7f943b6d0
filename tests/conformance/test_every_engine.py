"""Faults that users of neighbouring tools have met, on every engine, analog ones included."""

import numpy as np
import pytest
from problems import random_atoms, random_signals

import neuromatch

pytestmark = pytest.mark.slow


def test_inhibition_keeps_its_sign(run_on):
    atoms = np.array([[1, 0, 0, 0], [0.6, 0.8, 0, 0], [-0.6, 0, 0.8, 0], [0, 0, 0, 1]])
    # Atom 0 wins first. Left alone or pushed the wrong way, its neighbours would beat atom 3.
    signals = np.array([[1, 0, 0, 0.4], [-1, 0, 0, 0.4]])
    run = run_on(signals, atoms, 2)

    assert run.code.atoms.tolist() == [[0, 3], [0, 3]]
    np.testing.assert_allclose(run.code.coefficients, [[1, 0.4], [-1, 0.4]], atol=0.1)


def test_only_zero_signals(run_on):
    run = run_on(np.zeros((2, 4)), random_atoms(4, 4), 2)

    assert run.verdict.passed, run.verdict
    assert (run.code.atoms == -1).all()
    assert not run.code.dense().any()


def test_more_spikes_than_atoms(run_on):
    signals, atoms = random_signals(3, 4), random_atoms(4, 4, seed=3)
    run = run_on(signals, atoms, 10)

    assert run.verdict.passed, run.verdict
    assert (run.code.atoms >= 0).sum(axis=1).max() > 4
    wanted = neuromatch.encode(signals, atoms, 10).reconstruct(atoms)
    assert np.linalg.norm(run.code.reconstruct(atoms) - wanted) < 0.15 * np.linalg.norm(signals)
