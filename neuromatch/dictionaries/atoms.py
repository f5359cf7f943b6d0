"""Check an array of atoms, and scale them."""

from typing import Any

import numpy as np

from ..base.limits import check_atoms
from ..base.types import Floats
from ..errors import InputError
from ..inputs.checks import as_rows, numeric_array

_MIN_TELLING_SIZE = 8
_SAFE_ENERGIES = 1e-200, 1e200  # beyond them, squares may overflow or underflow


def unit_atoms(source: Any, subject: str) -> Floats:
    """Return read-only (atoms, samples) rows of unit length."""
    atoms = as_rows(source, subject)
    check_atoms(*atoms.shape)
    with np.errstate(over="ignore", under="ignore"):
        energies = np.vecdot(atoms, atoms)
    if (extreme := energies.clip(*_SAFE_ENERGIES) != energies).any():
        peaks = np.abs(atoms).max(axis=1)
        if zero := np.flatnonzero(peaks == 0).tolist():
            raise InputError(
                f"atom {zero[0]} of {subject} is all zeros (counted from 0; {len(zero):,} in all). "
                "Remove the rows of zeros."
            )
        return unit_atoms(atoms / np.where(extreme, peaks, 1)[:, None], subject)
    lengths = np.sqrt(energies)
    # Unit rows are kept bit for bit, so that saving and loading changes nothing.
    unit = atoms / np.where(np.abs(lengths - 1) < 1e-14, 1, lengths)[:, None]
    unit.flags.writeable = False
    return unit


def bare_atoms(source: Any, subject: str) -> Floats:
    """Return the rows of an array that says nothing about itself: a table, or a stack of square patches."""
    array = numeric_array(source, subject)
    if array.ndim == 3 and array.shape[1] == array.shape[2]:
        array = array.reshape(len(array), -1)
    atoms = as_rows(array, subject)
    # Sizes alone cannot tell: 324 atoms of 16×16, transposed, would pass as 256 atoms of 18×18.
    if _MIN_TELLING_SIZE <= len(atoms) <= atoms.shape[1] and np.abs(atoms).max() < 1:
        columns, rows = (np.allclose(np.linalg.norm(atoms, axis=axis), 1, atol=1e-3) for axis in (0, 1))
        if columns and not rows:
            raise InputError(
                f"{subject} seems to be transposed: its {atoms.shape[1]:,} columns have unit length and "
                f"its {len(atoms):,} rows do not. Give one atom per row."
            )
    return atoms
