"""Small seeded coding problems that several test modules share."""

import numpy as np
from hypothesis import strategies as st


def random_atoms(n_atoms, n_samples, seed=0):
    atoms = np.random.default_rng(seed).standard_normal((n_atoms, n_samples))
    return atoms / np.linalg.norm(atoms, axis=1, keepdims=True)


def random_signals(n_signals, n_samples, seed=1):
    return np.random.default_rng(seed).standard_normal((n_signals, n_samples))


def awkward_problem():
    """Ten atoms, two of them equal, and signals that include a zero, a single atom and an exact tie."""
    atoms = random_atoms(10, 12)
    atoms[7] = atoms[2]
    atoms[4], atoms[5] = np.eye(12)[:2]
    special = [np.zeros(12), 3 * atoms[1], atoms[4] + atoms[5], 0.01 * atoms[7], -atoms[3]]
    return np.vstack([special, random_signals(5, 12)]), atoms


def drawn_problem(draw, rng, most_atoms):
    """For Hypothesis: atoms that may be alike or equal, and signals that include an atom and a zero."""
    n_atoms, n_samples = draw(st.sampled_from([1, 2, 5, 17, most_atoms])), draw(st.integers(1, 20))
    atoms = rng.standard_normal((n_atoms, n_samples))
    kind = draw(st.sampled_from(["random", "coherent", "repeated", "signs"]))
    if kind == "coherent":
        atoms = atoms[0] + 0.05 * atoms
    elif kind == "repeated":
        atoms = atoms[rng.integers(min(2, n_atoms), size=n_atoms)]
    elif kind == "signs":
        atoms = np.sign(atoms)
    signals = np.vstack([rng.standard_normal((3, n_samples)), atoms[-1], np.zeros(n_samples)])
    return signals, atoms


def emulate(plan, slots_per_run=256):
    """A plan's events from the SpiNNaker emulator, without waiting for sPyNNaker's mapping."""
    from neuromatch.backend import stream
    from neuromatch_backends.spinnaker import emulator
    from neuromatch_backends.spinnaker.embedded.dialect import SpinnakerDialect

    emulator.setup(timestep=1.0, min_delay=1.0)
    try:
        return stream(plan, SpinnakerDialect(emulator, 1.0), slots_per_run=slots_per_run)
    finally:
        emulator.end()
