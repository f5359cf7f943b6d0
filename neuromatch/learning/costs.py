"""How good a code is: its error, the papers' costs, and how evenly it uses the atoms."""

import numpy as np

from ..base.types import Floats
from ..coding.code import Code
from ..verify.quality import relative_residual


def usage(code: Code) -> Floats:
    """Return (atoms,) spikes per signal: each atom's probability of firing, repeats aside."""
    return np.bincount(code.atoms.ravel() + 1, minlength=code.n_atoms + 1)[1:] / len(code.atoms)


def usage_entropy(code: Code) -> float:
    """Return the entropy of a spike's address over its maximum, log2(atoms): 1 when use is even."""
    counts = usage(code)
    if code.n_atoms == 1 or not counts.any():
        return 1.0
    shares = counts[counts > 0] / counts.sum()
    return float(-(shares @ np.log(shares)) / np.log(code.n_atoms))


def residual_energy(signals: Floats, atoms: Floats, code: Code) -> float:
    """Return the mean, over non-zero signals, of residual energy / signal energy."""
    return relative_residual(signals, code, atoms)


def cost_c0(signals: Floats, atoms: Floats, code: Code, *, noise: float, bits: float | None = None) -> float:
    """Return the mean of |error|² / (2 noise²) + bits × active atoms (Perrinet 2010, eq. 4).

    `noise` is a standard deviation per sample, in the signals' units. `bits` is the price of one
    active atom, by default log2(atoms).
    """
    bits = np.log2(code.n_atoms) if bits is None else bits
    active = np.count_nonzero(code.dense(), axis=1)
    return float(np.mean(_squared_errors(signals, atoms, code) / (2 * noise**2) + bits * active))


def cost_c1(signals: Floats, atoms: Floats, code: Code, *, noise: float, beta: float, sigma: float) -> float:
    """Return the mean of |error|² / (2 noise²) + beta Σ log(1 + a²/sigma²) (Perrinet 2010, eq. 3)."""
    prior = np.log1p((code.dense() / sigma) ** 2).sum(axis=1)
    return float(np.mean(_squared_errors(signals, atoms, code) / (2 * noise**2) + beta * prior))


def cost_f(
    signals: Floats, atoms: Floats, code: Code, *, bits: float | None = None, mu: float = 1.0
) -> float:
    """Return eq. 6 of Perrinet 2019 as printed: mean of |error|²/2 + bits × active atoms, plus mu × W."""
    return cost_c0(signals, atoms, code, noise=1.0, bits=bits) + mu * wasserstein_spread(code)


def wasserstein_spread(code: Code) -> float:
    """Return W: the earth mover's distances from each atom's |coefficients| to all atoms', summed.

    Zeros count, so both uneven use and uneven amplitudes raise it. It is in the signals' units.
    """
    ascending = np.sort(np.abs(code.dense()), axis=0)
    # Each of an atom's sorted values faces `n_atoms` consecutive values of the sorted pool.
    pool = np.sort(ascending, axis=None).reshape(ascending.shape)
    rows = pool[:, -1] + ascending.max(axis=1) > 0
    total = sum(np.abs(pool[rows] - own[:, None]).sum() for own in ascending[rows].T)
    return float(total / pool.size)


def _squared_errors(signals: Floats, atoms: Floats, code: Code) -> Floats:
    return np.sum((signals - code.reconstruct(atoms)) ** 2, axis=1)
