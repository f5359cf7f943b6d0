"""The sampling rate of a recording, from the column of its table that holds times."""

import re
import warnings

import numpy as np

from ...base.types import Floats
from ...errors import InputError
from ..clocks import Clock, unnamed_unit
from .cells import SNIFFED_ROWS, TextTable
from .columns import names_a_unit, seconds_per_unit
from .numbers import numbers_or_none, resolution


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
        heading = table.header[column] if table.header else ""
        if not heading or (unit == 1 and not names_a_unit(heading)):
            unit = unnamed_unit(times) or unit
        if unit is not None:
            name = (names[column] if names else "") or "time_s"
            return column, _clock(table, name, times, unit, resolution(cells[:SNIFFED_ROWS] + cells[-1:]))
    return None


def _seconds_of_stamps(cells: list[str]) -> Floats | None:
    """Seconds since the first of ISO dates with times, or of times such as 12:00:01.25; else None."""
    cells = [cell.removeprefix("0 days ") for cell in cells]  # as pandas writes a duration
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
    steps = np.diff(times)
    if not steps.any() or steps.min() < 0:
        raise InputError(
            f"{table.path}, line {table.rows[int(steps.argmin()) + 1][0]}: the time does not go on. "
            "Sort the rows, or split the file where a new recording begins."
        )
    return Clock.of(name, times, unit, finest or float(steps.min() != steps.max()))
