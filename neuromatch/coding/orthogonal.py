"""Orthogonal Matching Pursuit (Pati et al. 1993) and its optimised form (Rebollo-Neira and Lowe 2002).

Both refit all coefficients by least squares. OMP chooses the atom that best matches the residual;
OOMP chooses the one that leaves the least residual after the refit.
"""

import numpy as np

from ..base.compiling import compiled
from ..base.types import Floats, Ints
from .blocks import code_unit_blocks, relative_gain
from .code import Code
from .subsets import DEPENDENT, NEGLIGIBLE_AMPLITUDE


def omp(signals: Floats, atoms: Floats, n_spikes: int, *, gain: Floats | None = None) -> Code:
    """Atoms in order of selection, with their final coefficients. `gain` biases the selection."""
    return _code(signals, atoms, n_spikes, gain, optimised=False)


def oomp(signals: Floats, atoms: Floats, n_spikes: int, *, gain: Floats | None = None) -> Code:
    """As `omp`, with the optimised selection."""
    return _code(signals, atoms, n_spikes, gain, optimised=True)


def _code(signals: Floats, atoms: Floats, n_spikes: int, gain: Floats | None, optimised: bool) -> Code:
    atoms = atoms.astype(np.float64)
    gram, bias = atoms @ atoms.T, relative_gain(gain, len(atoms))

    def solve(units: Floats, _norms: Floats) -> tuple[Ints, Floats]:
        return _pursue(units @ atoms.T, gram, bias, min(n_spikes, *atoms.shape), optimised)

    return code_unit_blocks(solve, signals, len(atoms), n_spikes)


@compiled(nogil=True, error_model="numpy")
def _pursue(
    correlations: Floats, gram: Floats, gain: Floats, n_spikes: int, optimised: bool
) -> tuple[Ints, Floats]:
    """Gram-Schmidt on the chosen atoms, carried out on their correlations with all the others."""
    n_signals, n_atoms = correlations.shape
    chosen = np.full((n_signals, n_spikes), -1)
    coefficients = np.zeros((n_signals, n_spikes))
    overlaps = np.empty((n_spikes, n_atoms))  # of each orthonormal direction with each atom
    for signal in range(n_signals):
        correlation, support, amplitudes = correlations[signal], chosen[signal], coefficients[signal]
        outside = np.diag(gram).copy()  # each atom's energy outside the span of the chosen ones
        count = 0
        for rank in range(n_spikes):
            winner, best = -1, 0.0
            for atom in range(n_atoms):
                score = (gain[atom] * correlation[atom]) ** 2
                if optimised:
                    score /= outside[atom]
                if score > best and outside[atom] > DEPENDENT:
                    winner, best = atom, score
            if winner < 0 or abs(correlation[winner]) <= NEGLIGIBLE_AMPLITUDE:
                break
            length = np.sqrt(outside[winner])
            support[rank], amplitudes[rank], count = winner, correlation[winner] / length, rank + 1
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
        for rank in range(count - 1, -1, -1):
            for later in range(rank + 1, count):
                amplitudes[rank] -= overlaps[rank, support[later]] * amplitudes[later]
            amplitudes[rank] /= overlaps[rank, support[rank]]
    return chosen, coefficients
