"""SparseNet's coder (Olshausen and Field 1997): conjugate gradient under a Cauchy prior."""

import numpy as np

from ..base.types import Floats, Ints
from .basis import Basis
from .blocks import code_unit_blocks, strongest, unit_scale
from .code import Code
from .subsets import refit

_RELATIVE_PENALTY = 0.1
_RELATIVE_SIGMA = 0.05


def sparsenet(
    signals: Floats,
    basis: Basis,
    n_spikes: int,
    *,
    penalty: float | None = None,
    sigma: float | None = None,
    n_iterations: int = 50,
) -> Code:
    """Minimise |signal - a @ atoms|² / 2 + penalty × sigma × Σ log(1 + (a / sigma)²).

    No coefficient is ever exactly zero. If `n_spikes` is less than the number of atoms, the largest are
    kept and refitted by least squares, as in Perrinet (2010).

    Args:
        penalty: the steepest slope of the prior, in the signals' units; None for 0.1 of each signal's norm.
            An atom's penalty is divided by its gain, taken relative to the mean gain.
        sigma: the amplitude at which it is steepest; None for 0.05 of each signal's norm.
    """
    atoms, gram, bias = basis.doubles, basis.gram, basis.bias

    def solve(units: Floats, norms: Floats) -> tuple[Ints, Floats]:
        correlations = units @ atoms.T
        sigmas = unit_scale(sigma, _RELATIVE_SIGMA, norms)[:, None]
        weights = (
            unit_scale(penalty, _RELATIVE_PENALTY, norms)[:, None] * sigmas / np.where(bias > 0, bias, 1)
        )
        dense = _descend(correlations * (bias > 0), gram * (bias > 0), weights, sigmas, n_iterations)
        chosen, coefficients = strongest(dense, n_spikes)
        if n_spikes >= len(atoms):
            return chosen, coefficients
        return refit(correlations, gram, [row[row >= 0] for row in chosen], n_spikes)

    return code_unit_blocks(solve, signals, len(atoms), n_spikes)


def _descend(
    correlations: Floats, gram: Floats, weights: Floats, sigmas: Floats, n_iterations: int
) -> Floats:
    """Polak-Ribière on all signals at once, each with its own steps; SciPy would take them one by one."""
    match = correlations  # of each atom with the residual
    coefficients, direction, previous = np.zeros((3, *match.shape))
    for _ in range(n_iterations):
        stiffness = 2 * weights / (sigmas**2 + coefficients**2)
        downhill = match - stiffness * coefficients
        carry = _ratio(np.vecdot(downhill, downhill - previous), np.vecdot(previous, previous))
        direction = downhill + np.maximum(carry, 0) * direction
        inhibition = direction @ gram
        # The parabola with this stiffness lies above the prior, so a step to its minimum always descends.
        step = _ratio(
            np.vecdot(downhill, direction), np.vecdot(direction, inhibition + stiffness * direction)
        )
        coefficients += step * direction
        match -= step * inhibition
        previous = downhill
    return coefficients


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.zeros_like(above), where=below > 0)[:, None]
