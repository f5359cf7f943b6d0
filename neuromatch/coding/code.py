"""The spike list that every coder and every engine produces."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.types import Floats, Ints
from ..errors import InputError


@dataclass(frozen=True, eq=False)
class Code:
    """A sparse code in spike order.

    Attributes:
        atoms: (signals, n_spikes) atom indices; -1 where there is no spike.
        coefficients: (signals, n_spikes) signed amplitudes in the input's units, for unit-length
            atoms; 0 where there is no spike.
        n_atoms: size of the dictionary.
    """

    atoms: Ints
    coefficients: Floats
    n_atoms: int

    @property
    def counts(self) -> Ints:
        """(signals,) the number of spikes in each list."""
        return np.count_nonzero(self.atoms >= 0, axis=1)

    def dense(self) -> Floats:
        """Return (signals, atoms) coefficients. Repeated spikes of one atom add up."""
        dense = np.zeros((len(self.atoms), self.n_atoms), self.coefficients.dtype)
        signal, rank = np.nonzero(self.atoms >= 0)
        np.add.at(dense, (signal, self.atoms[signal, rank]), self.coefficients[signal, rank])
        return dense

    def sparse(self) -> Any:
        """Return `dense` as a SciPy `csr_array`, whose size goes with the number of spikes."""
        matrix = self._spikes(self.coefficients.dtype)
        matrix.sum_duplicates()
        return matrix

    def reconstruct(self, atoms: Any) -> Floats:
        """Return (signals, samples) from unit-length `atoms` of shape (atoms, samples), dense or sparse."""
        if atoms.shape[0] < self.n_atoms:
            raise InputError(
                f"the code is for {self.n_atoms:,} atoms, not {atoms.shape[0]:,}. "
                "Give the atoms that it was made with, one per row."
            )
        spikes = self._spikes(np.float64)
        spikes.resize((len(self.atoms), atoms.shape[0]))
        signals = spikes @ atoms
        return signals.toarray() if hasattr(signals, "toarray") else np.asarray(signals)

    def _spikes(self, dtype: Any) -> Any:
        """A sparse (signals, atoms) matrix with one entry for each spike, in spike order."""
        from scipy.sparse import csr_array

        fired = self.atoms >= 0
        starts = np.concatenate([[0], np.cumsum(fired.sum(axis=1))])
        entries = self.coefficients[fired].astype(dtype, copy=False), self.atoms[fired], starts
        matrix = csr_array(entries, shape=(len(self.atoms), self.n_atoms))
        matrix.check_format()  # SciPy's products trust the indices
        return matrix

    def prefix(self, n_spikes: int) -> "Code":
        """Return the code made of each signal's first `n_spikes` spikes."""
        return Code(self.atoms[:, :n_spikes], self.coefficients[:, :n_spikes], self.n_atoms)

    def _repr_html_(self) -> str:
        from ..drawing.notebook import render_code

        return render_code(self.atoms, self.coefficients, self.n_atoms)
