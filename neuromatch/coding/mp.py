"""Fast Matching Pursuit: one matrix product, then lateral interactions through the Gram matrix."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..base.compiling import compiled
from ..base.types import Floats, Ints
from .basis import Basis
from .blocks import read_block, working_dtype
from .code import Code
from .reference import NEGLIGIBLE
from .simd import padded_width, padded_zeros, subtract_and_select
from .threads import borrow_blas_threads, map_blocks

_BLOCK = 512
# Signals take turns, so that the processor works on one while it waits for another's Gram row.
_INTERLEAVED = 8


def matching_pursuit(signals: Floats, basis: Basis, n_spikes: int, *, nonnegative: bool = False) -> Code:
    """As `reference.matching_pursuit`, in the precision of `signals` (float32 or float64)."""
    dtype, n_atoms = working_dtype(signals), len(basis)
    chosen = np.empty((len(signals), n_spikes), np.int64)
    coefficients = np.empty(chosen.shape, dtype)
    negligible = max(NEGLIGIBLE, 8 * float(np.finfo(dtype).eps))

    def code_blocks(blocks: Iterable[slice]) -> None:
        scores = padded_zeros(min(_BLOCK, len(signals)), n_atoms, dtype)
        for rows in blocks:
            batch, norms = read_block(signals, rows, dtype)
            np.matmul(batch, weights, out=scores[: len(batch)])
            _pursue(scores, gram, gain, negligible * norms, not nonnegative, chosen[rows], coefficients[rows])

    with borrow_blas_threads(len(signals) // _BLOCK) as n_threads:
        # Inside the hold, or BLAS's own threads would wake, and then spin on the cores that ours need.
        if dtype not in basis.tables:
            basis.tables[dtype] = _tables(basis, dtype)
        weights, gram, gain = basis.tables[dtype]
        map_blocks(code_blocks, len(signals), _BLOCK, n_threads)
    return Code(chosen, coefficients, n_atoms)


def _tables(basis: Basis, dtype: np.dtype[Any]) -> tuple[Floats, Floats, Floats]:
    """The input weights, the Gram matrix and the gains.

    With the gains folded into the weights, the kernel needs no multiplication to compare scores.
    """
    n_atoms, n_samples = basis.atoms.shape
    width, gain = padded_width(n_atoms, dtype), basis.bias.astype(dtype)
    padded, column_gain = np.zeros((width, n_samples), dtype), np.zeros(width, dtype)
    padded[:n_atoms], column_gain[:n_atoms] = basis.atoms, gain
    gram = padded_zeros(width, n_atoms, dtype)
    np.matmul(padded, padded.T, out=gram)  # symmetric, so BLAS does half the work
    if basis.gain is not None:
        gram *= column_gain
        padded *= column_gain[:, None]
    return padded.T, gram, gain


@compiled(nogil=True, error_model="numpy")
def _pursue(
    scores: Floats,
    gram: Floats,
    gain: Floats,
    floors: Floats,
    signed: bool,
    chosen: Ints,
    coefficients: Floats,
) -> None:
    n_signals, n_spikes = chosen.shape
    for first in range(0, n_signals, _INTERLEAVED):
        last = min(first + _INTERLEAVED, n_signals)
        for rank in range(n_spikes):
            for signal in range(first, last):
                previous = max(chosen[signal, rank - 1], 0) if rank else 0
                amount = coefficients[signal, rank - 1] if rank else 0
                winner = subtract_and_select(scores, signal, gram, previous, amount, signed)
                winner = min(winner, len(gain) - 1)
                amplitude = scores[signal, winner] / gain[winner]
                fires = (abs(amplitude) if signed else amplitude) > floors[signal]
                chosen[signal, rank] = winner if fires else -1
                coefficients[signal, rank] = amplitude if fires else 0
