"""The checked ways in to the coders."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..base.limits import check_values, positive_integer
from ..base.types import Floats, Progress, no_progress
from ..dictionaries.dictionary import Dictionary, is_made_to_measure
from ..errors import InputError
from ..signals import READING, load_problem
from .basis import Basis
from .blocks import read_block, signal_rows
from .code import Code
from .coder import atoms_and_gain, is_nonnegative, suited_coder
from .methods import chosen_method
from .options import check_option
from .recent import recent_basis, recent_dictionary
from .whole_images import encode_whole


def encode(
    signals: Any,
    dictionary: Any = None,
    n_spikes: int | None = None,
    method: str = "mp",
    nonnegative: bool | None = None,
    gain: Any = None,
    *,
    total_spikes: int | None = None,
    stop_at: float | None = None,
    tol: float | None = None,
    progress: Progress = no_progress,
    **options: Any,
) -> Code:
    """Code each signal as a short list of atoms, in floating point.

    Args:
        signals: (signals, samples) of any real dtype, or one (samples,) signal, which are coded as they
            are; or anything else that `load_problem` reads, such as an image, a sound or `Signals`. A code
            holds no means or scales, so call `load_problem` first if the input is to be rebuilt.
        dictionary: anything that `load_problem` takes, such as a name, a file or (atoms, samples).
        n_spikes: length of each list. By default the dictionary's own, or else 16; the methods with a
            `penalty` keep every coefficient. With one of the next three rules it is the longest list.
        method: one of `METHODS`. `coder=` means the same.
        nonnegative: allow positive coefficients only. By default as the dictionary says.
        gain: (atoms,) homeostatic gains, of which only the ratios matter. By default the dictionary's own.
        total_spikes: spend this many spikes on all signals together, by one threshold.
        stop_at: end each list before its first coefficient below this, in the signals' units. Gains,
            with the largest taken as 1, weigh the coefficients here too.
        tol: end each list once the residual's *squared* norm is at most this, as in scikit-learn's OMP.
            These three rules are for mp, omp and oomp.
        progress: called with (stage, done, total).
        **options: the method's own, such as `penalty` or `seed`; one that it cannot honour is an error.
            Also the reading options of `load_problem`, such as `frame`, `colour` or `stride`.

    Returns:
        The code, with coefficients in the signals' units, for atoms of unit length. They are float32
        for a float32 table. Lists that vary in length are padded with atom -1.
    """
    method, options = chosen_method(method, options)
    reading = {name: options.pop(name) for name in READING if name in options}
    rows, atoms = _problem(signals, dictionary, reading, progress)
    options = {"total_spikes": total_spikes, "stop_at": stop_at, "tol": tol} | options
    if atoms.tiling is not None:
        settings = {"method": method, "nonnegative": is_nonnegative(atoms, nonnegative), "gain": gain}
        return encode_whole(rows, atoms, n_spikes, progress=progress, **settings, **options)  # type: ignore[arg-type]
    coder = suited_coder(atoms, n_spikes, method, nonnegative, options)
    return coder._code(rows, recent_basis(*atoms_and_gain(atoms, gain)), progress)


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
    rows, atoms = _problem(signals, dictionary, {}, no_progress)
    basis = Basis(*atoms_and_gain(atoms, gain))
    rows = signal_rows(rows, atoms.shape)
    check_option("penalty", penalty)
    n_steps = positive_integer(n_steps, "n_steps")
    check_values("the time course", n_steps * len(rows) * len(basis))
    rows, norms = read_block(rows, slice(0, None), np.dtype(np.float64))
    norms[norms == 0] = 1
    network = ThresholdNetwork(
        basis, is_nonnegative(atoms, nonnegative), penalty, accelerated=method == "fista"
    )
    states = network.run(rows / norms[:, None], norms, n_steps, tolerance=0, n_recorded=n_steps)
    states *= norms[:, None]
    return states


def _problem(
    signals: Any, source: Any, reading: dict[str, Any], progress: Progress
) -> tuple[Any, Dictionary]:
    """All goes through `load_problem` but a table that needs no preparing, which is thus not copied."""
    if source is not None and not is_made_to_measure(source):
        source = recent_dictionary(source)
        prepares = source.framing or source.remove_mean or source.tiling is not None
        asked = any(value is not None for value in reading.values())
        if not prepares and not asked and _is_table(signals):
            return signals, source
    loaded, dictionary = load_problem(signals, source, progress=progress, **reading)
    return loaded.values, dictionary


def _is_table(signals: Any) -> bool:
    """Whether `signals` is a vector or a matrix in memory."""
    if isinstance(signals, list | tuple):
        first = signals[0] if signals else 0
        if isinstance(first, list | tuple):
            return not first or np.isscalar(first[0])
        return not isinstance(first, str | os.PathLike | Mapping) and getattr(first, "ndim", 0) < 2
    return getattr(signals, "ndim", None) in (1, 2)
