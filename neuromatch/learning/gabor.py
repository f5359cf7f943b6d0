"""Gabor functions fitted to atoms, and their shapes in the terms of Ringach (2002)."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import isqrt
from typing import Any

import numpy as np

from ..base.types import Floats
from ..errors import InputError
from ..inputs.checks import numeric_array

_N_STARTS = 3
_NARROWEST = 0.3


@dataclass(frozen=True)
class Gabor:
    """amplitude × exp(-(u / width)² / 2 - (v / length)² / 2) × cos(2π frequency u + phase), on a patch.

    u runs across the stripes and v along them, both from the centre.

    Attributes:
        size: side of the patch, in pixels.
        x, y: column and row of the centre.
        orientation: direction of u, in radians from the x axis towards the y axis.
        frequency: cycles per pixel.
        width, length: standard deviations of the envelope, in pixels.
        phase: radians.
        amplitude: height of the envelope.
        error: share of the atom's energy that the fit leaves unexplained.
    """

    size: int
    x: float
    y: float
    orientation: float
    frequency: float
    width: float
    length: float
    phase: float = 0.0
    amplitude: float = 1.0
    error: float = 0.0

    @property
    def is_measurable(self) -> bool:
        """Whether the centre is a pixel or more inside the patch, and the envelope 0.3 pixels or wider."""
        inside = min(self.x, self.y) >= 1 and max(self.x, self.y) <= self.size - 2
        return inside and min(self.width, self.length) >= _NARROWEST

    def coordinates(self) -> tuple[Floats, Floats]:
        """Return (samples,) u and v of every pixel."""
        rows, columns = np.divmod(np.arange(self.size**2), self.size)
        turned = ((columns - self.x) + 1j * (rows - self.y)) * np.exp(-1j * self.orientation)
        return turned.real, turned.imag

    def render(self) -> Floats:
        """Return the (samples,) patch."""
        return _wave(self).real


def fit_gabor(atom: Any) -> Gabor:
    """Fit a square patch, flat or not, by least squares from its three strongest frequencies."""
    from scipy.optimize import least_squares

    atom = numeric_array(atom, "the atom").astype(np.float64)
    size = isqrt(atom.size)
    if atom.shape not in ((size, size), (size**2,)) or size < 3:
        raise InputError(f"the atom has shape {atom.shape}. Give one square patch of at least 3×3 pixels.")
    norm = np.hypot.reduce(atom.ravel())
    if norm == 0:
        raise InputError("the atom is all zeros, so it has no shape to fit. Leave it out.")
    unit = atom.ravel() / norm

    def project(geometry: Floats) -> tuple[complex, Floats]:
        """Amplitude and phase enter linearly, so they are solved for rather than searched."""
        wave = _wave(Gabor(size, *geometry))
        pair = np.array([wave.real, -wave.imag])
        weights = np.linalg.solve(pair @ pair.T + 1e-9 * np.eye(2), pair @ unit)
        return complex(*weights), unit - weights @ pair

    bounds = [-1, -1, -np.inf, 0, 0.1, 0.1], [size, size, np.inf, np.sqrt(0.5), size, size]
    scales = [1, 1, 0.3, 0.05, 1, 1]
    fits = [
        least_squares(
            lambda geometry: project(geometry)[1],
            start,
            bounds=bounds,
            x_scale=scales,
            ftol=1e-4,
            max_nfev=40,
        )
        for start in _starts(unit.reshape(size, size))
    ]
    geometry = min(fits, key=lambda fit: fit.cost).x
    geometry[2] %= np.pi
    weight, residual = project(geometry)
    return Gabor(size, *map(float, [*geometry, np.angle(weight), norm * abs(weight), residual @ residual]))


def shape_distribution(fits: Iterable[Gabor], *, max_error: float = 0.3) -> Floats:
    """Return (n, 2) width and length in periods (nx, ny), of the measurable fits within `max_error`."""
    kept = [fit for fit in fits if fit.is_measurable and fit.error <= max_error]
    return np.reshape([(fit.width * fit.frequency, fit.length * fit.frequency) for fit in kept], (-1, 2))


def _wave(gabor: Gabor) -> Any:
    across, along = gabor.coordinates()
    envelope = -((across / gabor.width) ** 2 + (along / gabor.length) ** 2) / 2
    return gabor.amplitude * np.exp(envelope + 1j * (2 * np.pi * gabor.frequency * across + gabor.phase))


def _starts(patch: Floats) -> list[list[float]]:
    from scipy.ndimage import center_of_mass, maximum_filter

    size = len(patch)
    y, x = center_of_mass(patch**4)
    rows, columns = np.indices(patch.shape)
    spread = max(0.7, np.sqrt(np.sum(patch**2 * ((rows - y) ** 2 + (columns - x) ** 2))) / 1.5)
    spectrum = np.abs(np.fft.rfft2(patch, (4 * size, 4 * size)))
    spectrum[spectrum < maximum_filter(spectrum, 3, mode="wrap")] *= 0.1  # distinct peaks come first
    starts = []
    for peak in np.argsort(-spectrum, axis=None)[:_N_STARTS]:
        row, column = np.unravel_index(peak, spectrum.shape)
        down, right = np.fft.fftfreq(4 * size)[row], column / (4 * size)
        starts.append(
            [x, y, np.arctan2(down, right), np.clip(np.hypot(down, right), 0.02, 0.7), spread, spread]
        )
    return starts
