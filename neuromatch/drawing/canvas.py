"""One look for all figures, drawn without pyplot and whatever the user's Matplotlib settings."""

from collections.abc import Callable
from io import BytesIO
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ..base.types import Floats

INK, MUTED, LINE, WASH = "#1c2430", "#5b6676", "#c5ccd6", "#f1f4f8"
HARDWARE, REFERENCE, WRONG = "#1f63c6", "#e08a1e", "#b3261e"
WIDTH = 9.8
"""Inches across the page."""

_STYLE: dict[Any, Any] = {
    "font.size": 9.5,
    "text.parse_math": False,
    "text.color": INK,
    "axes.edgecolor": LINE,
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10.5,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 9),
    "xtick.color": LINE,
    "ytick.color": LINE,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "legend.frameon": False,
}
_FONT_AND_LAYOUT = (
    "axes",
    "figure",
    "font",
    "grid",
    "image",
    "legend",
    "lines",
    "patch",
    "text",
    "xtick",
    "ytick",
)


def png(draw: Callable[..., None], size: tuple[float, float], *arguments: Any, dpi: int = 150) -> bytes:
    """Call `draw(figure, *arguments)` on a new figure of `size` inches, and return it as a PNG file."""
    defaults = {
        key: value for key, value in matplotlib.rcParamsDefault.items() if key.startswith(_FONT_AND_LAYOUT)
    }
    with matplotlib.rc_context(defaults | _STYLE), BytesIO() as file:
        figure = Figure(size, dpi)
        draw(figure, *arguments)
        FigureCanvasAgg(figure).print_png(file, pil_kwargs={"compress_level": 3})
        return file.getvalue()


def tiled(patches: Floats, gap: int = 1) -> Floats:
    """Lay (rows, columns, height, width) patches out as one image, with NaN in the gaps."""
    rows, columns, height, width = patches.shape
    padded = np.pad(patches, ((0, 0), (0, 0), (0, gap), (0, gap)), constant_values=np.nan)
    return padded.transpose(0, 2, 1, 3).reshape(rows * (height + gap), columns * (width + gap))[:-gap, :-gap]


def to_peak(patches: Floats, axis: Any = -1) -> Floats:
    """Scale to a peak magnitude of 1 along `axis`."""
    peak = np.abs(patches).max(axis=axis, keepdims=True)
    return patches / np.where(peak > 0, peak, 1)
