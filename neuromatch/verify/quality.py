"""The second and third questions: was each choice greedy, and is the code as good as float MP's?"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..base.types import Floats
from ..coding.code import Code
from ..coding.ranks import peak_scaled_gain
from ..coding.reference import matching_pursuit
from ..dictionaries.dictionary import Dictionary
from ..quantize.program import unit_length

_VALUES_AT_ONCE = 2**19
# Keeps the loss finite where float MP leaves nothing.
_SMALLEST_RESIDUAL = 1e-9


@dataclass(frozen=True)
class Quality:
    """A spike list held against float MP.

    Energies are shares of the signal's, averaged over the non-zero signals.

    Attributes:
        choice_ratio: the chosen atom's correlation over the best available, weighted by the best's energy.
        amplitude_error: RMS error of the amplitudes over the RMS of the true correlations.
        available_energy: the energy that the best choices would have taken.
        residual: energy left after 0, 1, ... n_spikes spikes.
        reference_residual: the same for float MP.
        first_spike_agreement: share of signals whose first atom is float MP's.
        support_overlap: share of float MP's atoms that the list has too.
    """

    choice_ratio: float
    amplitude_error: float
    available_energy: float
    residual: tuple[float, ...]
    reference_residual: tuple[float, ...]
    first_spike_agreement: float
    support_overlap: float

    @property
    def loss_db(self) -> float:
        """The final residual over float MP's."""
        return loss_db(self.residual[-1], self.reference_residual[-1])


def loss_db(residual: float, reference: float) -> float:
    """The ratio of two residual energies, in dB."""
    return float(10 * np.log10(max(residual, _SMALLEST_RESIDUAL) / max(reference, _SMALLEST_RESIDUAL)))


def relative_residual(signals: Floats, code: Code, atoms: Floats) -> float:
    """Residual energy over signal energy, averaged over the non-zero ones of (signals, samples)."""
    norms, left = unit_length(signals)[1], unit_length(signals - code.reconstruct(atoms))[1]
    return float(np.mean((left[norms > 0] / norms[norms > 0]) ** 2)) if norms.any() else 0.0


def assess(signals: Floats, code: Code, dictionary: Dictionary) -> Quality:
    """Replay `code` on the float residual of (signals, samples), and run float MP beside it."""
    totals: dict[str, float] = defaultdict(float)
    batch = max(1, _VALUES_AT_ONCE // max(dictionary.atoms.shape))
    curves = np.zeros((2, code.atoms.shape[1] + 1))
    for start in range(0, len(signals), batch):
        unit, norms = unit_length(signals[start : start + batch])
        rows = start + np.flatnonzero(norms)
        unit, norms = unit[norms > 0], norms[norms > 0]
        ours = Code(code.atoms[rows], code.coefficients[rows] / norms[:, None], code.n_atoms)
        theirs = matching_pursuit(
            unit,
            dictionary.atoms,
            code.atoms.shape[1],
            nonnegative=dictionary.nonnegative,
            gain=dictionary.gain,
        )
        curves[0] += _replay(unit, ours, dictionary, totals)
        curves[1] += np.maximum(len(unit) - np.cumsum(np.r_[0, (theirs.coefficients**2).sum(axis=0)]), 0)
        totals["signals"] += len(unit)
        totals["first"] += int((ours.atoms[:, 0] == theirs.atoms[:, 0]).sum())
        totals["overlap"] += _overlap(ours, theirs)

    def ratio(top: str, bottom: str, if_nothing: float) -> float:
        return float(totals[top] / totals[bottom]) if totals[bottom] else if_nothing

    curves /= max(totals["signals"], 1)
    return Quality(
        choice_ratio=ratio("chosen", "best", 1.0),
        amplitude_error=ratio("error", "true", 0.0) ** 0.5,
        available_energy=ratio("best", "signals", 0.0),
        residual=tuple(curves[0].tolist()),
        reference_residual=tuple(curves[1].tolist()),
        first_spike_agreement=ratio("first", "signals", 1.0),
        support_overlap=ratio("overlap", "signals", 1.0),
    )


def _replay(unit: Floats, code: Code, dictionary: Dictionary, totals: dict[str, float]) -> Floats:
    """Add the sums behind the greedy measures to `totals`; return the summed energy left at each rank."""
    gain = peak_scaled_gain(dictionary.gain, code.n_atoms)
    residual, rows = unit.copy(), np.arange(len(unit))
    energy = [float(len(unit))]
    for atom, coefficient in zip(code.atoms.T, code.coefficients.T, strict=True):
        correlation = residual @ dictionary.atoms.T
        best = ((correlation if dictionary.nonnegative else np.abs(correlation)) * gain).max(
            axis=1, initial=0
        )
        true = np.where(atom >= 0, correlation[rows, atom], 0)
        totals["chosen"] += (true * np.sign(coefficient) * gain[atom]) @ best
        totals["best"] += best @ best
        totals["error"] += (coefficient - true) @ (coefficient - true)
        totals["true"] += true @ true
        residual -= coefficient[:, None] * dictionary.atoms[atom]
        energy.append(float(np.vdot(residual, residual)))
    return np.array(energy)


def _overlap(ours: Code, theirs: Code) -> float:
    total = 0.0
    for mine, wanted in zip(ours.atoms.tolist(), theirs.atoms.tolist(), strict=True):
        support = set(wanted) - {-1}
        total += len(support.intersection(mine)) / len(support) if support else 1.0
    return total
