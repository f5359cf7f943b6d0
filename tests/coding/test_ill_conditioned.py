"""On atoms that are nearly dependent, no coder may do worse than the empty code."""

import numpy as np
import pytest

from neuromatch.coding import METHODS, encode
from neuromatch.coding.methods import PENALISED

N_SAMPLES = 64
TIME = np.linspace(-1, 1, N_SAMPLES)
QUICK = {"cem": {"n_iterations": 3, "population": 10}, "ista": {"n_iterations": 300}}
QUICK |= {"sce": QUICK["cem"], "fista": QUICK["ista"]}


def wavelets(rng):
    z = (TIME - rng.uniform(-1, 1, (70, 1))) / rng.choice([0.1, 0.3, 1, 2], (70, 1))
    return (1 - z**2) * np.exp(-(z**2) / 2)


def near_twins(rng):
    return np.repeat(rng.normal(size=(12, N_SAMPLES)), 4, axis=0) + rng.normal(
        size=(48, N_SAMPLES)
    ) * 10 ** rng.uniform(-9, -3, (48, 1))


def fading_spectrum(rng):
    return rng.normal(size=(50, 24)) * np.logspace(0, -12, 24) @ rng.normal(size=(24, N_SAMPLES))


def powers(rng):
    return (TIME + rng.uniform(0, 1)) ** np.arange(40)[:, None] * rng.choice([-1, 1], (40, 1))


def decays(rng):
    return np.exp(-rng.uniform(0, 8, (40, 1)) * TIME)


def problem(family, seed):
    rng = np.random.default_rng(seed)
    atoms = family(rng)
    atoms /= np.linalg.norm(atoms, axis=1, keepdims=True)
    step = np.where(rng.uniform(-0.8, 0.8) > TIME, 1.0, -0.5)
    return np.array([step, rng.normal(size=N_SAMPLES), atoms[0] - atoms[1] + 1e-6 * step]), atoms, rng


def energy_left(code, signals, atoms):
    return np.sum((signals - code.reconstruct(atoms)) ** 2, axis=1) / np.sum(signals**2, axis=1)


every_family = pytest.mark.parametrize("family", [wavelets, near_twins, fading_spectrum, powers, decays])


@every_family
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.filterwarnings("error")
def test_never_worse_than_the_empty_code(method, family):
    for seed, n_spikes in enumerate([1, 2, 3, 8, 20, 40]):
        signals, atoms, rng = problem(family, seed)
        options = QUICK.get(method, {}) | {"gain": rng.uniform(0.5, 2, len(atoms)) if seed % 2 else None}
        if method in PENALISED:
            options["penalty"] = 10 ** rng.uniform(-5, -1)
        if method in ("mp", "ista", "fista", "lars"):
            options["nonnegative"] = seed % 3 == 0
        signals = signals.astype(np.float32 if seed % 2 else np.float64)
        code = encode(signals, atoms, n_spikes, method, **options)
        assert energy_left(code, signals, atoms).max() <= 1 + 1e-6, (seed, n_spikes)
        assert code.coefficients.min() >= 0 or not options.get("nonnegative")


@every_family
@pytest.mark.parametrize("method", ["mp", "omp", "oomp"])
def test_a_greedy_coder_only_gains_by_more_spikes(method, family):
    for seed in range(5):
        signals, atoms, _ = problem(family, seed)
        left = [
            energy_left(encode(signals, atoms, count, method), signals, atoms) for count in range(1, 64, 4)
        ]
        assert np.diff(left, axis=0).max() < 1e-5
        unbounded = encode(signals, atoms, method=method, total_spikes=100)
        assert energy_left(unbounded, signals, atoms).max() <= 1 + 1e-6


@pytest.mark.parametrize("method", ["omp", "oomp", "sp"])
@pytest.mark.parametrize(("angle", "n_used"), [(1e-4, 2), (1e-6, 1)])
def test_close_atoms_are_both_used_while_rounding_can_tell_them_apart(method, angle, n_used):
    atoms = np.array([[1, 0], [np.cos(angle), np.sin(angle)]])
    code = encode([1.0, 1.0], atoms, 2, method)
    assert code.counts.tolist() == [n_used]
    assert energy_left(code, np.ones((1, 2)), atoms) == pytest.approx(1 - n_used / 2, abs=1e-5)
