"""The spike list that every coder and every engine produces."""

from dataclasses import dataclass

import numpy as np

from ..base.types import Floats, Ints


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

    def dense(self) -> Floats:
        """Return (signals, atoms) coefficients. Repeated spikes of one atom add up."""
        dense = np.zeros((len(self.atoms), self.n_atoms), self.coefficients.dtype)
        signal, rank = np.nonzero(self.atoms >= 0)
        np.add.at(dense, (signal, self.atoms[signal, rank]), self.coefficients[signal, rank])
        return dense

    def reconstruct(self, atoms: Floats) -> Floats:
        """Return (signals, samples) from unit-length `atoms` of shape (atoms, samples)."""
        signals = np.zeros((len(self.atoms), atoms.shape[1]))
        for chosen, coefficient in zip(self.atoms.T, self.coefficients.T, strict=True):
            signals += coefficient[:, None] * atoms[chosen]
        return signals

    def prefix(self, n_spikes: int) -> "Code":
        """Return the code made of each signal's first `n_spikes` spikes."""
        return Code(self.atoms[:, :n_spikes], self.coefficients[:, :n_spikes], self.n_atoms)

    def _repr_html_(self) -> str:
        from ..drawing.notebook import render_code

        return render_code(self.atoms, self.coefficients, self.n_atoms)
