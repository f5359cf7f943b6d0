"""Split CSV or TSV text into cells, as people and spreadsheets save it."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from ...base.labels import counted
from ...base.limits import MAX_TEXT_BYTES, check_limit, check_values
from ...base.types import Floats, PathLike
from ...errors import InputError
from ..files import kind_of
from .numbers import CellError, is_number, numbers_or_none, parse_numbers

_DELIMITERS = ("\t", ";", ",", "|", " ")
_MARKED_ENCODINGS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
SNIFFED_ROWS = 50
_SNIFFED_CHARACTERS = 2**22
_MISSING = re.compile(r"|nan|n/?a|null|none|#n/a|#[a-z/0]+[!?]|###+", re.IGNORECASE)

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
                heading_of(cell) for cell in (cells[1:] if cells[0] == "#" and delimiter == " " else cells)
            ]
            if set(required) <= set(header):
                if repeated := [name for name in required if header.count(name) > 1]:
                    raise InputError(f"{path} has two columns named {repeated[0]}. Remove one.")
                below = (row for row in _rows(path, text, delimiter) if row[0] > line)
                rows = [row for row in below if row[1] != cells and not _is_comment(row[1])]
                return TextTable(path, header, rectangular(path, rows, len(header), pad=True))
    raise InputError(f"{path} has no header with the columns {' and '.join(required)}. Add that line.")


def read_rows(path: PathLike) -> list[Row]:
    """Every line but the comments, empty ones included, split at the delimiter that finds most numbers."""
    text = _read_text(path)
    delimiter = max(_DELIMITERS, key=lambda candidate: _numbers_found(path, text, candidate))
    if delimiter != " ":
        check_values(str(path), text.count(delimiter))
    rows = _rows(path, text, delimiter, keep_empty=True)
    if delimiter == " ":  # spaces alone are a blank line, not a row of empty cells
        rows = ((line, cells if filled(cells) else cells[:1]) for line, cells in rows)
    every = list(rows)
    kept = [row for row in every if not (row[1] and _is_comment(row[1]))]
    return _commented_header(every, kept, delimiter) + kept


def _commented_header(every: list[Row], kept: list[Row], delimiter: str) -> list[Row]:
    """The last comment at the top, if it names each column, as NumPy writes a header."""
    top = next((index for index, row in enumerate(every) if kept and row is kept[0]), 0)
    if not top or not all(map(is_number, kept[0][1] or [""])):
        return []
    line, (first, *others) = every[top - 1]
    names = [name for name in (first.lstrip("# "), *others) if name.strip()]
    fits = len(names) == len(kept[0][1]) > 1 and not any(map(is_number, names))
    # A sentence has spaces too.
    return [(line, names)] if fits and (delimiter != " " or first_column_rises(kept)) else []


def first_column_rises(rows: list[Row]) -> bool:
    """Whether the first rows, if there are enough to tell, begin with ever larger numbers."""
    values = numbers_or_none([cells[0] for _, cells in rows[:SNIFFED_ROWS] if filled(cells)])
    return values is not None and len(values) > 3 and bool((values[1:] > values[:-1]).all())


def is_missing(cell: str) -> bool:
    """Whether `cell` is empty, or says that there is no value."""
    return bool(_MISSING.fullmatch(cell.strip()))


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


def _rows(path: PathLike, text: str, delimiter: str, *, keep_empty: bool = False) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if keep_empty or any(map(str.strip, cells)):
                yield reader.line_num, cells
    except csv.Error:
        raise InputError(
            f"{path}, line {reader.line_num}: a cell does not end. Check the quotation marks above it."
        ) from None


def _first_rows(path: PathLike, text: str, delimiter: str) -> list[Row]:
    rows: list[Row] = []
    with suppress(InputError):  # with the wrong delimiter, a long row is one endless cell
        rows.extend(islice(_rows(path, text[:_SNIFFED_CHARACTERS], delimiter), SNIFFED_ROWS))
    return rows


def _is_comment(cells: list[str]) -> bool:
    """Whether a row starts with #, and not because of a spreadsheet's error value such as #DIV/0!."""
    if not cells[0].startswith("#"):
        return False
    return filled(cells) == 1 or not is_missing(cells[0])


def _numbers_found(path: PathLike, text: str, delimiter: str) -> tuple[int, bool, float]:
    """How well `delimiter` splits the first rows: rows of numbers, whether it splits, and how cleanly."""
    rows = [cells[:SNIFFED_ROWS] for _, cells in _first_rows(path, text, delimiter) if not _is_comment(cells)]
    shares = [(sum(map(is_number, cells)) / max(filled(cells), 1), len(cells) > 1) for cells in rows]
    numeric = [(share, split) for share, split in shares if share >= 0.5]
    return len(numeric), any(split for _, split in numeric), sum(share for share, _ in shares)


def heading_of(cell: str) -> str:
    """A column's name in one spelling: "Time (ms)" becomes "time_ms"."""
    return re.sub(r"[\s_'()\[\]-]+", "_", cell.strip("#\"' \t\xa0").lower()).strip("_")


def filled(cells: list[str]) -> int:
    """The number of cells, not counting empty ones at the end."""
    count = len(cells)
    while count and not cells[count - 1].strip():
        count -= 1
    return count


def rectangular(path: PathLike, rows: list[Row], width: int, *, pad: bool) -> list[Row]:
    """Cut the empty cells beyond `width` from each row, and with `pad` fill up short ones."""
    for line, cells in rows:
        if len(cells) != width:
            count = filled(cells)
            if count > width or (len(cells) < width and not pad):
                raise InputError(
                    f"{path}, line {line}: {counted(count, 'cell')} where {width} are expected. "
                    "Remove the line, or make all rows equally long."
                )
            cells[:] = cells[:width] + [""] * (width - len(cells))
    return rows
