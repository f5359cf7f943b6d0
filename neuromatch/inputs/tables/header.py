"""Find where a table's data begin. A header of numbers, such as times or wavelengths, is the hard case."""

import re

import numpy as np

from ...base.types import Floats
from ...errors import InputError
from .cells import SNIFFED_ROWS, Row, filled, heading_of, is_missing
from .columns import evenly_spaced, names_a_label
from .hints import Asker
from .numbers import is_number, numbers_or_none

# Fewer numbers are evenly spaced, or in order, by chance.
_FEWEST_EVEN, _FEWEST_IN_ORDER = 4, 6


def first_data_row(rows: list[Row], header: bool | None, asker: Asker) -> int:
    """The index among `rows` of the first that holds data; `header` is the user's word on the matter."""
    start = _first_numeric_row(rows, 0)
    if start is not None and header is not False:
        (line, cells), below = rows[start], _sample(rows, start + 1)
        # Below a header of words, a row of numbers is data unless it looks otherwise.
        named = start > 0 and filled(rows[start - 1][1]) == filled(cells)
        verdict = _is_header(cells, below, named) if below else False
        if verdict is None and header is None:
            first = ", ".join([cell.strip() for cell in cells if is_number(cell)][:3])
            raise InputError(
                f"{asker.path}, line {line}: {first}, ... is unlike the rows below, so it may name the "
                f"columns. Give {asker.flag('--header')} if it does, or {asker.flag('--no-header')} if not."
            )
        if verdict is not False or (header and not named):
            start = _first_numeric_row(rows, start + 1)
    if start is None:
        raise InputError(
            f"{asker.path} has no rows of numbers. Give a CSV or TSV table, an array or an image."
        )
    return _with_empty_trials(rows, start)


def _with_empty_trials(rows: list[Row], start: int) -> int:
    """Go back over rows that have a label and no value, as "s1,,,", if a header stands above them."""
    cells, first = rows[start][1], start
    labels = next((place for place, cell in enumerate(cells) if is_number(cell)), 0)
    while first and len(rows[first - 1][1]) >= filled(cells) and 0 < filled(rows[first - 1][1]) <= labels:
        first -= 1
    return first if first and filled(rows[first - 1][1]) == filled(cells) else start


def _sample(rows: list[Row], start: int) -> list[list[str]]:
    sample = (cells[: filled(cells)] for _, cells in rows[start : start + SNIFFED_ROWS])
    return [[cell.strip() for cell in cells] for cells in sample if cells]


def _first_numeric_row(rows: list[Row], start: int) -> int | None:
    for index in range(start, len(rows)):
        cells = [cell.strip() for cell in rows[index][1] if cell.strip()]
        values = sum(is_number(cell) or is_missing(cell) for cell in cells)
        if not values:
            continue
        following = _sample(rows, index + 1)
        # Labels may outnumber the values, as in "date,clock,mV", if the rows below look the same.
        if 2 * values < len(cells) and not _same_kinds(rows[index][1], following[:2]):
            continue
        if not is_number(cells[0]) and _header_follows(following):
            continue
        # "Subject,12" above a wider table is a title.
        if is_number(cells[0]) or not following or filled(rows[index][1]) >= max(map(len, following)):
            return index
        if len(cells) > 2 and filled(rows[index][1]) >= len(following[0]):
            return index
    return None


def _header_follows(rows: list[list[str]]) -> bool:
    """Whether rows without labels begin below a header among these. What is above are then settings."""
    first = next((index for index, cells in enumerate(rows) if is_number(cells[0])), 0)
    words = rows[first - 1] if first else []
    return (
        len(words) > 1
        and len(words) >= len(rows[first])
        and not any(is_number(cell) or is_missing(cell) for cell in words)
    )


def _same_kinds(cells: list[str], others: list[list[str]]) -> bool:
    kinds = [is_number(cell) for cell in cells[: filled(cells)]]
    return bool(others) and all([is_number(cell) for cell in other] == kinds for other in others)


def _is_header(row: list[str], below: list[list[str]], named: bool) -> bool | None:
    """Whether a row of mostly numbers names the columns; None if it may, but need not."""
    cells = [cell.strip() for cell in row[: filled(row)]]
    places = [place for place, cell in enumerate(cells) if is_number(cell)]
    spelt = [cells[place] for place in places]
    names = numbers_or_none(spelt)
    if names is None or not places:
        return False
    if _has_heading_of_labels(cells, below, names) or (named and _is_second_level(cells, below)):
        return None if named else True
    full = [[other[place] for place in places] for other in below if len(other) > places[-1]]
    counts = spelt == [str(number) for number in range(len(spelt))]
    if counts and len(spelt) > 1 and full and not any(cell.lstrip("-").isdigit() for cell in full[0]):
        return None if named else True  # what pandas writes by default
    data = [values for other in full if (values := numbers_or_none(other)) is not None]
    return None if data and (_is_axis(names, spelt, data) or _are_labels(spelt, data)) else False


def _is_second_level(cells: list[str], below: list[list[str]]) -> bool:
    """Whether a row counts from 0 again and again, as pandas writes the second level of a header."""
    counts = cells[1:] if cells[0] == "" and all(other[0] for other in below) else cells
    period = len(set(counts))
    repeats = 1 < period < len(counts) and counts == [str(place % period) for place in range(len(counts))]
    return repeats and any("." in cell for cell in below[0])


def _are_labels(spelt: list[str], data: list[Floats]) -> bool:
    """Whether a first row holds distinct whole numbers, such as those of electrodes, above fractions."""
    distinct = len(set(spelt)) == len(spelt) >= _FEWEST_EVEN and all(map(str.isdigit, spelt))
    return distinct and len(data) > 1 and all(np.mean(values % 1 != 0) > 0.5 for values in data)


def _has_heading_of_labels(cells: list[str], below: list[list[str]], names: Floats) -> bool:
    """Whether some cell can only be the heading of an index or of labels, as in ",400,410" or "t,0,1"."""
    for place, cell in enumerate(cells):
        if is_number(cell) or not (column := [other[place] for other in below if len(other) > place]):
            continue
        if cell == "":
            words = not any(is_number(each) or is_missing(each) for each in column)
            numbers = numbers_or_none(column)
            index = numbers is not None and all(map(str.isdigit, column))
            index = index and (len(set(column)) == len(column) or len(names) >= _FEWEST_IN_ORDER)
            index = index and (len(column) > 1 or column == ["0"])
            times = numbers is not None and len(numbers) >= _FEWEST_EVEN and evenly_spaced(numbers, column)
            if place == 0 and (words or index or times) and (len(names) < 2 or _in_order(names)):
                return True
        elif re.match(r"[^\W\d]", cell) and not is_missing(cell):
            if names_a_label(heading_of(cell)) and _in_order(names):
                return True
            if len(names) > 2 and _in_order(names) and all(map(is_number, column)):
                return True
    return False


def _in_order(values: Floats) -> bool:
    steps = np.diff(values)
    return bool((steps > 0).all() or (steps < 0).all())


def _is_axis(names: Floats, spelt: list[str], data: list[Floats]) -> bool:
    """Whether a first row is regular, as an axis is, in a way that the rows below it are not."""
    if len(data) > 1 and np.allclose(np.linalg.norm(data, axis=1), np.linalg.norm(names), rtol=1e-3, atol=0):
        return False  # atoms of one length, of which the first may well be a ramp or half a cosine
    if len(names) >= _FEWEST_EVEN and evenly_spaced(names, spelt):
        return not all(np.allclose(np.diff(values, 2), 0) for values in data)
    if len(names) < _FEWEST_IN_ORDER or not _in_order(names):
        return False
    lowest, highest = np.min(data), np.max(data)
    stands_out = max(names.max() - highest, lowest - names.min()) > highest - lowest
    # An axis has like steps or like ratios, which half a cosine or a bell's flank has not.
    scales = [names, np.log(names)] if names.min() > 0 else [names]
    regular = any(steps.max() <= 3 * steps.min() for steps in np.abs(np.diff(scales)))
    return bool(stands_out) or (regular and len(data) >= _FEWEST_EVEN and not any(map(_in_order, data)))
