"""Statistics of a code rank by rank, from which the hardware's ladders are built."""

import numpy as np

from ..base.types import Floats
from ..errors import InputError
from .code import Code


def peak_scaled_gain(gain: Floats | None, n_atoms: int) -> Floats:
    """Return (atoms,) gains scaled to a maximum of 1, as hardware holds them; ones for None."""
    return np.ones(n_atoms) if gain is None else np.asarray(gain) / np.max(gain)


def rank_quantiles(code: Code, norms: Floats, gain: Floats | None = None, n_quantiles: int = 64) -> Floats:
    """Return (n_spikes, n_quantiles) quantiles of gain × |coefficient| / norm at each rank.

    The probabilities are (i + 0.5) / n_quantiles, and gains are scaled to a maximum of 1. Only spikes
    that were emitted count; a rank that no signal reached gets zeros.

    Args:
        code: the spike lists of the calibration signals.
        norms: (signals,) their Euclidean lengths.
        gain: (atoms,) the gains that they were coded with.
        n_quantiles: values per rank.
    """
    norms = np.asarray(norms, np.float64)
    if norms.shape != code.atoms.shape[:1]:
        raise InputError(
            f"the code has {len(code.atoms)} signals but norms has shape {norms.shape}. Give one norm each."
        )
    strength = np.abs(code.coefficients) / np.where(norms > 0, norms, 1)[:, None]
    if gain is not None:
        strength *= peak_scaled_gain(gain, code.n_atoms)[code.atoms]
    probabilities = (np.arange(n_quantiles) + 0.5) / n_quantiles
    quantiles = np.zeros((code.atoms.shape[1], n_quantiles))
    for rank, fired in enumerate(code.atoms.T >= 0):
        if fired.any():
            quantiles[rank] = np.quantile(strength[fired, rank], probabilities)
    return quantiles
