"""The sampling rate of a recording, from the column of its table that holds times."""

import re
import warnings
from dataclasses import dataclass

import numpy as np

from ..base.types import Floats
from ..errors import InputError
from .table_columns import seconds_per_unit
from .text_numbers import numbers_or_none, resolution
from .text_table import SNIFFED_ROWS, TextTable

_DIGITS = 12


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


def find_clock(table: TextTable, names: list[str], candidates: list[int]) -> tuple[int, Clock] | None:
    """The first of the `candidates` columns that holds times, with its clock."""
    for column in candidates if len(table.rows) > 1 else []:
        cells = [cell.strip().strip("'") for cell in table.text(column)]
        unit = seconds_per_unit(table.header[column]) if table.header else None
        if (times := _seconds_of_stamps(cells)) is not None:
            return column, _clock(table, "time_s", times, 1.0, resolution(cells[:SNIFFED_ROWS]))
        # A column that is headed as time must be readable.
        times = numbers_or_none(cells) if unit is None or ":" in cells[0] else table.numbers([column])[:, 0]
        if times is None:
            continue
        # Without a heading, only fractions tell times from an index.
        if unit is None and not (table.header and table.header[column]) and (times % 1).any():
            unit = 1.0
        if unit is not None:
            name = (names[column] if names else "") or "time_s"
            return column, _clock(table, name, times, unit, resolution(cells[:SNIFFED_ROWS] + cells[-1:]))
    return None


def _seconds_of_stamps(cells: list[str]) -> Floats | None:
    """Seconds since the first of ISO dates with times, or of times such as 12:00:01.25; else None."""
    if all(re.fullmatch(r"(\d+:)?\d+:\d+([.,]\d+)?", cell) for cell in cells):
        parts = ([float(part) for part in cell.replace(",", ".").split(":")] for cell in cells)
        seconds = np.array([np.polyval(each, 60) for each in parts])
        return np.unwrap(seconds - seconds[0], period=86_400)
    if not re.match(r"\d{4}-\d\d-\d\d[T ]\d", cells[0]):
        return None
    try:
        with warnings.catch_warnings(action="ignore"):  # NumPy converts time zones, and says so
            stamps = np.array(cells, "datetime64[ns]")
    except ValueError:
        return None
    return None if np.isnat(stamps).any() else (stamps - stamps[0]) / np.timedelta64(1, "s")


def _clock(table: TextTable, name: str, times: Floats, unit: float, finest: float) -> Clock:
    steps, span = np.diff(times), float(times[-1] - times[0])
    if span <= 0 or steps.min() < 0:
        raise InputError(
            f"{table.path}, line {table.rows[int(steps.argmin()) + 1][0]}: the time does not go on. "
            "Sort the rows, or split the file where a new recording begins."
        )
    step = span / len(steps)
    doubt = (finest or float(steps.min() != steps.max())) / span
    uneven = bool(np.abs(times - times[0] - step * np.arange(len(times))).max() > step / 2 + doubt * span)
    if uneven and np.median(steps) > 0:
        step = float(np.median(steps))
    # Times are rounded, so take the simplest rate that they allow: 360 Hz, and not 360.0002.
    exact, doubt = 1 / (step * unit), min(max(doubt, 1e-9), 1e-3)
    roundings = (float(f"{exact:.{digits}g}") for digits in range(1, _DIGITS + 1))
    rate = next(rate for rate in roundings if abs(rate - exact) <= doubt * exact)
    return Clock(name, float(times[0]), 1 / (rate * unit), rate, uneven)
