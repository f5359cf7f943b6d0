"""Scale each signal so that its threshold falls on a level, and turn it into input spikes."""

from dataclasses import dataclass

import numpy as np

from ...base.types import Floats, Ints
from ...planning.task import Task
from .program import Program
from .schedule import Walks

HIGHEST_STOP = 0.12
"""A weak signal is scaled to stop no higher than this share of full scale. It then needs few input
spikes, and only the short bursts at the foot of the ladder."""

_SIGNALS_AT_ONCE = 1024


@dataclass(frozen=True, eq=False)
class Loading:
    """The input as the circuit takes it.

    Attributes:
        scales: (signals,) full scale in the input's units.
        counts: (signals, lines) signed input spike counts.
        walks: the levels that each signal visits.
    """

    scales: Floats
    counts: Ints
    walks: Walks


def lengths_of(task: Task) -> Floats:
    """The (signals,) bounds on each signal's correlations and samples, in the input's units."""
    starts = range(0, len(task.signals), _SIGNALS_AT_ONCE)
    return np.concatenate([task.scaled_input(slice(start, start + _SIGNALS_AT_ONCE))[1] for start in starts])


def input_counts(task: Task, program: Program, scales: Floats, loaded: np.ndarray) -> Ints:
    """The (signals, lines) spike counts at these scales; zeros where a signal is not `loaded`."""
    lines = task.signals.values if task.drive is None else task.drive.coefficients
    counts = np.zeros(lines.shape, np.int32)
    for start in range(0, len(lines), _SIGNALS_AT_ONCE):
        rows = slice(start, start + _SIGNALS_AT_ONCE)
        counts[rows] = program.input_counts(lines[rows] / scales[rows, None] * loaded[rows, None])
    return counts


def load(task: Task, program: Program, lengths: Floats, thresholds: Floats, top: float) -> Loading:
    """Prepare each signal to be coded down to its threshold, or as far as the ladder reaches.

    Args:
        task: the request.
        program: its integers.
        lengths, thresholds: (signals,) in the input's units.
        top: the share of its length above which no signal is expected to have a coefficient.
    """
    levels = program.levels / program.full_scale
    # No coefficient exceeds a signal's length.
    loaded = lengths >= thresholds
    stop = np.minimum(thresholds / np.maximum(lengths, thresholds), HIGHEST_STOP)
    last = np.where(loaded, np.minimum(np.searchsorted(-levels, -stop), len(levels) - 1), len(levels) - 1)
    scales = np.maximum(thresholds / levels[last], lengths)
    first = np.where(loaded, np.minimum(np.searchsorted(-levels, -top * lengths / scales), last), last)
    counts = input_counts(task, program, scales, loaded)
    return Loading(scales, counts, Walks(first, last, load_ticks(task, program.input_steps, counts)))


def load_ticks(task: Task, input_steps: int, counts: Ints) -> Ints:
    """The (signals,) ticks for these counts: a line spikes once a tick, and a core takes only so many."""
    spikes = np.abs(counts)
    at_ease = -(-spikes.sum(axis=1) // task.hardware.wave.input_spikes_per_tick)
    # A whole image spreads over many cores, and must not take longer for being larger.
    most = input_steps if task.dictionary.tiling is None else task.hardware.precision.input_steps
    return np.maximum(spikes.max(axis=1), np.minimum(at_ease, most)).astype(np.int64)
