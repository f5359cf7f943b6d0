"""Float Matching Pursuit as the yardstick: for dense or sparse atoms, and for lists of any length."""

from collections.abc import Iterator

import numpy as np

from ..base.types import Floats, Ints
from ..coding.code import Code
from ..coding.reference import matching_pursuit
from ..dictionaries.dictionary import Dictionary

_VALUES_AT_ONCE = 2**19
_SIGNALS_OF_LIKE_LENGTH = 256


def float_code(signals: Floats, dictionary: Dictionary, counts: int | Ints) -> Code:
    """Float MP's code of (signals, samples), with one count of spikes for all or with (signals,) counts."""
    counts = np.broadcast_to(counts, len(signals))
    chosen = np.full((len(signals), counts.max(initial=0)), -1)
    coefficients = np.zeros(chosen.shape)
    for rows in batches(counts, dictionary):
        if width := int(counts[rows].max()):
            code = matching_pursuit(
                signals[rows],
                dictionary.atoms,
                width,
                nonnegative=dictionary.nonnegative,
                gain=dictionary.gain,
            )
            wanted = np.arange(width) < counts[rows, None]
            chosen[rows, :width] = np.where(wanted, code.atoms, -1)
            coefficients[rows, :width] = wanted * code.coefficients
    return Code(chosen, coefficients, dictionary.atoms.shape[0])


def batches(counts: Ints, dictionary: Dictionary) -> Iterator[Ints]:
    """Indices of signals that fit in memory together, and whose (signals,) counts are alike."""
    size = max(1, _VALUES_AT_ONCE // max(dictionary.atoms.shape))
    if len(counts) and np.ptp(counts):
        size = min(size, _SIGNALS_OF_LIKE_LENGTH)
    order = np.argsort(counts, kind="stable")
    return (order[start : start + size] for start in range(0, len(order), size))
