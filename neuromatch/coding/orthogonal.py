"""Orthogonal Matching Pursuit (Pati et al. 1993) and its optimised form (Rebollo-Neira and Lowe 2002).

Both refit all coefficients by least squares. OMP chooses the atom that best matches the residual;
OOMP chooses the one that leaves the least residual after the refit.
"""

import numpy as np

from ..base.compiling import compiled
from ..base.types import Floats, Ints
from .basis import Basis
from .blocks import code_unit_blocks
from .code import Code
from .subsets import DEPENDENT, NEGLIGIBLE_AMPLITUDE


def omp(signals: Floats, basis: Basis, n_spikes: int) -> Code:
    """Atoms in order of selection, with their final coefficients. Gains bias the selection."""
    return _code(signals, basis, n_spikes, optimised=False, refitted=True)


def oomp(signals: Floats, basis: Basis, n_spikes: int) -> Code:
    """As `omp`, with the optimised selection."""
    return _code(signals, basis, n_spikes, optimised=True, refitted=True)


def orthogonal_steps(signals: Floats, basis: Basis, n_spikes: int, *, optimised: bool) -> Code:
    """The same atoms, each with the signed root of the energy that it took from the residual."""
    return _code(signals, basis, n_spikes, optimised, refitted=False)


def _code(signals: Floats, basis: Basis, n_spikes: int, optimised: bool, refitted: bool) -> Code:
    size = min(n_spikes, *basis.atoms.shape)

    def solve(units: Floats, _norms: Floats) -> tuple[Ints, Floats]:
        return _pursue(units @ basis.doubles.T, basis.gram, basis.bias, size, optimised, refitted)

    return code_unit_blocks(solve, signals, len(basis), n_spikes)


@compiled(nogil=True, error_model="numpy")
def _pursue(
    correlations: Floats, gram: Floats, gain: Floats, n_spikes: int, optimised: bool, refitted: bool
) -> tuple[Ints, Floats]:
    """Gram-Schmidt on the chosen atoms, carried out on their correlations with all the others."""
    n_signals, n_atoms = correlations.shape
    chosen = np.full((n_signals, n_spikes), -1)
    coefficients = np.zeros((n_signals, n_spikes))
    overlaps = np.empty((n_spikes, n_atoms))  # of each orthonormal direction with each atom
    mixture = np.empty(n_spikes)
    for signal in range(n_signals):
        correlation, support, amplitudes = correlations[signal], chosen[signal], coefficients[signal]
        outside = np.diag(gram).copy()  # each atom's energy outside the span of the chosen ones
        rank = 0
        while rank < n_spikes:
            winner, best = -1, 0.0
            for atom in range(n_atoms):
                score = (gain[atom] * correlation[atom]) ** 2
                if optimised:
                    score /= outside[atom]
                if score > best and outside[atom] > DEPENDENT:
                    winner, best = atom, score
            if winner < 0 or abs(correlation[winner]) <= NEGLIGIBLE_AMPLITUDE:
                break
            for earlier in range(rank):
                mixture[earlier] = overlaps[earlier, winner]
            if outside[winner] <= DEPENDENT * (1 + _onto_atoms(mixture, overlaps, support, rank)):
                outside[winner] = 0
                continue
            length = np.sqrt(outside[winner])
            support[rank], amplitudes[rank] = winner, correlation[winner] / length
            direction = overlaps[rank]
            for atom in range(n_atoms):
                direction[atom] = gram[winner, atom] / length
            for earlier in range(rank):
                share = overlaps[earlier, winner] / length
                for atom in range(n_atoms):
                    direction[atom] -= share * overlaps[earlier, atom]
            amplitude = amplitudes[rank]
            for atom in range(n_atoms):
                correlation[atom] -= amplitude * direction[atom]
                outside[atom] -= direction[atom] ** 2
            rank += 1
        if refitted:
            _onto_atoms(amplitudes, overlaps, support, rank)
    return chosen, coefficients


@compiled(nogil=True, error_model="numpy")
def _onto_atoms(values: Floats, overlaps: Floats, support: Ints, count: int) -> float:
    """Turn weights of the orthonormal directions into weights of the chosen atoms; return their energy."""
    energy = 0.0
    for rank in range(count - 1, -1, -1):
        for later in range(rank + 1, count):
            values[rank] -= overlaps[rank, support[later]] * values[later]
        values[rank] /= overlaps[rank, support[rank]]
        energy += values[rank] ** 2
    return energy
