"""The LASSO: minimise |signal - a @ atoms|² / 2 + penalty |a|_1.

The penalty is in the signals' units; None means a tenth of each signal's norm. With gains, an atom's
penalty is divided by its gain, taken relative to the mean gain.
"""

import numpy as np

from ..base.compiling import compiled
from ..base.types import Floats, Ints
from .blocks import code_unit_blocks, relative_gain, strongest, unit_scale
from .code import Code

_RELATIVE_PENALTY = 0.1


def ista(
    signals: Floats,
    atoms: Floats,
    n_spikes: int,
    *,
    nonnegative: bool = False,
    gain: Floats | None = None,
    penalty: float | None = None,
    n_iterations: int = 20_000,
    tolerance: float = 1e-6,
) -> Code:
    """Iterative thresholding: a network of soft-threshold neurons with lateral inhibition.

    It runs until no neuron's net drive exceeds `tolerance` times the signal's norm, or for `n_iterations`.
    """
    network = ThresholdNetwork(atoms, gain, nonnegative, penalty, accelerated=False)
    return network.code(signals, n_spikes, n_iterations, tolerance)


def fista(
    signals: Floats,
    atoms: Floats,
    n_spikes: int,
    *,
    nonnegative: bool = False,
    gain: Floats | None = None,
    penalty: float | None = None,
    n_iterations: int = 20_000,
    tolerance: float = 1e-6,
) -> Code:
    """As `ista`, with momentum (Beck and Teboulle 2009) that restarts whenever it points uphill."""
    network = ThresholdNetwork(atoms, gain, nonnegative, penalty, accelerated=True)
    return network.code(signals, n_spikes, n_iterations, tolerance)


def lars(
    signals: Floats,
    atoms: Floats,
    n_spikes: int,
    *,
    nonnegative: bool = False,
    gain: Floats | None = None,
    penalty: float | None = None,
) -> Code:
    """The exact solution, by scikit-learn's least-angle regression."""
    from sklearn.linear_model import lars_path_gram

    bias = relative_gain(gain, len(atoms))
    scaled = atoms * bias[:, None]
    gram = scaled @ scaled.T

    def solve(units: Floats, norms: Floats) -> tuple[Ints, Floats]:
        dense = [
            lars_path_gram(
                correlation,
                gram,
                n_samples=1,
                alpha_min=level,
                method="lasso",
                positive=nonnegative,
                max_iter=10 * len(atoms),
                return_path=False,
            )[2]
            for correlation, level in zip(
                units @ scaled.T, unit_scale(penalty, _RELATIVE_PENALTY, norms), strict=True
            )
        ]
        return strongest(np.array(dense) * bias, n_spikes)

    return code_unit_blocks(solve, signals, len(atoms), n_spikes)


class ThresholdNetwork:
    """One neuron per atom, inhibiting the others by the overlap of their atoms."""

    def __init__(
        self, atoms: Floats, gain: Floats | None, nonnegative: bool, penalty: float | None, accelerated: bool
    ) -> None:
        self._atoms = atoms = atoms.astype(np.float64)
        self._gram = atoms @ atoms.T
        self._step = (
            1 / np.linalg.eigvalsh(atoms.T @ atoms if len(atoms) > atoms.shape[1] else self._gram)[-1]
        )
        with np.errstate(divide="ignore"):
            self._costs = 1 / relative_gain(gain, len(atoms))
        self._nonnegative, self._penalty, self._accelerated = nonnegative, penalty, accelerated

    def code(self, signals: Floats, n_spikes: int, n_iterations: int, tolerance: float) -> Code:
        """The largest activities once the network has settled."""

        def solve(units: Floats, norms: Floats) -> tuple[Ints, Floats]:
            return strongest(self.run(units, norms, n_iterations, tolerance, n_recorded=1)[0], n_spikes)

        return code_unit_blocks(solve, signals, len(self._atoms), n_spikes)

    def run(
        self, units: Floats, norms: Floats, n_iterations: int, tolerance: float, n_recorded: int
    ) -> Floats:
        """Return (n_recorded, signals, atoms): the last states, for signals scaled to unit length."""
        states = np.empty((n_recorded, len(units), len(self._atoms)))
        penalties = unit_scale(self._penalty, _RELATIVE_PENALTY, norms)
        for signal, (drive, penalty) in enumerate(zip(units @ self._atoms.T, penalties, strict=True)):
            upper = self._step * penalty * self._costs
            lower = np.full_like(upper, -np.inf) if self._nonnegative else -upper
            states[:, signal] = _settle(
                drive,
                self._gram,
                self._step,
                lower,
                upper,
                self._accelerated,
                int(n_iterations),
                float(tolerance),
                n_recorded,
            )
        return states


@compiled(nogil=True, fastmath={"reassoc", "contract"})
def _settle(
    drive: Floats,
    gram: Floats,
    step: float,
    lower: Floats,
    upper: Floats,
    accelerated: bool,
    n_iterations: int,
    tolerance: float,
    n_recorded: int,
) -> Floats:
    """Iterate from rest. A neuron is silent while its potential lies between `lower` and `upper`."""
    n_atoms = len(drive)
    states = np.empty((n_recorded, n_atoms))
    activity, ahead = np.zeros(n_atoms), np.zeros(n_atoms)
    potential, change = np.empty(n_atoms), np.empty(n_atoms)
    pace = 1.0
    for iteration in range(n_iterations):
        for atom in range(n_atoms):
            potential[atom] = ahead[atom] + step * drive[atom]
        for source in range(n_atoms):
            if ahead[source] != 0:
                inhibition = step * ahead[source]
                for atom in range(n_atoms):
                    potential[atom] -= inhibition * gram[source, atom]
        unsettled, uphill = 0, 0.0
        for atom in range(n_atoms):
            updated = potential[atom] - min(max(potential[atom], lower[atom]), upper[atom])
            change[atom] = updated - activity[atom]
            activity[atom] = updated
            unsettled += abs(updated - ahead[atom]) > step * tolerance
            uphill += (ahead[atom] - updated) * change[atom]
        if uphill > 0 or not accelerated:
            pace = 1.0
        next_pace = (1 + np.sqrt(1 + 4 * pace**2)) / 2
        momentum, pace = (pace - 1) / next_pace, next_pace
        for atom in range(n_atoms):
            ahead[atom] = activity[atom] + momentum * change[atom]
        slot = iteration - (n_iterations - n_recorded)
        for recorded in range(max(slot, 0), slot + 1 if unsettled else n_recorded):
            for atom in range(n_atoms):
                states[recorded, atom] = activity[atom]
        if not unsettled:
            break
    return states
