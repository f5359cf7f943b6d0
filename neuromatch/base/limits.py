"""The largest jobs accepted. Each is checked before the memory for it is asked for."""

import math
import operator
from numbers import Real
from typing import Any

from ..errors import InputError

MAX_PIXELS = 2**26
"""Pixels in one image (8,192 × 8,192)."""
MAX_VALUES = 2**27
"""Numbers in one array or table, or pixels in all the images of one input."""
MAX_TEXT_BYTES = 2**28
"""Size of a CSV or TSV file."""
MAX_ATOMS = 2**14
MAX_SAMPLES = 2**16
"""Samples in one signal or atom."""
MAX_SPIKES = 2**12
"""Spikes per signal."""
MAX_TOTAL_SPIKES = 2**27
"""Spikes of all signals together."""


def check_limit(subject: str, amount: int, limit: int, unit: str, remedy: str) -> None:
    """Raise an `InputError` that gives the amount, the limit and the remedy, if `amount` is too large."""
    if amount > limit:
        raise InputError(f"{subject} has {amount:,} {unit}; the limit is {limit:,}. {remedy}")


def check_pixels(subject: str, pixels: int) -> None:
    """Refuse an image that is too large."""
    check_limit(subject, pixels, MAX_PIXELS, "pixels", "Crop it, scale it down or split it.")


def check_values(subject: str, values: int) -> None:
    """Refuse an array or table that is too large."""
    check_limit(subject, values, MAX_VALUES, "values", "Split it into smaller parts.")


def check_atoms(n_atoms: int, n_samples: int = 1) -> None:
    """Refuse a dictionary that is too large."""
    check_limit("the dictionary", n_atoms, MAX_ATOMS, "atoms", "Use fewer atoms.")
    check_limit("each atom", n_samples, MAX_SAMPLES, "samples", "Use shorter signals or smaller patches.")
    check_limit("the dictionary", n_atoms * n_samples, MAX_VALUES, "values", "Use fewer or shorter atoms.")


def positive_integer(value: object, what: str) -> int:
    """Return `value` as an int, or raise if it is not a whole number of at least 1."""
    try:
        number = operator.index(value)  # type: ignore[arg-type]
    except TypeError:
        number = 0
    if number < 1 or isinstance(value, bool):
        raise InputError(f"{what} must be a whole number of at least 1, not {value!r}.")
    return number


def positive_number(value: Any, what: str) -> float:
    """Return `value` as a float, or raise if it is not finite and above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{what} must be a number above zero, not {value!r}.")
    return float(value)


def check_spikes(n_spikes: int, n_signals: int = 1, most: int = MAX_SPIKES) -> None:
    """Refuse a number of spikes per signal that is not positive, or too large."""
    n_spikes = positive_integer(n_spikes, "the number of spikes")
    check_limit("each signal", n_spikes, most, "spikes", "Ask for fewer with --spikes.")
    check_limit("the code", n_spikes * n_signals, MAX_TOTAL_SPIKES, "spikes", "Use fewer spikes or signals.")
