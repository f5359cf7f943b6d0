"""Float MP on a sample of the input: where to expect the threshold, and what a ladder must serve."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ...base.types import Floats, Ints
from ...coding.code import Code
from ...coding.ranks import peak_scaled_gain
from ...coding.threshold import pursue_to_threshold
from ...planning.task import Task
from ...quantize.program import unit_length
from ...quantize.quantizer import CALIBRATION_SIGNALS
from ...verify.quality import loss_db
from ...verify.yardstick import float_code

_MOST_VALUES = 2**21
# Any threshold beyond these has the same effect as they have.
_THRESHOLDS = (1e-100, 2.0)
# Loud frames of a recording are sparse, and would be the first to stop at a share of their own length.
_POWER_FOR_FRAMES = 0.7
# Room above the strongest first coefficient: for rounding, and for signals that the sample does not hold.
_ROOM_IF_ALL_SEEN, _ROOM_IF_SAMPLED = 1.03, 1.1


class Pilot:
    """A seeded sample of a task's signals, coded by float MP as far as the task asks.

    A *threshold* is one number for the whole input. With `--spikes` it is a share of each signal's
    length; loud frames of a recording get a smaller share than quiet ones. With `--total-spikes` and
    `--stop-at` it is a share of the longest signal's length.

    Args:
        task: the request.
        lengths: (signals,) the bound on each signal's correlations, in the input's units.
        least: the smallest share of a signal's length that the target can code.

    Attributes:
        rows: the sample's signals. None is zero, unless all are.
        complete: whether they are all that are not zero.
        unit: (signals,) the coefficient, in the input's units, that a threshold of 1 stands for.
        wanted: the spikes asked for in all; None with `--stop-at`.
        threshold: where float MP ends.
        code: float MP's, down to there.
        top: a bound on first coefficients, as a share of a signal's length.
    """

    def __init__(self, task: Task, lengths: Floats, least: float) -> None:
        self.task, self.lengths = task, lengths
        dictionary, settings = task.dictionary, task.settings
        self.gain = peak_scaled_gain(dictionary.gain, dictionary.atoms.shape[0])
        self.rows = _sample(lengths, max(dictionary.atoms.shape), settings.seed)
        longest, n_live = float(lengths.max()) or 1.0, max(1, int(np.count_nonzero(lengths)))
        power = 0 if settings.threshold_flag else _POWER_FOR_FRAMES if task.signals.tracks else 1
        self.unit = longest * np.where(lengths > 0, lengths / longest, 1) ** power
        self.wanted = None if settings.stop_at else settings.total_spikes or task.n_spikes * n_live
        # In shares of `unit`, which also keeps the squares of very large or small samples finite.
        self.signals = task.signals.values[self.rows] / self.unit[self.rows, None]
        self._curves = np.zeros((len(self.rows), 0))

        first = self.strength(float_code(self.signals, dictionary, 1))[:, 0]
        reach = lengths[self.rows] / self.unit[self.rows]
        self.complete = len(self.rows) == n_live
        room = _ROOM_IF_ALL_SEEN if self.complete else _ROOM_IF_SAMPLED
        self.top = min(1.0, room * float((first / np.where(reach > 0, reach, 1)).max()))
        if self.wanted:
            self.code, self.threshold = self._pursue(
                total_spikes=max(1, round(self.wanted * len(self.rows) / n_live))
            )
            self.threshold = max(self.threshold, least * (reach[reach > 0].min(initial=1)))
        else:
            self.threshold = float(np.clip((settings.stop_at or 0) / longest, *_THRESHOLDS))
            self.code = self._pursue(stop_at=max(self.threshold, least * np.median(reach) or least))[0]

    def _pursue(self, **end: Any) -> tuple[Code, float]:
        dictionary = self.task.dictionary
        return pursue_to_threshold(
            self.signals, dictionary.atoms, nonnegative=dictionary.nonnegative, gain=dictionary.gain, **end
        )

    def strength(self, code: Code) -> Floats:
        """The (sample, spikes) correlations that a code's spikes had, gains included."""
        return np.abs(code.coefficients) * self.gain[code.atoms]

    def in_units(self, code: Code) -> Code:
        """The sample's part of a code of all signals, in shares of `unit`."""
        return replace(
            code,
            atoms=code.atoms[self.rows],
            coefficients=code.coefficients[self.rows] / self.unit[self.rows, None],
        )

    @cached_property
    def norms(self) -> Floats:
        """(sample,) Euclidean lengths, in shares of `unit`."""
        return unit_length(self.signals)[1]

    @cached_property
    def energy(self) -> Floats:
        """(sample,) energies, as shares of the longest signal's."""
        return (self.norms * (self.unit[self.rows] / (self.lengths.max() or 1))) ** 2

    def loss(self, code: Code) -> tuple[float, float]:
        """The loss in dB of a code of all signals, and the share of energy that it leaves over float MP.

        Signals count alike. Under one threshold they also count by energy, and the worse figure stands.
        """
        code = self.in_units(code)
        left = np.array([self.left(code), self.left_by_float(code.counts)])
        means = [left.mean(axis=1)]
        if self.task.settings.threshold_flag and self.energy.any():
            means.append(np.average(left, axis=1, weights=self.energy))
        return max((loss_db(ours, theirs), float(ours - theirs)) for ours, theirs in means)

    def left(self, code: Code) -> Floats:
        """The (sample,) share of each signal's energy that a code of the sample leaves."""
        residual = unit_length(self.signals - code.reconstruct(self.task.dictionary.atoms))[1]
        return np.divide(residual, self.norms, out=np.zeros_like(residual), where=self.norms > 0) ** 2

    def left_by_float(self, counts: Ints) -> Floats:
        """The same for float MP with these (sample,) counts of spikes."""
        known = np.isfinite(self._curves).sum(axis=1)
        if (counts >= known).any():
            deeper = np.maximum(counts + counts // 4 + 2, known)
            taken = float_code(self.signals, self.task.dictionary, deeper).coefficients
            shares = (taken / np.where(self.norms > 0, self.norms, 1)[:, None]) ** 2
            energy = (self.norms > 0)[:, None] - np.cumsum(np.pad(shares, ((0, 0), (1, 0))), axis=1)
            self._curves = np.where(
                np.arange(energy.shape[1]) <= deeper[:, None], np.maximum(energy, 0), np.nan
            )
        return self._curves[np.arange(len(counts)), counts]


def _sample(lengths: Floats, values_per_signal: int, seed: int) -> Ints:
    """The longest signal, and others at random."""
    others = np.random.default_rng(seed).permutation(np.flatnonzero(lengths))
    most = max(1, min(CALIBRATION_SIGNALS, _MOST_VALUES // values_per_signal))
    return np.sort(np.r_[lengths.argmax(), others[others != lengths.argmax()][: most - 1]])
