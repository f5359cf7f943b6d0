"""The LASSO: minimise |signal - a @ atoms|² / 2 + penalty |a|_1.

The penalty is in the signals' units; None means a tenth of each signal's norm. With gains, an atom's
penalty is divided by its gain, taken relative to the mean gain.
"""

import warnings

import numpy as np

from ..base.compiling import compiled
from ..base.types import Floats, Ints
from .basis import Basis
from .blocks import code_unit_blocks, strongest, unit_scale
from .code import Code
from .reference import NEGLIGIBLE

_RELATIVE_PENALTY = 0.1
_ITERATIONS, _TOLERANCE = 20_000, 1e-6


def ista(
    signals: Floats,
    basis: Basis,
    n_spikes: int,
    *,
    nonnegative: bool = False,
    penalty: float | None = None,
    n_iterations: int = _ITERATIONS,
    tolerance: float = _TOLERANCE,
) -> Code:
    """Iterative thresholding: a network of soft-threshold neurons with lateral inhibition.

    It runs until no neuron's net drive exceeds `tolerance` times the signal's norm, or for `n_iterations`.
    """
    network = ThresholdNetwork(basis, nonnegative, penalty, accelerated=False)
    return network.code(signals, n_spikes, n_iterations, tolerance)


def fista(
    signals: Floats,
    basis: Basis,
    n_spikes: int,
    *,
    nonnegative: bool = False,
    penalty: float | None = None,
    n_iterations: int = _ITERATIONS,
    tolerance: float = _TOLERANCE,
) -> Code:
    """As `ista`, with momentum (Beck and Teboulle 2009) that restarts whenever it points uphill."""
    network = ThresholdNetwork(basis, nonnegative, penalty, accelerated=True)
    return network.code(signals, n_spikes, n_iterations, tolerance)


def lars(
    signals: Floats,
    basis: Basis,
    n_spikes: int,
    *,
    nonnegative: bool = False,
    penalty: float | None = None,
) -> Code:
    """The exact solution, by scikit-learn's least-angle regression.

    On nearly dependent atoms that can lose its path. Such a signal gets `fista`'s solution instead.
    """
    scaled = basis.doubles * basis.bias[:, None]
    gram = scaled @ scaled.T
    network = ThresholdNetwork(basis, nonnegative, penalty, accelerated=True)

    def solve(units: Floats, norms: Floats) -> tuple[Ints, Floats]:
        dense = np.empty((len(units), len(basis)))
        levels = unit_scale(penalty, _RELATIVE_PENALTY, norms)
        for row, (correlation, level) in enumerate(zip(units @ scaled.T, levels, strict=True)):
            exact = _least_angle(correlation, gram, level, nonnegative)
            dense[row] = network.settled(units[row], norms[row]) if exact is None else exact * basis.bias
        return network.largest(dense, units, norms, n_spikes)

    return code_unit_blocks(solve, signals, len(basis), n_spikes)


def _least_angle(correlation: Floats, gram: Floats, level: float, nonnegative: bool) -> Floats | None:
    """scikit-learn's solution if it meets the conditions of a minimum, and None if not."""
    from sklearn.linear_model import lars_path_gram

    path = {"alpha_min": level, "method": "lasso", "max_iter": 10 * len(gram), "return_path": False}
    with warnings.catch_warnings(action="ignore"):
        try:
            found: Floats = lars_path_gram(correlation, gram, n_samples=1, positive=nonnegative, **path)[2]
        except ValueError:
            return None
        found[np.abs(found) < NEGLIGIBLE] = 0  # what is left of an atom that was dropped
        match = correlation - found @ gram
        silent = (match if nonnegative else np.abs(match)) - level
        error = np.where(found == 0, silent, np.abs(match - level * np.sign(found)))
    return found if error.max() <= 10 * _TOLERANCE else None


class ThresholdNetwork:
    """One neuron per atom, inhibiting the others by the overlap of their atoms."""

    def __init__(self, basis: Basis, nonnegative: bool, penalty: float | None, accelerated: bool) -> None:
        self._basis, atoms = basis, basis.doubles
        if "step" not in basis.tables:
            smaller = atoms.T @ atoms if len(atoms) > atoms.shape[1] else basis.gram
            basis.tables["step"] = 1 / np.linalg.eigvalsh(smaller)[-1]
        with np.errstate(divide="ignore"):
            self._costs = 1 / basis.bias
        self._nonnegative, self._penalty, self._accelerated = nonnegative, penalty, accelerated

    def code(self, signals: Floats, n_spikes: int, n_iterations: int, tolerance: float) -> Code:
        """The largest activities once the network has settled."""

        def solve(units: Floats, norms: Floats) -> tuple[Ints, Floats]:
            return self.largest(self.run(units, norms, n_iterations, tolerance, 1)[0], units, norms, n_spikes)

        return code_unit_blocks(solve, signals, len(self._basis), n_spikes)

    def largest(self, dense: Floats, units: Floats, norms: Floats, n_spikes: int) -> tuple[Ints, Floats]:
        """As `strongest`. If those alone are worse than no code, they settle again without the others."""
        chosen, values = strongest(dense, n_spikes)
        cut = np.flatnonzero(np.count_nonzero(dense, axis=1) > n_spikes)
        left = units[cut] - Code(chosen[cut], values[cut], len(self._basis)).dense() @ self._basis.doubles
        for row in cut[np.vecdot(left, left) > 1]:
            kept = Basis(self._basis.atoms[chosen[row]])
            network = ThresholdNetwork(kept, self._nonnegative, self._penalty, accelerated=True)
            network._costs = self._costs[chosen[row]]
            (order,), (values[row],) = strongest(network.settled(units[row], norms[row])[None], n_spikes)
            chosen[row] = np.where(order >= 0, chosen[row][order], -1)
        return chosen, values

    def settled(self, unit: Floats, norm: float) -> Floats:
        """(atoms,) activities at the end, for one signal scaled to unit length."""
        return self.run(unit[None], np.array([norm]), _ITERATIONS, _TOLERANCE, 1)[0, 0]

    def run(
        self, units: Floats, norms: Floats, n_iterations: int, tolerance: float, n_recorded: int
    ) -> Floats:
        """Return (n_recorded, signals, atoms): the last states, for signals scaled to unit length."""
        basis, step = self._basis, self._basis.tables["step"]
        states = np.empty((n_recorded, len(units), len(basis)))
        penalties = unit_scale(self._penalty, _RELATIVE_PENALTY, norms)
        pace = self._accelerated, int(n_iterations), float(tolerance), n_recorded
        for signal, (drive, penalty) in enumerate(zip(units @ basis.doubles.T, penalties, strict=True)):
            upper = step * penalty * self._costs
            lower = np.full_like(upper, -np.inf) if self._nonnegative else -upper
            states[:, signal] = _settle(drive, basis.gram, step, lower, upper, *pace)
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
