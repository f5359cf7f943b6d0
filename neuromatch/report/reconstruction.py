"""The input beside its reconstructions by float MP and by the hardware."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from ..base.types import Floats
from ..coding.code import Code
from ..coding.reference import matching_pursuit
from ..decode.fidelity import psnr
from ..drawing.canvas import HARDWARE, LINE, MUTED, REFERENCE
from ..signals import Signals
from .result import Result

_MOST_PIXELS = 512 * 512
_MOST_PRODUCTS = 2e9  # multiplications for float MP, which keeps the report quick
_MOST_TRACES = 3
_TITLES = ("Input", "Float Matching Pursuit", "Decoded from the run's spikes")


@dataclass(frozen=True, eq=False)
class Comparison:
    """A part of a run that is small enough to draw.

    Attributes:
        signals: that part of the input.
        versions: the input, float MP's reconstruction and the run's: pictures, or (signals, samples).
    """

    signals: Signals
    versions: tuple[Floats, Floats, Floats]

    @classmethod
    def of(cls, run: Result) -> "Comparison":
        """Take the centre of the first image, or the first rows of a table."""
        task, dictionary = run.task, run.task.dictionary
        limit = _MOST_TRACES
        if task.signals.layouts:
            affordable = int(_MOST_PRODUCTS / (dictionary.atoms.size * task.n_spikes))
            limit = min(
                task.signals.layouts[0].n_signals, _MOST_PIXELS // dictionary.atoms.shape[1], affordable
            )
        signals, rows = task.signals.subset(max(1, limit))
        ours = Code(run.code.atoms[rows], run.code.coefficients[rows], run.code.n_atoms)
        theirs = matching_pursuit(
            signals.values,
            dictionary.atoms,
            task.n_spikes,
            nonnegative=dictionary.nonnegative,
            gain=dictionary.gain,
        )
        floats, spikes = (code.reconstruct(dictionary.atoms) for code in (theirs, ours))
        if not signals.layouts:
            return cls(signals, (signals.values, floats, spikes))
        original = signals.originals() or signals.pictures(signals.values)
        return cls(signals, (original[0], signals.pictures(floats)[0], signals.pictures(spikes)[0]))

    def psnr(self, picture: Floats) -> str:
        """The PSNR of a picture against the input."""
        decibels = psnr([picture], [self.versions[0]])
        return f"{decibels:.2f} dB" if np.isfinite(decibels) else "∞ dB"

    def without_spikes(self) -> Floats:
        """The picture that the side information gives alone."""
        return self.signals.pictures(np.zeros_like(self.signals.values))[0]

    @property
    def height(self) -> float:
        """Inches that the figure needs."""
        rows, columns = self.versions[0].shape
        return 0.35 + 3.2 * np.clip(rows / columns, 0.15, 1.3) if self.signals.layouts else 0.9 + 1.1 * rows

    def draw(self, figure: Figure) -> None:
        """Draw the three versions side by side."""
        (self._pictures if self.signals.layouts else self._traces)(figure)

    def _pictures(self, figure: Figure) -> None:
        margins = {"left": 0, "right": 1, "bottom": 0, "top": 1 - 0.33 / self.height, "wspace": 0.025}
        for index, axes in enumerate(figure.subplots(1, 3, gridspec_kw=margins)):
            axes.imshow(self.versions[index], cmap="gray", vmin=0, vmax=1)
            axes.set_title(f"{_TITLES[index]}: {self.psnr(self.versions[index])}" if index else _TITLES[0])
            axes.set_axis_off()

    def _traces(self, figure: Figure) -> None:
        count, length = self.versions[0].shape
        margins = {"left": 0.08, "right": 0.99, "bottom": 0.5 / self.height, "top": 1 - 0.35 / self.height}
        grid = figure.subplots(count, 3, sharex=True, sharey="row", squeeze=False, gridspec_kw=margins)
        for (row, column), axes in np.ndenumerate(grid):
            marker = "o" if length <= 32 else None
            axes.plot(self.versions[0][row], color=LINE, linewidth=2.2 if column else 0)
            colour = (MUTED, REFERENCE, HARDWARE)[column]
            axes.plot(self.versions[column][row], color=colour, linewidth=1, marker=marker, markersize=3)
            axes.locator_params(nbins=4)
            axes.locator_params("x", integer=True)
            axes.set_title(_TITLES[column] if row == 0 else "")
            axes.set_ylabel(f"signal {row}" if column == 0 else "")
            axes.set_xlabel("sample" if row == count - 1 else "")
