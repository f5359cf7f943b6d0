"""Atoms and gains, with what the coders derive from them worked out once."""

from functools import cached_property
from typing import Any

import numpy as np

from ..base.types import Floats
from ..errors import InputError
from ..inputs.checks import frozen


class Basis:
    """Its own copy of (atoms, samples) unit-length atoms and their gains, so that nothing can go stale.

    Attributes:
        bias: (atoms,) the gains scaled to a mean of 1, since only their ratios matter; by default ones.
        tables: room for what one method derives, under a key of its own.
    """

    def __init__(self, atoms: Floats, gain: Floats | None = None) -> None:
        self.atoms = frozen(atoms)
        self.gain = None if gain is None else frozen(gain, np.float64)
        if self.atoms.ndim != 2 or self.atoms.dtype.kind not in "iuf" or not np.isfinite(self.atoms).all():
            raise InputError("the atoms must be finite numbers, one atom per row. Try Coder.prepare.")
        if self.gain is not None and self.gain.shape != (len(self),):
            raise InputError(f"there are {self.gain.size:,} gains for {len(self):,} atoms. Give one each.")
        self.bias: Floats = np.ones(len(self))
        if self.gain is not None:
            self.bias = self.gain / (self.gain.mean() or 1)
        self.tables: dict[Any, Any] = {}

    def __len__(self) -> int:
        return len(self.atoms)

    def holds(self, atoms: Floats, gain: Floats | None) -> bool:
        """Whether these are its atoms and gains. Values are compared, as an array may change in place."""
        if gain is None or self.gain is None:
            return gain is self.gain and same_values(self.atoms, atoms)
        return np.array_equal(self.gain, gain) and same_values(self.atoms, atoms)

    @cached_property
    def doubles(self) -> Floats:
        """The atoms in float64."""
        return self.atoms.astype(np.float64, copy=False)

    @cached_property
    def gram(self) -> Floats:
        """(atoms, atoms) overlaps, in float64."""
        return self.doubles @ self.doubles.T


def same_values(kept: Floats, given: Any) -> bool:
    """Whether `given` is an array of the dtype, shape and values of `kept`."""
    return getattr(given, "dtype", None) == kept.dtype and np.array_equal(kept, given)
