"""A spike list replayed on the float residual: what each spike took, and what the best would have taken."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..base.types import Floats, Ints
from ..coding.code import Code
from ..coding.ranks import peak_scaled_gain
from ..dictionaries.dictionary import Dictionary

_LARGEST_GRAM = 2**22


@dataclass(frozen=True, eq=False)
class Replay:
    """Strengths are correlations times gains, for signals of length 1.

    Attributes:
        true: (signals, ranks) the correlation of the chosen atom with the residual; 0 for no spike.
        chosen: (signals, ranks) its strength, negative if the spike has the wrong sign.
        best: (signals, ranks) the strongest that was available; 0 where no spike was due.
        left: (signals, ranks + 1) the energy left after 0, 1, ... spikes.
        next_best: (signals,) the strongest that is available at the end.
    """

    true: Floats
    chosen: Floats
    best: Floats
    left: Floats
    next_best: Floats


class Replayer:
    """Replays lists of one dictionary, whose atoms may be sparse."""

    def __init__(self, dictionary: Dictionary, total_spikes: int) -> None:
        atoms = self._atoms = dictionary.atoms
        n_atoms, self._is_sparse = atoms.shape[0], sparse.issparse(atoms)
        self._by_sample = sparse.csr_array(atoms.T) if self._is_sparse else atoms.T
        worthwhile = not self._is_sparse and n_atoms**2 <= _LARGEST_GRAM and n_atoms < total_spikes
        self._gram = atoms @ atoms.T if worthwhile else None
        self._nonnegative, self.gain = dictionary.nonnegative, peak_scaled_gain(dictionary.gain, n_atoms)

    def replay(self, unit: Floats, code: Code, turns: Ints) -> Replay:
        """Replay `code` on (signals, samples) of length 1; a signal's first `turns` ranks are its choices."""
        correlation, rows = np.array(unit @ self._by_sample, np.float64, order="C"), np.arange(len(unit))
        true, best = np.zeros(code.atoms.shape), np.zeros(code.atoms.shape)
        for rank, (atom, coefficient) in enumerate(zip(code.atoms.T, code.coefficients.T, strict=True)):
            best[:, rank] = np.where(rank < turns, self._strongest(correlation), 0)
            true[:, rank] = np.where(atom >= 0, correlation[rows, atom], 0)
            correlation -= coefficient[:, None] * self._overlaps(np.maximum(atom, 0))
        sizes = code.coefficients
        chosen = true * np.sign(sizes) * self.gain[code.atoms]
        return Replay(
            true, chosen, best, left_after(sizes * (2 * true - sizes)), self._strongest(correlation)
        )

    def _strongest(self, correlation: Floats) -> Floats:
        strength = (correlation if self._nonnegative else np.abs(correlation)) * self.gain
        return np.asarray(strength.max(axis=1, initial=0))

    def _overlaps(self, atom: Ints) -> Floats:
        if self._gram is not None:
            return np.asarray(self._gram[atom])
        overlaps: Any = self._atoms[atom] @ self._by_sample
        return np.asarray(overlaps.toarray() if self._is_sparse else overlaps)


def left_after(taken: Floats) -> Floats:
    """The (signals, ranks + 1) energy left of 1, as spikes take (signals, ranks) of it."""
    return np.maximum(1 - np.cumsum(np.pad(taken, ((0, 0), (1, 0))), axis=1), 0)
