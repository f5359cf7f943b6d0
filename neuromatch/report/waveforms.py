"""A recording beside its reconstructions, and its spikes over time and frequency."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..base.types import Floats
from ..coding.code import Code
from ..drawing.canvas import HARDWARE, INK, LINE, MUTED, REFERENCE

_COLUMNS = 1500  # of pixels, across the figure
_CLOSE_FRAMES = 4
_MOST_DOTS = 20_000
_RANGE_DB = 60
_OVERSAMPLING = 4
_MARGINS = {"left": 0.085, "right": 0.99}


@dataclass(frozen=True, eq=False)
class Waveforms:
    """One channel of a recording.

    Attributes:
        versions: (samples,) each: the input, float MP's reconstruction and the run's.
        code: the run's spikes, a row for each frame.
        atoms: (atoms, frame).
        rate: samples a second, if that is known.
        label: of the amplitude's axis.
    """

    versions: tuple[Floats, ...]
    code: Code
    atoms: Floats
    rate: float | None
    label: str

    def _times(self, samples: ArrayLike) -> Floats:
        return np.asarray(samples) / (self.rate or 1)

    def _time_axis(self, axes: Axes, start: int, stop: int) -> None:
        axes.set_xlim(float(self._times(start)), float(self._times(stop)))
        axes.set_xlabel("time (s)" if self.rate else "sample")

    def draw(self, figure: Figure) -> None:
        """Draw all of it with what the run missed, and below that its loudest frames."""
        layout = {**_MARGINS, "top": 0.93, "bottom": 0.11, "hspace": 0.62}
        whole, close = figure.subplots(2, gridspec_kw=layout)
        original, floats, spikes = self.versions
        self._outline(whole, original, LINE, "input")
        self._outline(whole, original - spikes + original.mean(), HARDWARE, "what the run's spikes miss")
        self._time_axis(whole, 0, len(original))
        whole.set_title("The recording")

        part = self._loudest()
        times = self._times(np.arange(len(original))[part])
        whole.axvspan(times[0], times[-1], facecolor="none", edgecolor=INK, linewidth=0.7, zorder=3)
        close.plot(times, original[part], color=LINE, linewidth=3.2, label="input")
        close.plot(times, floats[part], color=REFERENCE, linewidth=1, label="float Matching Pursuit")
        close.plot(times, spikes[part], color=HARDWARE, linewidth=1, label="decoded from the run's spikes")
        for border in times[:: self.atoms.shape[1]][1:]:
            close.axvline(border, color=MUTED, linewidth=0.6, linestyle=":")
        self._time_axis(close, part.start, part.stop)
        close.set_title("Its loudest frames")
        for axes in (whole, close):
            axes.set_ylabel(self.label)
            axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=3, borderaxespad=0)

    def _outline(self, axes: Axes, samples: Floats, colour: str, label: str) -> None:
        """A line through the extremes under each column of pixels looks like one through all samples."""
        starts = np.arange(0, len(samples), max(1, len(samples) // _COLUMNS))
        extremes = np.stack([each.reduceat(samples, starts) for each in (np.minimum, np.maximum)], axis=1)
        axes.plot(self._times(starts.repeat(2)), extremes.ravel(), color=colour, linewidth=0.7, label=label)

    def _loudest(self) -> slice:
        frame, original = self.atoms.shape[1], self.versions[0]
        spread = np.pad(original, (0, -len(original) % frame), mode="edge").reshape(-1, frame).var(axis=1)
        count = min(_CLOSE_FRAMES, len(spread))
        first = int(np.convolve(spread, np.ones(count), "valid").argmax())
        return slice(first * frame, min((first + count) * frame, len(original)))

    def draw_spikes(self, figure: Figure) -> None:
        """Draw the input's spectrogram above a dot for each spike, at its atom's time and pitch."""
        layout = {**_MARGINS, "top": 0.935, "bottom": 0.11, "hspace": 0.3}
        above, below = figure.subplots(2, sharex=True, sharey=True, gridspec_kw=layout)
        self._spectrogram(above)
        above.set_title("The input's spectrum")
        frames, ranks = np.nonzero(self.code.atoms >= 0)
        sizes = np.abs(self.code.coefficients[frames, ranks])
        shown = np.argsort(sizes)[-_MOST_DOTS:]
        centres, pitches = atom_places(self.atoms)
        chosen = self.code.atoms[frames, ranks][shown]
        strength = np.sqrt(sizes[shown] / (sizes.max(initial=0) or 1))
        times = self._times(frames[shown] * self.atoms.shape[1] + centres[chosen])
        area = np.clip(8_000 / len(self.code.atoms), 20, 80) * strength**2 + 0.7
        dots = below.scatter(times, pitches[chosen] * (self.rate or 1), area, HARDWARE, linewidths=0)
        dots.set_alpha(0.25 + 0.7 * strength if len(shown) else 1)
        below.set_title(
            "The run's spikes" if len(shown) == len(sizes) else f"Its {len(shown):,} largest spikes"
        )
        self._time_axis(below, 0, len(self.versions[0]))
        for axes in (above, below):
            axes.set_ylabel("frequency (Hz)" if self.rate else "cycles per sample")

    def _spectrogram(self, axes: Axes) -> None:
        frame, original = self.atoms.shape[1], self.versions[0]
        padded = np.pad(original, frame // 2, mode="symmetric")
        hop = max(1, frame // _OVERSAMPLING, len(original) // _COLUMNS)
        windows = np.lib.stride_tricks.sliding_window_view(padded, frame)[::hop]
        tapered = (windows - windows.mean(axis=1, keepdims=True)) * np.hanning(frame + 2)[1:-1]
        spectrum = np.abs(np.fft.rfft(tapered, 2 * frame))
        decibels = 20 * np.log10(np.maximum(spectrum / (spectrum.max() or 1), 10 ** (-_RANGE_DB / 20)))
        extent = (0, float(self._times(len(original))), 0, (self.rate or 1) / 2)
        axes.imshow(
            decibels.T, "Greys", aspect="auto", origin="lower", extent=extent, vmin=-_RANGE_DB, vmax=0
        )


def atom_places(atoms: Floats) -> tuple[Floats, Floats]:
    """Each unit atom's centre of energy, in samples, and its strongest frequency, in cycles per sample."""
    length = _OVERSAMPLING * atoms.shape[1]
    pitches = [np.abs(np.fft.rfft(atom, length)).argmax() / length for atom in atoms]
    return atoms**2 @ np.arange(atoms.shape[1]), np.array(pitches)
