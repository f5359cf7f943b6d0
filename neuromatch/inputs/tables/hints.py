"""What a user may say about a table where the file leaves a doubt, and how a doubt is put to them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...base.types import PathLike
from ...errors import InputError

_WORDS: dict[str, dict[str, Any]] = {
    "header": {"header": True},
    "no-header": {"header": False},
    "skip-empty": {"empty_rows": "skip"},
}


@dataclass(frozen=True)
class TableHints:
    """The flags that settle how a text table is read. None leaves it to the reader.

    Attributes:
        header: whether the first row of numbers names the columns.
        columns: those that hold samples: "all", or names, numbers from 1 and ranges, as in "2-9,ecg".
        empty_rows: "zero" or "skip", for rows without any value.
    """

    header: bool | None = None
    columns: str | Sequence[str | int] | None = None
    empty_rows: str | None = None

    def __post_init__(self) -> None:
        if self.empty_rows not in (None, "zero", "skip"):
            raise InputError(f"--empty-rows is zero or skip, not {self.empty_rows!r}.")

    def __bool__(self) -> bool:
        return any(value is not None for value in vars(self).values())

    def with_suffix(self, suffix: str | None) -> "TableHints":
        """Add what follows the colon in a name such as "atoms.csv:header,2-9"."""
        words = suffix.split(",") if suffix else []
        columns = [word for word in words if word not in _WORDS]
        changes: dict[str, Any] = {"columns": columns} if columns else {}
        for word in words:
            changes |= _WORDS.get(word, {})
        return replace(self, **changes)

    def chosen_columns(self, path: PathLike, names: Sequence[str], width: int) -> list[int] | None:
        """The places, from 0, of the columns that were asked for; None if none were."""
        if self.columns is None:
            return None
        lowered = [name.lower() for name in names]
        items = self.columns if isinstance(self.columns, Sequence) else [self.columns]
        if isinstance(items, str):
            items = [items] if items.strip().lower() in lowered else items.split(",")
        places: list[int] = []
        for item in (str(item).strip() for item in items):
            numbers = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", item, re.ASCII)
            if numbers and 1 <= int(numbers[1]) <= int(numbers[2] or numbers[1]) <= width:
                places += range(int(numbers[1]) - 1, int(numbers[2] or numbers[1]))
            elif item and item.lower() in lowered:
                places += [place for place, name in enumerate(lowered) if name == item.lower()]
            elif item == "all":
                places += range(width)
            else:
                named = f", or a name such as {names[-1][:40]!r}" if names else ""
                raise InputError(f"{path} has no column {item!r}. Give numbers from 1 to {width}{named}.")
        if not places:
            raise InputError("--columns names no column. Give at least one, or leave it out.")
        return list(dict.fromkeys(places))


@dataclass(frozen=True)
class Asker:
    """Words the flag that settles a doubt. The flags belong to the input, so a dictionary takes a suffix."""

    path: PathLike
    dictionary: bool = False

    def flag(self, flag: str) -> str:
        """How to give `flag`, such as "--columns 2-9", for this file."""
        if not self.dictionary:
            return flag
        suffix = {"--empty-rows skip": "skip-empty"}.get(flag) or flag.split()[-1].removeprefix("--")
        return f"--dictionary {self.path}:{suffix}"
