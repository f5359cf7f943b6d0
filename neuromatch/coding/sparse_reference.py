"""Matching Pursuit for sparse atoms, in plain NumPy: a spike changes only the correlations it overlaps."""

from typing import Any

import numpy as np

from ..base.types import Floats
from .code import Code

_NEGLIGIBLE = 1e-12  # of the signal's norm: rounding error, as in the dense reference


class SparseResidual:
    """What is left of one (samples,) signal, and its correlations with (atoms, samples) CSR `atoms`.

    Args:
        by_sample: `atoms.T.tocsr()`, where several signals share it.
    """

    def __init__(self, signal: Floats, atoms: Any, by_sample: Any = None) -> None:
        self._atoms = atoms
        self._by_sample = atoms.T.tocsr() if by_sample is None else by_sample
        self.values = np.array(signal, np.float64)
        self.correlation: Floats = atoms @ self.values

    @property
    def energy(self) -> float:
        """The squared norm of what is left."""
        return float(self.values @ self.values)

    def subtract(self, atom: int, coefficient: float) -> None:
        """Take one spike out."""
        own = slice(*self._atoms.indptr[atom : atom + 2])
        samples, change = self._atoms.indices[own], coefficient * self._atoms.data[own]
        self.values[samples] -= change
        self.correlation -= change @ self._by_sample[samples]


def sparse_pursuit(
    signals: Floats,
    atoms: Any,
    n_spikes: int,
    *,
    nonnegative: bool = False,
    gain: Floats | None = None,
) -> Code:
    """`matching_pursuit` of (signals, samples) for a SciPy CSR array of unit-length `atoms`."""
    by_sample = atoms.T.tocsr()
    chosen = np.full((len(signals), n_spikes), -1)
    coefficients = np.zeros(chosen.shape)
    for row, signal in enumerate(signals):
        residual = SparseResidual(signal, atoms, by_sample)
        floor = _NEGLIGIBLE * np.sqrt(residual.energy)
        for rank in range(n_spikes):
            strength = np.maximum(residual.correlation, 0) if nonnegative else np.abs(residual.correlation)
            score = strength if gain is None else strength * gain
            winner = int((score >= (1 - _NEGLIGIBLE) * score.max()).argmax())
            if score[winner] == 0 or strength[winner] <= floor:
                break
            chosen[row, rank], coefficients[row, rank] = winner, residual.correlation[winner]
            residual.subtract(winner, coefficients[row, rank])
    return Code(chosen, coefficients, atoms.shape[0])
