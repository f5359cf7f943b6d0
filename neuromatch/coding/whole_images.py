"""Matching Pursuit of whole images, from a tiled dictionary's kernels alone.

Only the residual image and each window's best atom are kept, so memory is a few times the image's. A
spike changes the windows that it overlaps, and those are correlated afresh.
"""

import heapq
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, takewhile
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..base.limits import check_spikes
from ..base.types import Floats, Progress, no_progress
from ..dictionaries.tiled import TiledDictionary
from ..errors import InputError
from .code import Code
from .ranks import peak_scaled_gain
from .reference import NEGLIGIBLE
from .sparse_reference import SparseResidual
from .stopping import Stop

_SPIKES_PER_REPORT = 1024


class _Spike(NamedTuple):
    score: float
    atom: int
    coefficient: float
    signal: int


def encode_whole(
    images: Floats,
    dictionary: TiledDictionary,
    n_spikes: int | None = None,
    *,
    method: str = "mp",
    nonnegative: bool | None = None,
    gain: Any = None,
    total_spikes: int | None = None,
    stop_at: float | None = None,
    tol: float | None = None,
    progress: Progress = no_progress,
    **options: Any,
) -> Code:
    """Code (signals, pixels) `images`, with the arguments of `encode`."""
    if method != "mp" or options:
        asked = f"method {method}" if method != "mp" else f"the option {next(iter(options))}"
        raise InputError(f"a whole image is coded by mp alone. Leave out {asked}, or --stride.")
    Stop(total_spikes, stop_at, tol)
    dictionary = replace(
        dictionary,
        nonnegative=dictionary.nonnegative if nonnegative is None else nonnegative,
        gain=dictionary.kernel_gain if gain is None else gain,
    )
    if n_spikes is None and total_spikes is None and stop_at is None and tol is None:
        n_spikes = dictionary.spikes_on_host
    for count in {n_spikes, total_spikes} - {None}:
        check_spikes(count or 0, most=dictionary.most_spikes)
    floor, enough = stop_at or 0.0, tol or 0.0
    # Without a count, a threshold that is too low ends the list at one spike for each pixel.
    longest = n_spikes or total_spikes or min(dictionary.shape[1], dictionary.most_spikes)
    lists = [islice(_pursue(x, index, dictionary, enough), longest) for index, x in enumerate(images)]
    lists = [takewhile(lambda spike: spike.score >= floor, each) for each in lists]  # type: ignore[misc]
    # One threshold for all images: the next spike goes to the image that has the best to offer.
    race = heapq.merge(*lists, key=lambda spike: -spike.score if total_spikes else spike.signal)
    expected = total_spikes or (n_spikes or 0) * len(images)
    spikes: list[_Spike] = []
    for spike in islice(race, total_spikes):
        if len(spikes) % _SPIKES_PER_REPORT == 0:
            progress("coding", len(spikes), expected)
        spikes.append(spike)
    progress("coding", len(spikes), len(spikes))
    return _as_code(spikes, len(images), n_spikes, dictionary.shape[0])


def _pursue(image: Floats, signal: int, dictionary: TiledDictionary, enough: float) -> Iterator[_Spike]:
    """Spikes, until the residual's energy is no more than `enough` or nothing matches it."""
    residual = (_Windows if _Windows.suits(dictionary) else _Atoms)(image, dictionary)
    energy = float(np.sum(np.square(image, dtype=np.float64)))
    noise = NEGLIGIBLE * np.sqrt(energy)
    while not enough or energy > enough:
        score, atom, coefficient = residual.best()
        if score <= 0 or abs(coefficient) <= noise:
            return
        yield _Spike(score, atom, coefficient, signal)
        residual.subtract(atom, coefficient)
        energy -= coefficient**2


class _Windows:
    """The residual under one group of kernels whose windows lie inside the image."""

    def __init__(self, image: Floats, dictionary: TiledDictionary) -> None:
        (group,), shape = dictionary.tiling.groups, dictionary.tiling.shape
        self.kernels, self.nonnegative = group.kernels, dictionary.nonnegative
        self.filters = np.ascontiguousarray(group.kernels.reshape(len(group.kernels), -1).T)
        self.gain = peak_scaled_gain(dictionary.kernel_gain, len(group.kernels))
        self.residual = np.array(image, np.float64).reshape(shape)
        self.windows = sliding_window_view(self.residual, group.kernels.shape[1:])
        self.tops, self.lefts = group.corners(shape)
        self.near_rows = _neighbours(self.tops, group.kernels.shape[1])
        self.near_columns = _neighbours(self.lefts, group.kernels.shape[2])
        self.scores = np.empty((len(self.tops), len(self.lefts)))
        self.row_scores = np.empty(len(self.tops))
        for row in range(len(self.tops)):
            self._refresh(slice(row, row + 1), slice(None))

    @staticmethod
    def suits(dictionary: TiledDictionary) -> bool:
        group, *others = dictionary.tiling.groups
        inside = np.all(np.array(group.kernels.shape[1:]) <= dictionary.tiling.shape)
        return bool(inside) and not others and not group.centred

    def best(self) -> tuple[float, int, float]:
        row = int(self.row_scores.argmax())
        column = int(self.scores[row].argmax())
        correlation = self.windows[self.tops[row], self.lefts[column]].ravel() @ self.filters
        score, kernel, coefficient = _strongest(correlation, self.gain, self.nonnegative)
        return score, (row * len(self.lefts) + column) * len(self.kernels) + kernel, coefficient

    def subtract(self, atom: int, coefficient: float) -> None:
        window, kernel = divmod(atom, len(self.kernels))
        row, column = divmod(window, len(self.lefts))
        (top, left), (height, width) = (self.tops[row], self.lefts[column]), self.kernels.shape[1:]
        self.residual[top : top + height, left : left + width] -= coefficient * self.kernels[kernel]
        self._refresh(self.near_rows[row], self.near_columns[column])

    def _refresh(self, rows: slice, columns: slice) -> None:
        patches = self.windows[self.tops[rows, None], self.lefts[columns]]
        correlation = patches.reshape(-1, len(self.filters)) @ self.filters
        strength = correlation if self.nonnegative else np.abs(correlation)
        self.scores[rows, columns] = (strength * self.gain).max(axis=1).reshape(patches.shape[:2])
        self.row_scores[rows] = self.scores[rows].max(axis=1)


class _Atoms(SparseResidual):
    """The residual under any other tiling, whose atoms are written out."""

    def __init__(self, image: Floats, dictionary: TiledDictionary) -> None:
        super().__init__(image, dictionary.atoms)
        self.gain = peak_scaled_gain(dictionary.gain, dictionary.shape[0])
        self.nonnegative = dictionary.nonnegative

    def best(self) -> tuple[float, int, float]:
        return _strongest(self.correlation, self.gain, self.nonnegative)


def _strongest(correlation: Floats, gain: Floats, nonnegative: bool) -> tuple[float, int, float]:
    """The best score, whose it is, and that one's correlation."""
    scores = (correlation if nonnegative else np.abs(correlation)) * gain
    winner = int(scores.argmax())
    return float(scores[winner]), winner, float(correlation[winner])


def _neighbours(starts: Any, length: int) -> list[slice]:
    """For each line of windows, the lines that overlap it."""
    lows, highs = np.searchsorted(starts, starts - length + 1), np.searchsorted(starts, starts + length)
    return list(map(slice, lows.tolist(), highs.tolist()))


def _as_code(spikes: list[_Spike], n_signals: int, n_spikes: int | None, n_atoms: int) -> Code:
    lists: list[list[_Spike]] = [[] for _ in range(n_signals)]
    for spike in spikes:
        lists[spike.signal].append(spike)
    atoms = np.full((n_signals, n_spikes or max(1, *map(len, lists))), -1)
    coefficients = np.zeros(atoms.shape)
    for signal, own in enumerate(lists):
        atoms[signal, : len(own)] = [spike.atom for spike in own]
        coefficients[signal, : len(own)] = [spike.coefficient for spike in own]
    return Code(atoms, coefficients, n_atoms)
