"""Float atoms to sparse integer weights, with ON and OFF channels and gains folded in."""

import numpy as np
from scipy import sparse

from ..base.types import Floats
from ..errors import DoesNotFitError

_GRAM_ROWS = 512
# Below this an overlap is rounding noise in the float dictionary, not a weight that was lost.
_NUMERICAL_ZERO = 1e-7


def input_weights(
    atoms: Floats, gain: Floats, scale: float, bits: int | None, signed: bool
) -> tuple[sparse.csr_array, int]:
    """Return the (samples, channels) weights `scale * gain * atom`, and how many were rounded to zero."""
    exact = (gain[:, None] * atoms).T
    rounded, zeroed = _round(exact, scale, _step(np.abs(exact).max() * scale, bits))
    return _channels(rounded, [[1, -1]] if signed else [[1]]), zeroed * (2 if signed else 1)


def lateral_weights(
    atoms: Floats, gain: Floats, scale: float, bits: int | None, signed: bool, most: int
) -> tuple[sparse.csr_array, int]:
    """Return the (channels, channels) weights `scale * gram * gain_j / gain_i`, and how many became zero.

    The Gram matrix is formed a block of rows at a time, so that local atoms cost only their overlaps,
    and a dictionary with more than `most` weights is refused before it fills the memory.
    """
    inverse = np.divide(1, gain, out=np.zeros_like(gain), where=gain > 0)
    starts = range(0, len(atoms), _GRAM_ROWS)

    def block(start: int) -> Floats:
        rows = slice(start, start + _GRAM_ROWS)
        return (inverse[rows, None] * atoms[rows]) @ atoms.T * gain

    step = _step(max(np.abs(block(start)).max() for start in starts) * scale, bits) if bits else 1
    copies = 4 if signed else 1
    blocks, zeroed, kept = [], 0, 0
    for start in starts:
        rounded, lost = _round(block(start), scale, step)
        blocks.append(rounded)
        zeroed += lost
        kept += rounded.nnz * copies
        if kept > most:
            estimate = kept * len(atoms) // min(start + _GRAM_ROWS, len(atoms))
            raise DoesNotFitError(
                f"{len(atoms):,} atoms need about {estimate:,} lateral synapses; the target takes {most:,}. "
                "Use fewer atoms, or a smaller crop."
            )
    return _channels(sparse.vstack(blocks), [[1, -1], [-1, 1]] if signed else [[1]]), zeroed * copies


def _step(peak: float, bits: int | None) -> int:
    """The smallest whole step with which `bits` of magnitude reach `peak`."""
    return max(1, int(np.ceil(peak / (2**bits - 1) - 1e-9))) if bits else 1


def _round(exact: Floats, scale: float, step: int) -> tuple[sparse.csr_array, int]:
    rounded = np.rint(exact * (scale / step)).astype(np.int64) * step
    return sparse.csr_array(rounded), int(
        np.count_nonzero((rounded == 0) & (np.abs(exact) > _NUMERICAL_ZERO))
    )


def _channels(weights: sparse.csr_array, signs: list[list[int]]) -> sparse.csr_array:
    expanded = sparse.csr_array(sparse.kron(weights, np.array(signs), format="csr"), dtype=np.int64)
    expanded.sum_duplicates()
    return expanded
