"""Robust PCA (Candès et al. 2011), and its use as a pre-filter (Lörincz et al. 2012)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.limits import positive_number
from ..base.types import Floats
from ..errors import InputError
from .checks import as_rows

_MAX_ITERATIONS = 1000
_RANK_CUTOFF = 1e-3
_SPLIT_ITERATIONS = 100
_SPLIT_BLOCK_VALUES = 1 << 15


def robust_pca(matrix: Any, *, strength: float = 1.0, tolerance: float = 1e-7) -> tuple[Floats, Floats]:
    """Split a matrix into (low rank, sparse), minimising |low|_* + λ |sparse|_1.

    Args:
        matrix: (rows, columns).
        strength: λ in units of the reference value 1 / sqrt(max(rows, columns)). The larger it is,
            the more goes to the low-rank part.
        tolerance: relative error allowed in low + sparse = matrix.
    """
    matrix = as_rows(matrix, "the matrix")
    weight = positive_number(strength, "the RPCA strength") / np.sqrt(max(matrix.shape))
    tolerance = positive_number(tolerance, "the tolerance")
    peak = np.abs(matrix).max()
    if peak == 0:
        return np.zeros_like(matrix), np.zeros_like(matrix)
    matrix = matrix / peak
    size = np.linalg.norm(matrix)
    coupling = matrix.size / (4 * np.abs(matrix).sum())
    sparse, multiplier = np.zeros_like(matrix), np.zeros_like(matrix)
    for _ in range(_MAX_ITERATIONS):
        target = matrix + multiplier / coupling
        low = _shrink_singular_values(target - sparse, 1 / coupling)
        previous, sparse = sparse, _shrink(target - low, weight / coupling)
        gap = matrix - low - sparse
        multiplier += coupling * gap
        if np.linalg.norm(gap) <= tolerance * size:
            break
        # Tightening the coupling before the parts have settled would freeze them short of the optimum.
        if coupling * np.linalg.norm(sparse - previous) < 1e-2 * np.linalg.norm(multiplier):
            coupling *= 1.5
    else:
        raise InputError(f"RPCA did not reach a tolerance of {tolerance:g}. Allow a larger one.")
    return low * peak, sparse * peak


def _shrink(values: Floats, threshold: float) -> Floats:
    return values - np.clip(values, -threshold, threshold)


def _shrink_singular_values(matrix: Floats, threshold: float) -> Floats:
    if len(matrix) < matrix.shape[1]:
        return _shrink_singular_values(matrix.T, threshold).T
    energies: Floats
    directions: Floats
    energies, directions = np.linalg.eigh(matrix.T @ matrix)
    if threshold**2 < 1e-10 * energies[-1]:  # too fine for the squared spectrum, which is much quicker
        _, singular, rows = np.linalg.svd(matrix, full_matrices=False)
        energies, directions = singular**2, rows.T
    kept = energies > threshold**2
    directions = directions[:, kept]
    return (matrix @ directions * (1 - threshold / np.sqrt(energies[kept]))) @ directions.T


@dataclass(frozen=True, eq=False)
class Prefilter:
    """What Robust PCA found typical of some signals; it takes the same out of any new one.

    Attributes:
        basis: (rank, samples) right singular vectors of the low-rank part, strongest first, each
            times the square root of its singular value.
        weight: the λ of the fit.
    """

    basis: Floats
    weight: float

    @classmethod
    def fit(cls, signals: Any, *, strength: float = 0.5) -> "Prefilter":
        """Fit on (signals, samples), each scaled to unit length. For `strength`, see `robust_pca`."""
        units, _ = _unit_rows(as_rows(signals, "the signals"))
        units = units[units.any(axis=1)]
        if not len(units):
            raise InputError("RPCA was given only zero signals. Give some with contrast.")
        low, sparse = robust_pca(units, strength=strength, tolerance=1e-5)
        _, singular, directions = np.linalg.svd(low, full_matrices=False)
        if singular[0] < _RANK_CUTOFF:
            raise InputError(f"at strength {strength:g}, RPCA finds no low-rank part. Raise the strength.")
        if not sparse.any():
            raise InputError(f"at strength {strength:g}, RPCA leaves no sparse part. Lower the strength.")
        kept = singular > _RANK_CUTOFF * singular[0]
        return cls(
            np.sqrt(singular[kept, None]) * directions[kept], float(strength / np.sqrt(max(units.shape)))
        )

    def sparse_part(self, signals: Any) -> Floats:
        """Return the atypical part of (signals, samples), or of one (samples,) signal.

        With the basis held fixed, RPCA's cost separates by signal: the part is x - z @ basis, for the
        z that minimises |z|² / 2 + weight |x - z @ basis|_1, with x at unit length. On the signals of
        the fit, this gives their rows of the sparse matrix.
        """
        units, norms = _unit_rows(as_rows(signals, "the signals"))
        n_samples = self.basis.shape[1]
        if units.shape[1] != n_samples:
            raise InputError(
                f"the signals have {units.shape[1]} samples, but the prefilter was fitted on {n_samples}. "
                "Give one signal of that length per row."
            )
        threshold = 0.3 / np.sqrt(n_samples)
        ridge = threshold / self.weight * np.eye(len(self.basis))
        analysis = np.linalg.solve(self.basis @ self.basis.T + ridge, self.basis).T
        block = max(1, _SPLIT_BLOCK_VALUES // n_samples)
        for start in range(0, len(units), block):
            batch = units[start : start + block]
            sparse, multiplier = np.zeros_like(batch), np.zeros_like(batch)
            for _ in range(_SPLIT_ITERATIONS):
                target = batch + multiplier
                target -= (target - sparse) @ analysis @ self.basis
                multiplier = np.clip(target, -threshold, threshold)
                sparse = target - multiplier
            batch[:] = sparse
        return (units * norms).reshape(np.shape(signals))


def _unit_rows(signals: Floats) -> tuple[Floats, Floats]:
    norms = np.hypot.reduce(signals, axis=1, keepdims=True, initial=0)
    return signals / np.where(norms > 0, norms, 1), norms
