"""Read a table from CSV or TSV text as people and spreadsheets save it."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from ..base.limits import MAX_TEXT_BYTES, check_limit, check_values
from ..base.types import Floats, PathLike
from ..errors import InputError
from .files import kind_of
from .text_numbers import CellError, is_number, parse_numbers

_DELIMITERS = ("\t", ";", ",", "|", " ")
_MARKED_ENCODINGS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_SNIFFED_ROWS = 50
_LABEL_HEADINGS = {"", "unnamed:_0", "index", "id"}
_SNIFFED_CHARACTERS = 2**22
_MISSING = re.compile(r"|n/?a|null|none|#n/a|#[a-z/0]+[!?]|###+", re.IGNORECASE)

Row = tuple[int, list[str]]
"""A line number, counted from 1, and the cells on that line."""


@dataclass(frozen=True)
class TextTable:
    """The rows below a table's header, each cut or padded to the same number of cells."""

    path: PathLike
    header: list[str]
    rows: list[Row]

    def text(self, column: int) -> list[str]:
        """Return one column's cells."""
        return [cells[column] for _, cells in self.rows]

    def numbers(self, columns: Sequence[int]) -> Floats:
        """Return (rows, columns) finite numbers, or name the first cell that is not one."""
        cells = [row[column] for _, row in self.rows for column in columns]
        try:
            return parse_numbers(cells).reshape(len(self.rows), len(columns))
        except CellError as error:
            row, place = divmod(error.index, len(columns))
            raise InputError(
                f"{self.path}, line {self.rows[row][0]}, column {columns[place] + 1}: {error}"
            ) from None


def read_named_table(path: PathLike, required: Sequence[str]) -> TextTable:
    """Read a table whose header names the `required` columns, in any order and case, among any others."""
    text = _read_text(path)
    for delimiter in _DELIMITERS:
        for line, cells in _first_rows(path, text, delimiter):
            header = [
                _heading(cell) for cell in (cells[1:] if cells[0] == "#" and delimiter == " " else cells)
            ]
            if set(required) <= set(header):
                if repeated := [name for name in required if header.count(name) > 1]:
                    raise InputError(f"{path} has two columns named {repeated[0]}. Remove one.")
                below = (row for row in _rows(path, text, delimiter) if row[0] > line)
                rows = [row for row in below if row[1] != cells and not _is_comment(row[1])]
                return TextTable(path, header, _rectangular(path, rows, len(header), pad=True))
    raise InputError(f"{path} has no header with the columns {' and '.join(required)}. Add that line.")


def read_number_table(path: PathLike) -> Floats:
    """Read (rows, columns) numbers. Titles, a header, row labels, comments and blank rows are skipped."""
    text = _read_text(path)
    delimiter = max(_DELIMITERS, key=lambda candidate: _numbers_found(path, text, candidate))
    if delimiter != " ":
        check_values(str(path), text.count(delimiter))
    rows = [row for row in _rows(path, text, delimiter) if not _is_comment(row[1])]
    start = _first_data_row(rows)
    if start is None:
        raise InputError(f"{path} has no rows of numbers. Give a CSV or TSV table, an array or an image.")
    header = [_heading(cell) for cell in rows[start - 1][1]] if start else []
    rows = rows[start:]
    width = max(_filled(cells) for _, cells in rows[:_SNIFFED_ROWS])
    check_values(str(path), len(rows) * width)
    table = TextTable(path, header, _rectangular(path, rows, width, pad=False))
    return table.numbers(range(_label_columns(table, width), width))


def _read_text(path: PathLike) -> str:
    if (kind := kind_of(path)) != "text":
        raise InputError(f"{path} is not a CSV or TSV table ({kind}). Check the name.")
    size = Path(path).stat().st_size
    check_limit(str(path), size, MAX_TEXT_BYTES, "bytes of text", "Split it, or save it as .npy.")
    data = Path(path).read_bytes()
    encoding = next((name for name, marks in _MARKED_ENCODINGS.items() if data.startswith(marks)), None)
    if encoding is None and b"\0" in data[:4]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        # Legacy code pages differ only in letters, on which no number depends.
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not text, nor an image or array that is read. Save it as CSV or .npy.")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _rows(path: PathLike, text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                yield reader.line_num, cells
    except csv.Error:
        raise InputError(
            f"{path}, line {reader.line_num}: a cell does not end. Check the quotation marks above it."
        ) from None


def _first_rows(path: PathLike, text: str, delimiter: str) -> list[Row]:
    rows: list[Row] = []
    with suppress(InputError):  # with the wrong delimiter, a long row is one endless cell
        rows.extend(islice(_rows(path, text[:_SNIFFED_CHARACTERS], delimiter), _SNIFFED_ROWS))
    return rows


def _is_comment(cells: list[str]) -> bool:
    """Whether a row starts with #, and not because of a spreadsheet's error value such as #DIV/0!."""
    if not cells[0].startswith("#"):
        return False
    return _filled(cells) == 1 or not _MISSING.fullmatch(cells[0].strip())


def _numbers_found(path: PathLike, text: str, delimiter: str) -> tuple[int, bool, float]:
    """How well `delimiter` splits the first rows: rows of numbers, whether it splits, and how cleanly."""
    rows = [
        cells[:_SNIFFED_ROWS] for _, cells in _first_rows(path, text, delimiter) if not _is_comment(cells)
    ]
    shares = [(sum(map(is_number, cells)) / max(_filled(cells), 1), len(cells) > 1) for cells in rows]
    numeric = [(share, split) for share, split in shares if share >= 0.5]
    return len(numeric), any(split for _, split in numeric), sum(share for share, _ in shares)


def _heading(cell: str) -> str:
    return re.sub(r"[\s_()\[\]-]+", "_", cell.strip("#\"' \t\xa0").lower()).strip("_")


def _filled(cells: list[str]) -> int:
    """The number of cells, not counting empty ones at the end."""
    count = len(cells)
    while count and not cells[count - 1].strip():
        count -= 1
    return count


def _first_data_row(rows: list[Row]) -> int | None:
    for index, (_, cells) in enumerate(rows):
        cells = [cell.strip() for cell in cells[: _filled(cells)]]
        following = [row for _, row in rows[index + 1 : index + _SNIFFED_ROWS]]
        values = sum(is_number(cell) or bool(_MISSING.fullmatch(cell)) for cell in cells if cell)
        if not values or 2 * values < sum(map(bool, cells)):
            continue
        # "Subject,12" above a wider table is a title.
        if not is_number(cells[0]) and following and len(cells) < _filled(following[-1]):
            continue
        if not (following and _numbers_its_columns(cells, following[0])):
            return index
    return None


def _numbers_its_columns(cells: list[str], next_row: list[str]) -> bool:
    """Whether this is the header 0,1,2,... that pandas writes by default, rather than a signal."""
    corner = not is_number(cells[0])
    names = cells[corner:]
    counts = len(names) > 1 and names == [str(number) for number in range(len(names))]
    return counts and (corner or not any(cell.strip().lstrip("-").isdigit() for cell in next_row))


def _rectangular(path: PathLike, rows: list[Row], width: int, *, pad: bool) -> list[Row]:
    for line, cells in rows:
        if len(cells) != width:
            filled = _filled(cells)
            if filled > width or (len(cells) < width and not pad):
                raise InputError(
                    f"{path}, line {line}: {filled} cells where {width} are expected. "
                    "Make all rows equally long."
                )
            cells[:] = cells[:width] + [""] * (width - len(cells))
    return rows


def _label_columns(table: TextTable, width: int) -> int:
    """How many columns on the left are empty or name the rows."""
    for column in range(width - 1):
        cells = [cell.strip() for cell in table.text(column)]
        headed = len(table.header) >= width and table.header[column] in _LABEL_HEADINGS
        numbered = headed and all(cell.isdigit() for cell in cells)
        named = not any(is_number(cell) or _MISSING.fullmatch(cell) for cell in cells)
        if not (numbered or named or not any(cells)):
            return column
    return width - 1
