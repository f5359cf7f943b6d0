"""Float atoms to sparse integer weights, with ON and OFF channels and gains folded in."""

from typing import Any

import numpy as np
from scipy import sparse

from ..base.types import Floats
from ..errors import DoesNotFitError

_GRAM_ROWS = 512
# Below this an overlap is rounding noise in the float dictionary, not a weight that was lost.
_NUMERICAL_ZERO = 1e-7

Matrix = Any
"""A NumPy array or a SciPy `csr_array`, which stays sparse throughout."""


def input_weights(
    atoms: Matrix, gain: Floats, scale: float, bits: int | None, signed: bool, carry: bool = False
) -> tuple[sparse.csr_array, int]:
    """Return the (samples, channels) weights `scale * gain * atom`, and how many were rounded to zero.

    `carry` rounds dense atoms with `round_with_carry`.
    """
    exact = (gain[:, None] * atoms).T
    step = _step(abs(exact).max() * scale, bits)
    rounded, zeroed = _round(exact, scale, step)
    if carry:
        carried = round_with_carry(exact.T * (scale / step)).T
        rounded = _round(carried, step, step)[0]
        zeroed = int(np.count_nonzero((carried == 0) & (np.abs(exact) > _NUMERICAL_ZERO)))
    return by_channel(rounded, signed, rows_too=False), zeroed * (2 if signed else 1)


def lateral_weights(
    atoms: Matrix,
    gain: Floats,
    scale: float,
    bits: int | None,
    signed: bool,
    most: int,
    filters: Matrix | None = None,
) -> tuple[sparse.csr_array, int]:
    """Return the (channels, channels) weights `scale * gram * gain_j / gain_i`, and how many became zero.

    The Gram matrix is formed a block of rows at a time, so that local atoms cost only their overlaps,
    and a dictionary with more than `most` weights is refused before it fills the memory.
    With (atoms, samples) `filters`, the overlaps are those of each atom i with each filter j.
    """
    inverse, n_atoms = np.divide(1, gain, out=np.zeros_like(gain), where=gain > 0), len(gain)
    starts = range(0, n_atoms, _GRAM_ROWS)
    filters = atoms if filters is None else filters
    columns = filters.T.tocsr() if sparse.issparse(filters) else filters.T

    def block(start: int) -> Matrix:
        rows = slice(start, start + _GRAM_ROWS)
        return (inverse[rows, None] * atoms[rows]) @ columns * gain

    step = _step(max(abs(block(start)).max() for start in starts) * scale, bits) if bits else 1
    copies = 4 if signed else 1
    blocks, zeroed, kept = [], 0, 0
    for start in starts:
        rounded, lost = _round(block(start), scale, step)
        blocks.append(by_channel(rounded, signed))
        zeroed += lost
        kept += rounded.nnz * copies
        if kept > most:
            estimate = kept * n_atoms // min(start + _GRAM_ROWS, n_atoms)
            raise DoesNotFitError(
                f"{n_atoms:,} atoms need about {estimate:,} lateral synapses; the target takes {most:,}. "
                "Use fewer atoms, or a smaller crop."
            )
    return sparse.vstack(blocks, format="csr"), zeroed * copies


def round_with_carry(rows: Floats) -> Floats:
    """Round (rows, samples), passing each sample's error on to the next.

    The samples of a long signal are worth about one unit each. Plain rounding then turns a sine into a
    square wave, whose harmonics match other atoms. With a carry, the error is noise of high frequency.
    """
    return np.diff(np.rint(np.cumsum(rows, axis=1)), axis=1, prepend=0)


def by_channel(weights: sparse.csr_array, signed: bool, *, rows_too: bool = True) -> sparse.csr_array:
    """Give each column of atoms, and by default each row, an ON and a negated OFF channel, if `signed`."""
    if not signed:
        return weights
    wide = sparse.csr_array(
        (
            np.column_stack([weights.data, -weights.data]).ravel(),
            np.column_stack([2 * weights.indices, 2 * weights.indices + 1]).ravel(),
            2 * weights.indptr,
        ),
        shape=(weights.shape[0], 2 * weights.shape[1]),
    )
    return with_off_rows(wide) if rows_too else wide


def with_off_rows(weights: sparse.csr_array) -> sparse.csr_array:
    """Follow each row with its negative."""
    doubled = weights[np.arange(weights.shape[0]).repeat(2)]
    doubled.data *= np.resize(np.array([1, -1], np.int8), doubled.shape[0]).repeat(np.diff(doubled.indptr))
    return doubled


def _step(peak: float, bits: int | None) -> int:
    """The smallest whole step with which `bits` of magnitude reach `peak`."""
    return max(1, int(np.ceil(peak / (2**bits - 1) - 1e-9))) if bits else 1


def _round(exact: Matrix, scale: float, step: int) -> tuple[sparse.csr_array, int]:
    exact = sparse.csr_array(exact).sorted_indices()
    whole = np.rint(exact.data * (scale / step)) * step
    zeroed = int(np.count_nonzero((whole == 0) & (np.abs(exact.data) > _NUMERICAL_ZERO)))
    # A whole image has tens of millions of weights, so they are kept narrow where they can be.
    narrow = np.abs(whole).max(initial=0) < 2**31
    parts = exact.indices.astype(np.int32), exact.indptr.astype(np.int32)
    rounded = sparse.csr_array((whole.astype(np.int32 if narrow else np.int64), *parts), shape=exact.shape)
    rounded.eliminate_zeros()
    return rounded, zeroed
