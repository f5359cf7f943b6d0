"""Lists of varying length: where a greedy coder stops, by one threshold or by a bound on the residual.

A spike's *strength* is the size of its coefficient times its atom's gain, with the largest gain taken
as 1. That is what a circuit compares with its levels. A list ends before its first spike that is
weaker than the threshold, even if a stronger one would follow.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base.labels import counted
from ..base.limits import MAX_TOTAL_SPIKES, check_limit, positive_integer, positive_number
from ..base.types import Floats, Ints, Progress, no_progress
from ..errors import InputError
from .blocks import read_block
from .code import Code
from .ranks import peak_scaled_gain

Pursuit = Callable[[Floats, int], Code]
"""Gives the first so many spikes of each signal. Each takes its coefficient's square off the residual."""

_SPIKE = np.dtype([("signal", "i8"), ("rank", "i4"), ("atom", "i4"), ("coefficient", "f8"), ("level", "f8")])
_FIRST_LENGTH = 16
_BLOCK_VALUES = 1 << 20
# The residual's share of a signal's energy is found by subtraction, which is no more exact than this.
_ENERGY_RESOLUTION = 1e-14


@dataclass(frozen=True)
class Stop:
    """When lists end. With `tol` and a threshold, each list ends at whichever comes first.

    Attributes:
        total_spikes: keep this many spikes in all: those above the threshold that gives so many.
        stop_at: the threshold itself, in the signals' units.
        tol: the largest squared norm that a signal's residual may have.
    """

    total_spikes: int | None = None
    stop_at: float | None = None
    tol: float | None = None

    def __post_init__(self) -> None:
        if self.total_spikes is not None and self.stop_at is not None:
            raise InputError("total_spikes and stop_at both set the threshold. Give one of them.")
        if self.total_spikes is not None:
            total = positive_integer(self.total_spikes, "total_spikes")
            check_limit("the code", total, MAX_TOTAL_SPIKES, "spikes", "Ask for fewer.")
        if self.stop_at is not None:
            positive_number(self.stop_at, "stop_at")
        tol = self.tol
        if tol is not None and (
            isinstance(tol, bool) or not isinstance(tol, Real) or not 0 <= tol < math.inf
        ):
            raise InputError(f"tol must be a number of at least 0, not {tol!r}.")


def pursue_until(
    pursuit: Pursuit,
    signals: NDArray[Any],
    n_atoms: int,
    stop: Stop,
    max_spikes: int,
    gain: Floats | None = None,
    progress: Progress = no_progress,
) -> tuple[Code, float]:
    """Return the code, padded with -1 to its longest list, and the threshold (0 if there is none).

    All signals start with short lists, and only those that fill theirs are coded again with longer
    ones. So the work goes with the spikes kept, and not with the longest list.
    """
    total, bias = stop.total_spikes, peak_scaled_gain(gain, n_atoms)
    max_spikes = min(max_spikes, total or max_spikes)
    length = min(max_spikes, math.ceil(2 * total / max(len(signals), 1)) if total else _FIRST_LENGTH)
    spikes, pending = np.empty(0, _SPIKE), np.arange(len(signals))
    excess = np.ones(len(signals))
    while len(pending):
        found = [spikes[~np.isin(spikes["signal"], pending)]]
        block = max(1, _BLOCK_VALUES // max(length, signals.shape[1]))
        for start in range(0, len(pending), block):
            rows = pending[start : start + block]
            batch, norms = read_block(signals, rows, np.dtype(np.float64))
            code = pursuit(batch, length)
            over = _excess(code, norms, stop.tol)
            excess[rows] = over[:, -1]
            found.append(_wanted_spikes(code, rows, bias, over[:, :-1] > 0, stop.stop_at or 0))
            progress(f"coding up to {counted(length, 'spike')}", start + len(rows), len(pending))
        spikes = _strongest(np.concatenate(found), total)
        counts = np.bincount(spikes["signal"], minlength=len(signals))
        _check_size(len(signals), int(counts.max()))
        pending = np.flatnonzero((counts == length) & (excess > 0) & (length < max_spikes))
        length = min(max_spikes, 3 * length)
    threshold = float(spikes["level"].min()) if total and len(spikes) else stop.stop_at or 0.0
    if stop.tol and not threshold:
        _warn_of_missed_tol(int(np.sum(excess > 100 * _ENERGY_RESOLUTION)), max_spikes)
    return _padded(spikes, len(signals), n_atoms), threshold


def _excess(code: Code, norms: Floats, tol: float | None) -> Floats:
    """(signals, ranks + 1): the residual beyond `tol` before each spike and after the last.

    It is a share of the signal's energy. A bound that is too small to resolve is never quite met.
    """
    if tol is None:
        return np.ones((len(norms), code.atoms.shape[1] + 1))
    scale = np.where(norms > 0, norms, 1)[:, None]
    taken = np.cumsum(np.pad((code.coefficients / scale) ** 2, ((0, 0), (1, 0))), axis=1)
    with np.errstate(over="ignore"):
        bound = (math.sqrt(tol) / scale) ** 2
    excess = (norms > 0)[:, None] - taken - bound - _ENERGY_RESOLUTION / 10
    return np.where(bound > _ENERGY_RESOLUTION, excess, np.maximum(excess, _ENERGY_RESOLUTION))


def _wanted_spikes(
    code: Code, rows: Ints, bias: Floats, unfinished: NDArray[np.bool_], threshold: float
) -> NDArray[Any]:
    """A spike's level is the highest threshold that keeps it: the least strength up to its rank."""
    levels = np.minimum.accumulate(np.abs(code.coefficients) * bias[code.atoms] * unfinished, axis=1)
    row, rank = np.nonzero((levels > 0) & (levels >= threshold))
    spikes = np.empty(len(row), _SPIKE)
    spikes["signal"], spikes["rank"], spikes["level"] = rows[row], rank, levels[row, rank]
    spikes["atom"], spikes["coefficient"] = code.atoms[row, rank], code.coefficients[row, rank]
    return spikes


def _strongest(spikes: NDArray[Any], total: int | None) -> NDArray[Any]:
    """Among equal levels the earlier ranks are kept, so that no list has a gap."""
    if total is None or len(spikes) <= total:
        return spikes
    threshold = np.partition(spikes["level"], -total)[-total]
    above, tied = spikes[spikes["level"] > threshold], spikes[spikes["level"] == threshold]
    order = np.lexsort((tied["signal"], tied["rank"]))
    return np.concatenate([above, tied[order[: total - len(above)]]])


def _check_size(n_signals: int, longest: int) -> None:
    remedy = "Stop sooner, or limit each list with n_spikes (--spikes)."
    check_limit(
        "the code, padded to its longest list,", n_signals * longest, MAX_TOTAL_SPIKES, "places", remedy
    )


def _warn_of_missed_tol(n_signals: int, max_spikes: int) -> None:
    if n_signals:
        warnings.warn(
            f"tol was not reached for {counted(n_signals, 'signal')}: the atoms cannot express what is left, "
            f"or not in {counted(max_spikes, 'spike')}.",
            RuntimeWarning,
            stacklevel=2,
        )


def _padded(spikes: NDArray[Any], n_signals: int, n_atoms: int) -> Code:
    chosen = np.full((n_signals, spikes["rank"].max(initial=0) + 1), -1)
    coefficients = np.zeros(chosen.shape)
    chosen[spikes["signal"], spikes["rank"]] = spikes["atom"]
    coefficients[spikes["signal"], spikes["rank"]] = spikes["coefficient"]
    return Code(chosen, coefficients, n_atoms)
