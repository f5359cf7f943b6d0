"""Read the numbers of a CSV or TSV table, and say what was left out. Where in doubt, ask."""

from dataclasses import dataclass

from ...base.labels import counted
from ...base.limits import check_values
from ...base.types import Floats, PathLike
from ...errors import InputError
from ..clocks import Clock
from ..files import split_variable
from .cells import (
    SNIFFED_ROWS,
    Row,
    TextTable,
    filled,
    first_column_rises,
    heading_of,
    is_missing,
    read_rows,
    rectangular,
)
from .clock import find_clock
from .columns import sample_columns
from .footer import footer_labels
from .header import first_data_row
from .hints import Asker, TableHints
from .numbers import is_number

_MOST_NAMED = 4


@dataclass(frozen=True, eq=False)
class NumberTable:
    """The samples of a text table.

    Attributes:
        values: (rows, columns).
        names: the headings of those columns, as typed; none without a header.
        left_out: what else the file holds, in words.
        time: the time column of a recording, if it has one.
    """

    values: Floats
    names: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()
    time: Clock | None = None


def read_table(
    source: PathLike,
    hints: TableHints | None = None,
    *,
    n_samples: int | None = None,
    recording: bool = False,
    dictionary: bool = False,
) -> NumberTable:
    """Read a table without its titles, header, comments and labels.

    Args:
        source: the file; hints may follow a colon, as in "atoms.csv:header".
        hints: what the user has said about it.
        n_samples: how many columns of samples are expected, if that is known.
        recording: whether the rows are moments in time, and not signals.
        dictionary: whether the rows are atoms.
    """
    path, suffix = split_variable(source)
    hints, asker = (hints or TableHints()).with_suffix(suffix), Asker(path, dictionary)
    rows = read_rows(path)
    start = first_data_row(rows, hints.header, asker)
    heading = next((cells for _, cells in reversed(rows[:start]) if filled(cells)), None)
    n_rows = len(rows)
    if heading and (
        len(heading) > 3 or not all(map(is_number, heading))
    ):  # it repeats where files were joined
        rows[start:] = [row for row in rows[start:] if row[1] != heading]
    full = [row for row in rows[start:] if filled(row[1])]
    if not full:
        raise InputError(f"{path} has nothing but a header. Check the file.")
    width = max(filled(cells) for _, cells in full[:SNIFFED_ROWS])
    check_values(str(path), len(full) * width)
    if heading and width > 3 and filled(heading) == width - 1 and _has_row_names(full, n_samples, width):
        heading.insert(0, "")  # R gives its row names no heading
    header_end, names = _header(rows[:start], width, max(width, len(full[0][1])))
    table = TextTable(path, list(map(heading_of, names)), rectangular(path, full, width, pad=False))

    columns = hints.chosen_columns(path, names, width)
    if columns is None:
        columns = sample_columns(table, n_samples, recording, asker)
    others = sorted(set(range(width)) - set(columns))
    timed, clock = (recording and find_clock(table, names, others)) or (None, None)
    others = [other for other in others if other != timed and any(map(str.strip, table.text(other)))]

    # Empty rows right below the header, or at the top of the file, may be the first signals.
    first = (
        start if header_end is None and any(filled(cells) for _, cells in rows[:start]) else header_end or 0
    )
    kept, empty = _without_empty_rows(rows[first:], columns, width, hints.empty_rows, asker)
    titles = sum(filled(cells) > 0 for _, cells in rows[: max(0, (header_end or start + 2) - 2)])
    left_out = [f"{counted(titles, 'line')} at the top"] * bool(titles) + ["the header"] * bool(names)
    left_out += ["the header's repeats"] * (len(rows) < n_rows) + _named_columns(others, names) + empty
    if clock and clock.uneven:
        left_out.append("the gaps in its times")
    body = TextTable(path, table.header, kept)
    values = body.numbers(columns)
    if not clock and (footer := footer_labels(body, values, columns, others)):
        values = values[: -len(footer)]
        left_out += [f"the row {label!r}" for label in footer]
    return NumberTable(values, tuple(names[each] for each in columns if names), tuple(left_out), clock)


def _has_row_names(rows: list[Row], n_samples: int | None, width: int) -> bool:
    counts = all(cells[0].strip().isdigit() for _, cells in rows[:SNIFFED_ROWS])
    return counts and n_samples != width and first_column_rises(rows)


def _header(above: list[Row], width: int, widest: int) -> tuple[int | None, list[str]]:
    """The index of the row after the header, and the columns' names. A row of units joins the names.

    A header may go on to `widest` cells, over columns that were left empty, such as one for notes.
    """
    written = [index for index, (_, cells) in enumerate(above) if filled(cells)]
    wide = [index for index in written[-2:] if width <= filled(above[index][1]) <= widest]
    if not wide or wide[-1] != written[-1]:
        return None, []
    if len(wide) == 2 and (width == 1 or wide[1] - wide[0] > 1):
        wide = wide[1:]
    cells = zip(*(above[index][1][:width] for index in wide), strict=True)
    return wide[-1] + 1, [" ".join(filter(None, map(str.strip, parts))) for parts in cells]


def _without_empty_rows(
    rows: list[Row], columns: list[int], width: int, choice: str | None, asker: Asker
) -> tuple[list[Row], list[str]]:
    """The rows to read, and what became of the empty ones. A blank line is no row, unless one cell is."""
    while not rows[-1][1] or (len(rows[-1][1]) == 1 < width and not filled(rows[-1][1])):
        rows = rows[:-1]
    first, last = (next(line for line, cells in order if filled(cells)) for order in (rows, reversed(rows)))
    rows = [row for row in rows if len(row[1]) >= width or (width == 1 and row[0] > first)]
    empty = {
        line: cells
        for line, cells in rows
        if not filled(cells) or all(is_missing(cells[column]) for column in columns)
    }
    if choice == "zero":
        zeros = [(line, ["0"] * width if line in empty else cells) for line, cells in rows]
        return zeros, [f"the missing values of {counted(len(empty), 'row')}, read as zeros"] * bool(empty)
    # Spreadsheets end in empty rows, and leaving those out moves no other.
    if choice is None and (doubtful := [line for line in empty if line <= last]):
        zero = "" if asker.dictionary else "--empty-rows zero to keep every row in its place, or "
        raise InputError(
            f"{asker.path}, line {doubtful[0]}: the row has no values ({len(doubtful):,} such in all). "
            f"Give {zero}{asker.flag('--empty-rows skip')} to leave them out."
        )
    if len(empty) == len(rows):
        raise InputError(f"{asker.path} has no values in those columns. Check the file.")
    return [row for row in rows if row[0] not in empty], [counted(len(empty), "empty row")] * bool(empty)


def _named_columns(columns: list[int], names: list[str]) -> list[str]:
    if len(columns) > _MOST_NAMED:
        return [counted(len(columns), "column")]
    return [
        f"column {names[each][:40]!r}" if names and names[each] else f"column {each + 1}" for each in columns
    ]
