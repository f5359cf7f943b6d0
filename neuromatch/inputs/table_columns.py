"""Tell a table's samples from the columns that label, number or time its rows."""

import re

import numpy as np

from ..base.types import Floats
from ..errors import InputError
from .table_hints import Asker
from .text_numbers import is_number, numbers_or_none, resolution
from .text_table import SNIFFED_ROWS, TextTable, is_missing

_LABELS = re.compile(
    r"(unnamed:_0.*|level_0|(\w+_)?(id|idx|index)|(row|trial|epoch|sample|signal|atom|component|subject|subj"
    r"|participant|patient|session|run|block|frame|segment|beat|record|rep|repetition)_?(no|nr|num|number|#)\.?"
    r"|row|trial|epoch|sample|atom|component|subject|subj|participant|patient|session|run|block|frame|segment"
    r"|no\.?|nr\.?|name|labels?|class|target|category|condition|group|stimulus|digit)"
)
_TIMES = re.compile(
    r"(elapsed_?)?(t|time|times|timestamp|time_stamp|datetime|zeit|temps)([_/]+(in_)?(?P<unit>[a-zµμ]+)(_.*)?)?"
    r"|(?P<alone>s|sec|secs|seconds|ms|msec|milliseconds)"
)
_SECONDS = {
    **dict.fromkeys(("", "s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "µs", "μs", "usec", "microseconds"), 1e-6),
    "ns": 1e-9,
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("h", "hours"), 3600.0),
}
# Such as (0.5), 0.5-, 12 % or 0.5mV: a sample in a spelling that is not read, and no label.
_NEARLY_A_NUMBER = re.compile(r"\W{0,3}\d+([.,．]\d+\D{0,8}|\W\D{0,7})?")
# Fewer rows count up, or hold whole numbers, by chance.
_FEWEST_ROWS = 3


def seconds_per_unit(heading: str) -> float | None:
    """For the heading of a time column, its unit in seconds; None for any other heading."""
    found = _TIMES.fullmatch(heading)
    return _SECONDS.get(found["unit"] or found["alone"] or "") if found else None


def names_a_label(heading: str) -> bool:
    """Whether `heading` is one that people give to an index, a label or a time."""
    return bool(_LABELS.fullmatch(heading)) or seconds_per_unit(heading) is not None


def evenly_spaced(values: Floats, cells: list[str]) -> bool:
    """Whether `values` rise or fall by one step, as far as the digits in their `cells` can tell."""
    line = np.linspace(values[0], values[-1], len(values))
    step = abs(line[1] - line[0])
    return bool(step > 0 and np.abs(values - line).max() <= min(resolution(cells) + 1e-6 * step, 0.4 * step))


def sample_columns(table: TextTable, n_samples: int | None, recording: bool, asker: Asker) -> list[int]:
    """The places of the columns that hold samples. Raises if one may, but need not."""
    width = len(table.rows[0][1])
    head = TextTable(table.path, table.header, table.rows[:SNIFFED_ROWS])
    kept = [column for column in range(width) if not _holds_no_number(table, head, column)] or [width - 1]
    if table.header:
        kept = [column for column in kept if not _is_headed_as_label(head, column, kept)] or kept[-1:]
    while len(kept) > 1 and (suspect := _suspect(table, head, kept)):
        column, evidence, sure = suspect
        rest = [other for other in kept if other != column]
        if recording and sure and column == kept[0]:
            kept = rest
        elif recording or (len(kept) == n_samples and not sure):
            break
        elif len(rest) == n_samples:
            return rest
        else:
            raise InputError(
                f"{table.path}: column {column + 1} {evidence}, so it may label the rows. Give "
                f"{asker.flag(f'--columns {_spelt(rest)}')} if it does, or "
                f"{asker.flag(f'--columns {_spelt(kept)}')} if it holds samples."
            )
    return kept


def _holds_no_number(table: TextTable, head: TextTable, column: int) -> bool:
    if any(map(is_number, head.text(column))):
        return False
    cells = [cell.strip() for cell in table.text(column)]
    if not any(cells):
        # Between others, an empty column is a sample that is missing.
        return not any(map(is_number, table.rows[0][1][:column])) or not table.header
    # One word at the end of a lone row may be a slip of the finger.
    sure = column == 0 or len(cells) > 1 or bool(table.header)
    return (
        sure
        and not any(is_number(cell) or _NEARLY_A_NUMBER.fullmatch(cell) for cell in cells)
        and not all(map(is_missing, cells))
    )


def _is_headed_as_label(head: TextTable, column: int, kept: list[int]) -> bool:
    heading = head.header[column]
    if heading == "":
        return column == kept[0] and any(head.header[other] for other in kept)
    # In "r,s,t" or "sample,sample,sample", a word for a label names a sample.
    letters = len(heading) == 1 and len(kept) > 2 and all(len(head.header[other]) == 1 for other in kept)
    if letters:
        values = numbers_or_none(head.text(column))
        return heading == "t" and values is not None and len(values) > 2 and bool((np.diff(values) > 0).all())
    return names_a_label(heading) and head.header.count(heading) == 1


def _suspect(table: TextTable, head: TextTable, kept: list[int]) -> tuple[int, str, bool] | None:
    """A first or last column that differs from the others: its place, how, and whether that is no chance."""
    for column, neighbour in (kept[0], kept[1]), (kept[-1], kept[-2]):
        cells, others = head.text(column), [other for other in kept if other != column]
        values, beside = numbers_or_none(cells), numbers_or_none(head.text(neighbour))
        if values is None or beside is None:
            continue
        if len(values) >= _FEWEST_ROWS and not evenly_spaced(beside, head.text(neighbour)):
            counts = bool((np.diff(values) == 1).all())
            if counts or (len(values) > _FEWEST_ROWS and evenly_spaced(values, cells)):
                return column, "rises in even steps", len(values) > _FEWEST_ROWS or values[0] in (0, 1)
        if table.header and len(others) >= _FEWEST_ROWS:
            patterns = {re.sub(r"[\d.]+", "0", table.header[other]) for other in others}
            if len(patterns) == 1 and re.sub(r"[\d.]+", "0", table.header[column]) not in patterns:
                return column, "is named unlike the others", False
        whole = len(values) >= _FEWEST_ROWS and np.ptp(values) > 0 and not (values % 1).any()
        if whole and np.mean(beside % 1 != 0) > 0.5:
            return column, "holds whole numbers beside fractions", False
    return None


def _spelt(columns: list[int]) -> str:
    """Places from 0 as `--columns` takes them, such as "2-9"."""
    runs = np.split(np.array(columns) + 1, np.flatnonzero(np.diff(columns) != 1) + 1)
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)
