"""How fast the residual falls, and what each step of quantisation costs."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ..drawing.canvas import HARDWARE, LINE, MUTED, REFERENCE
from ..verify.quality import Quality


def draw_residual(figure: Figure, quality: Quality) -> None:
    """Energy left against spikes, for the run and for float MP."""
    axes = figure.subplots(gridspec_kw={"left": 0.15, "right": 0.98, "bottom": 0.16, "top": 0.96})
    axes.plot(quality.reference_residual, color=REFERENCE, linewidth=3.5, alpha=0.75, label="float MP")
    marker = "o" if len(quality.residual) <= 33 else None
    axes.plot(
        quality.residual, color=HARDWARE, linewidth=1.2, marker=marker, markersize=3.5, label="this run"
    )
    axes.set(xlabel="spikes", ylabel="energy left", ylim=(0, 1.04 * max(1, *quality.residual)))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.locator_params("x", integer=True)
    axes.legend()


def draw_budget(figure: Figure, budget: Mapping[str, float], measured: float) -> None:
    """A waterfall of the predicted costs in dB, beside the loss that was measured."""
    axes = figure.subplots(gridspec_kw={"left": 0.25, "right": 0.97, "bottom": 0.16, "top": 0.96})
    costs = np.array(list(budget.values()), float)
    widths = np.r_[costs, costs.sum(), measured]
    starts = np.r_[np.cumsum(costs) - costs, 0, 0]
    places = np.arange(len(widths))
    axes.barh(places, widths, 0.62, left=starts, color=[LINE] * len(costs) + [MUTED, HARDWARE])
    for place, start, width in zip(places, starts, widths, strict=True):
        end = (max(start, start + width), place)
        axes.annotate(f"{width:.3f}", end, (4, 0), textcoords="offset points", va="center", fontsize=9)
    low, high = min(0, (starts + widths).min()), max(0.01, (starts + widths).max())
    axes.set(xlabel="loss (dB)", xlim=(low, high + 0.2 * (high - low)))
    axes.set_yticks(places, [*(name.replace("_", " ")[:16] for name in budget), "predicted", "measured"])
    axes.tick_params("y", length=0)
    axes.locator_params("x", nbins=5)
    axes.invert_yaxis()
