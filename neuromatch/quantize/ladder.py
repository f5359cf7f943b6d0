"""Ladders of levels, and the amplitude LUT that goes with each."""

import numpy as np

from ..base.types import Floats, Ints

_GRID_POINTS = 512
# Width of the kernel that turns quantiles into a density, in log amplitude.
_BANDWIDTH = 0.08
# Share of the levels spread evenly in log amplitude, for signals unlike the calibration set. They reach
# down to a fraction of the median: noise-like signals land there, and tie on many channels at once.
_EVEN_SHARE = 0.5
_EVEN_DOWN_TO = 0.28
# Keeps a decoded amplitude well below twice the true one, so that every spike lowers the residual.
_MAX_RATIO = 1.6


def ladder(
    quantiles: Floats, rank: int, n_levels: int, full_scale: int, amplitude_steps: int, by_latency: bool
) -> tuple[Ints, Ints]:
    """Return one rank's descending levels and the pulses that a winner passes at each.

    The error of a level grows with the square of its gap, so the best density of levels is the
    cube root of the density of coefficients (Panter and Dite, 1951).

    Args:
        quantiles: this rank's coefficient magnitudes for unit-length signals, equally likely.
        rank: position in the spike list, from 0.
        n_levels: levels to aim for; a few more are added where neighbours are too far apart.
        full_scale: the voltage of a correlation of 1.
        amplitude_steps: pulses for a coefficient of 1.
        by_latency: amplitudes follow the level; otherwise the rank alone sets them.
    """
    # Below one pulse, a tiny residual would flip between ON and OFF for ever.
    floor = 1 / amplitude_steps
    # rank + 1 equal coefficients of a unit-length signal are this large.
    top = min(1.0, max(1.1 * quantiles.max(), (rank + 1) ** -0.5, 2 * floor))
    grid = np.geomspace(floor, top, _GRID_POINTS)
    distance = np.log(grid)[:, None] - np.log(np.clip(quantiles, floor, top))
    density = np.exp(-0.5 * (distance / _BANDWIDTH) ** 2).sum(axis=1)
    density /= density.sum()

    fitted = np.cbrt(density * grid**2)
    even = 0.01 + ((grid > _EVEN_DOWN_TO * np.median(quantiles)) & (grid < 1.1 * quantiles.max()))
    wanted = _cumulate((1 - _EVEN_SHARE) * fitted / fitted.sum() + _EVEN_SHARE * even / even.sum())
    points = _close_gaps(np.interp(np.linspace(0, wanted[-1], n_levels), wanted, grid))
    lowest = round(floor * full_scale)
    levels = np.unique(np.r_[lowest, np.rint(points[1:] * full_scale)]).astype(np.int64)[::-1]

    if by_latency:
        amplitude = _centroids(levels / full_scale, grid, density)
    else:
        amplitude = np.full(len(levels), quantiles.mean())
    return levels.copy(), np.maximum(1, np.rint(amplitude * amplitude_steps)).astype(np.int64)


def _cumulate(weights: Floats) -> Floats:
    return np.r_[0, np.cumsum(weights[1:] + weights[:-1]) / 2]


def _close_gaps(ascending: Floats) -> Floats:
    parts = np.ceil(np.log(ascending[1:] / ascending[:-1]) / np.log(_MAX_RATIO)).astype(int)
    filled = [
        np.geomspace(low, high, n + 1)[1:]
        for low, high, n in zip(ascending, ascending[1:], parts, strict=False)
    ]
    return np.concatenate([ascending[:1], *filled])


def _centroids(descending: Floats, grid: Floats, density: Floats) -> Floats:
    """The expected coefficient of a winner at each level: it lies between that level and the one above."""
    density = density + _EVEN_SHARE / _GRID_POINTS
    mass = -np.diff(np.interp(descending, grid, _cumulate(density)))
    moment = -np.diff(np.interp(descending, grid, _cumulate(density * grid)))
    centroid = np.divide(moment, mass, out=descending[1:].copy(), where=mass > 0)
    return np.r_[descending[0], np.clip(centroid, descending[1:], descending[:-1])]
