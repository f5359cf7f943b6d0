"""Check an array of atoms, and scale them."""

from typing import Any

import numpy as np

from ..base.limits import check_atoms
from ..base.types import Floats
from ..errors import InputError
from ..inputs.checks import as_rows, numeric_array

_MIN_TELLING_SIZE = 8
_VALUES_AT_ONCE = 8192  # temporary arrays this small stay in the cache


def unit_atoms(source: Any, subject: str) -> Floats:
    """Return read-only (atoms, samples) rows of unit length."""
    atoms = as_rows(source, subject)
    check_atoms(*atoms.shape)
    peaks = np.maximum(atoms.max(axis=1), -atoms.min(axis=1))[:, None]
    if zero := np.flatnonzero(peaks == 0).tolist():
        raise InputError(
            f"atom {zero[0]} of {subject} is all zeros (counted from 0; {len(zero):,} in all). "
            "Remove the rows of zeros."
        )
    # The names of stored runs and sweep points hash the result, so its last bits must never change.
    unit, step = np.empty_like(atoms), max(1, _VALUES_AT_ONCE // atoms.shape[1])
    for rows in (slice(start, start + step) for start in range(0, len(atoms), step)):
        scaled = atoms[rows] / peaks[rows]  # so that squaring can neither overflow nor underflow
        lengths = np.linalg.norm(scaled, axis=1, keepdims=True)
        # Unit rows are kept bit for bit, so that saving and loading changes nothing.
        is_unit = np.abs(lengths * np.minimum(peaks[rows], 2) - 1) < 1e-14
        unit[rows] = np.where(is_unit, atoms[rows], scaled / lengths)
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
