"""Know a recording's times when they stand among its samples, and get the sampling rate from them."""

from dataclasses import dataclass

import numpy as np

from ..base.types import Floats

_DIGITS = 12
_FEWEST_TIMES = 16
_MOST_JITTER = 3  # a long step over a short one


@dataclass(frozen=True)
class Clock:
    """A time column. Sample i was taken at `start + i * step`, in the column's unit.

    Attributes:
        name: the column's heading.
        rate: samples a second.
        uneven: whether some samples are more than half a step from those times.
    """

    name: str
    start: float
    step: float
    rate: float
    uneven: bool = False

    @classmethod
    def of(cls, name: str, times: Floats, unit: float, finest: float) -> "Clock":
        """The clock of rising `times`, in a `unit` of so many seconds, rounded to steps of `finest`."""
        steps, span = np.diff(times), float(times[-1] - times[0])
        step, finest = span / len(steps), max(finest, float(np.spacing(np.abs(times).max())))
        uneven = bool(np.abs(times - times[0] - step * np.arange(len(times))).max() > step / 2 + finest)
        if uneven and np.median(steps) > 0:
            step = float(np.median(steps))
        # Times are rounded, so take the simplest rate that they allow: 360 Hz, and not 360.0002.
        exact, doubt = 1 / (step * unit), min(max(finest / span, 1e-9), 1e-3)
        roundings = (float(f"{exact:.{digits}g}") for digits in range(1, _DIGITS + 1))
        rate = next(rate for rate in roundings if abs(rate - exact) <= doubt * exact)
        return cls(name, float(times[0]), 1 / (rate * unit), rate, uneven)


def runs_like_time(values: Floats) -> bool:
    """Whether `values` always rise, and mostly by like steps, as times or an index do."""
    if len(values) < _FEWEST_TIMES or not values[0] < values[1] < values[2]:
        return False
    steps = np.diff(values)
    short, long = np.quantile(steps, [0.1, 0.9])
    return bool(steps.min() > 0 and long <= _MOST_JITTER * short)


def unnamed_unit(times: Floats) -> float | None:
    """The seconds in one unit of times that no heading explains. None if they may be an index."""
    for least, unit in (1e17, 1e-9), (1e14, 1e-6), (1e11, 1e-3), (1e8, 1.0):  # since 1970
        if times[0] > least:
            return unit
    return 1.0 if (times % 1).any() else None
