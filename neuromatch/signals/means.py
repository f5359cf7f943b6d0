"""Take each signal's mean out, to travel beside the spikes."""

import numpy as np

from ..base.types import Floats
from ..inputs.preprocessing import without_means

_NEGLIGIBLE = 1e-4  # of a signal's peak without its mean


def split_means(values: Floats) -> tuple[Floats, Floats]:
    """Return (signals, samples) `values` without their means, and the (signals,) means.

    A flat signal becomes exactly zero. The means take 32 bits, or 64 if an offset dwarfs what varies on it.
    """
    varying, means = without_means(values, 1), values.mean(axis=1)
    with np.errstate(over="ignore"):
        short = means.astype(np.float32)
    peaks = np.maximum(varying.max(axis=1), -varying.min(axis=1))
    enough = np.abs(short - means) <= _NEGLIGIBLE * np.where(peaks > 0, peaks, np.abs(means))
    return varying, short if enough.all() else means
