"""The checked ways in to the coders."""

import os
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base.limits import MAX_TOTAL_SPIKES, check_limit, check_spikes, check_values, positive_integer
from ..base.types import Floats
from ..dictionaries.dictionary import Dictionary, load_dictionary
from ..errors import InputError
from ..inputs.checks import numeric_array
from ..signals import Signals, load_signals
from .blocks import read_block
from .code import Code
from .methods import PENALISED, Coder
from .options import check_option

DEFAULT_SPIKES = 16


def encode(
    signals: Any,
    dictionary: Any,
    n_spikes: int | None = None,
    method: str = "mp",
    nonnegative: bool | None = None,
    gain: Any = None,
    **options: Any,
) -> Code:
    """Code each signal as a short list of atoms, in floating point.

    Args:
        signals: (signals, samples) of any real dtype, one (samples,) signal, or `Signals`. An array is
            coded as it is, with no whitening; a path is read by `load_signals`.
        dictionary: anything that `load_dictionary` takes, such as a name, a file or (atoms, samples).
        n_spikes: length of each list. By default the dictionary's own, or else 16; the methods with a
            `penalty` keep every coefficient unless a number is given.
        method: one of `METHODS`.
        nonnegative: allow positive coefficients only. By default as the dictionary says.
        gain: (atoms,) homeostatic gains, of which only the ratios matter. By default the dictionary's own.
        **options: the method's own, such as `penalty` or `seed`. One that it cannot honour is an error.

    Returns:
        The code, with coefficients in the signals' units, for atoms of unit length. They are float32
        for float32 signals.
    """
    rows, dictionary, nonnegative, gain = _problem(signals, dictionary, nonnegative, gain)
    if n_spikes is None and method in PENALISED:
        n_spikes = len(dictionary.atoms)
        check_limit("the code", n_spikes * len(rows), MAX_TOTAL_SPIKES, "coefficients", "Give n_spikes.")
    else:
        n_spikes = (dictionary.n_spikes or DEFAULT_SPIKES) if n_spikes is None else n_spikes
        check_spikes(n_spikes, len(rows))
    return Coder(method, n_spikes, nonnegative=nonnegative, **options)(rows, dictionary.atoms, gain)


def time_course(
    signals: Any,
    dictionary: Any,
    n_steps: int,
    *,
    method: str = "ista",
    penalty: float | None = None,
    nonnegative: bool | None = None,
    gain: Any = None,
) -> Floats:
    """Return (n_steps, signals, atoms): the thresholding network's activity after each step from rest.

    `method` is "ista" or "fista"; the other arguments are those of `encode`.
    """
    from .lasso import ThresholdNetwork

    if method not in ("ista", "fista"):
        raise InputError(f"method {method!r} has no time course. Use 'ista' or 'fista'.")
    rows, dictionary, nonnegative, gain = _problem(signals, dictionary, nonnegative, gain)
    check_option("penalty", penalty)
    n_steps = positive_integer(n_steps, "n_steps")
    check_values("the time course", n_steps * len(rows) * len(dictionary.atoms))
    rows, norms = read_block(rows, slice(0, None), np.dtype(np.float64))
    norms[norms == 0] = 1
    network = ThresholdNetwork(dictionary.atoms, gain, nonnegative, penalty, accelerated=method == "fista")
    states = network.run(rows / norms[:, None], norms, n_steps, tolerance=0, n_recorded=n_steps)
    states *= norms[:, None]
    return states


def _problem(
    signals: Any, source: Any, nonnegative: bool | None, gain: Any
) -> tuple[NDArray[Any], Dictionary, bool, Floats | None]:
    dictionary = load_dictionary(source)
    if nonnegative not in (None, False, True):
        raise InputError(f"nonnegative must be True or False, not {nonnegative!r}.")
    return (
        _rows(signals, dictionary),
        dictionary,
        dictionary.nonnegative if nonnegative is None else bool(nonnegative),
        dictionary.gain if gain is None else replace(dictionary, gain=gain).gain,
    )


def _rows(signals: Any, dictionary: Dictionary) -> NDArray[Any]:
    """A plain array is neither copied nor scanned here: the coders check each block as they read it."""
    if isinstance(signals, str | os.PathLike | Signals):
        signals = load_signals(signals, dictionary).values
    if not (type(signals) in (np.ndarray, np.memmap) and signals.dtype.kind in "biuf"):
        signals = numeric_array(signals, "the input")
    if signals.ndim not in (1, 2):
        raise InputError(f"the input has shape {signals.shape}. Give one signal per row, each flattened.")
    rows = np.atleast_2d(np.asarray(signals))
    n_atoms, n_samples = dictionary.atoms.shape
    if rows.shape[1] != n_samples:
        if rows.shape[1] == n_atoms:
            remedy = "Transpose the dictionary: atoms are rows."
        elif len(rows) == n_samples:
            remedy = "Transpose the signals: each is a row."
        else:
            remedy = "Give one signal of that length per row; load_signals cuts an image into patches."
        raise InputError(
            f"the signals have {rows.shape[1]:,} samples, but the atoms have {n_samples:,}. {remedy}"
        )
    return rows
