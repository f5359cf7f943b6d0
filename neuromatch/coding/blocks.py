"""Signals are converted and checked a block at a time, so that working memory stays flat."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base.types import Floats, Ints
from ..errors import InputError
from ..inputs.checks import numeric_array
from .code import Code

_BLOCK_VALUES = 1 << 18


def signal_rows(signals: Any, shape: tuple[int, ...]) -> NDArray[Any]:
    """Return (signals, samples) for atoms of this shape. A plain array is neither copied nor scanned."""
    if not (type(signals) in (np.ndarray, np.memmap) and signals.dtype.kind in "biuf"):
        signals = numeric_array(signals, "the input")
    if signals.ndim not in (1, 2):
        raise InputError(f"the input has shape {signals.shape}. Give one signal per row, each flattened.")
    rows, (n_atoms, n_samples) = np.atleast_2d(np.asarray(signals)), shape
    if rows.shape[1] == n_samples:
        return rows
    if rows.shape == (n_samples, 1):
        return rows.T
    if len(rows) == n_samples:
        remedy = "Transpose the signals: each is a row."
    elif rows.shape[1] == n_atoms:
        remedy = "Transpose the dictionary: atoms are rows."
    else:
        remedy = (
            f"Give one signal of that length per row. To encode a recording add frame={n_samples}, and give "
            "a grey image as image[None]."
        )
    raise InputError(
        f"the signals have {rows.shape[1]:,} samples, but the atoms have {n_samples:,}. {remedy}"
    )


def working_dtype(signals: NDArray[Any]) -> np.dtype[Any]:
    """Single precision for signals that have no more than that, otherwise double."""
    return np.dtype(np.float32 if signals.dtype.kind == "f" and signals.itemsize <= 4 else np.float64)


def read_block(signals: NDArray[Any], rows: slice | Ints, dtype: np.dtype[Any]) -> tuple[Floats, Floats]:
    """Return `signals[rows]` as contiguous floats, and their norms, which double as the NaN check."""
    batch = np.ascontiguousarray(signals[rows], dtype)
    limits = np.finfo(dtype)
    with np.errstate(all="ignore"):
        energies = np.vecdot(batch, batch)
        norms = np.sqrt(energies)
        doubtful = ~((energies >= limits.tiny) & (energies <= limits.max))
        if doubtful.any():
            norms[doubtful] = np.hypot.reduce(batch[doubtful], axis=1, initial=0)
            usable = norms < limits.max / 16
            if not usable.all():
                row = int(usable.argmin())
                raise _unusable(batch[row], int(np.arange(len(signals))[rows][row]))
    return batch, norms


def _unusable(signal: Floats, index: int) -> InputError:
    finite = np.isfinite(signal)
    if finite.all():
        return InputError(f"signal {index} is too large for {signal.dtype} arithmetic. Scale it down.")
    sample = int(finite.argmin())
    found = "NaN" if np.isnan(signal[sample]) else "an infinite value"
    return InputError(f"signal {index} has {found} at sample {sample} (counted from 0). Replace or drop it.")


def code_unit_blocks(
    solve: Callable[[Floats, Floats], tuple[Ints, Floats]], signals: NDArray[Any], n_atoms: int, n_spikes: int
) -> Code:
    """Assemble a code from `solve(unit-length float64 signals, their former norms)`.

    `solve` never sees a zero signal, and may return fewer than `n_spikes` columns.
    """
    chosen = np.full((len(signals), n_spikes), -1)
    coefficients = np.zeros(chosen.shape, working_dtype(signals))
    block = max(1, _BLOCK_VALUES // max(n_atoms, signals.shape[1]))
    for start in range(0, len(signals), block):
        batch, norms = read_block(signals, slice(start, start + block), np.dtype(np.float64))
        live = np.flatnonzero(norms)
        if len(live):
            found, amplitudes = solve(batch[live] / norms[live, None], norms[live])
            chosen[start + live, : found.shape[1]] = found
            coefficients[start + live, : found.shape[1]] = amplitudes * norms[live, None]
    return Code(chosen, coefficients, n_atoms)


def strongest(dense: Floats, n_spikes: int) -> tuple[Ints, Floats]:
    """Return the atoms and values of each row's largest coefficients, by falling magnitude."""
    order = np.argsort(-np.abs(dense), axis=1, kind="stable")[:, :n_spikes]
    values = np.take_along_axis(dense, order, axis=1)
    return np.where(values != 0, order, -1), values


def unit_scale(absolute: float | None, relative: float, norms: Floats) -> Floats:
    """Return an option's value for each signal once at unit length; `relative` is its default there."""
    return np.full(len(norms), relative) if absolute is None else absolute / norms
