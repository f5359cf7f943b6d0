"""The one image that a model codes, and the line that says what was read."""

import os
from dataclasses import dataclass
from typing import Any

from ..base.types import PathLike
from ..errors import InputError
from ..inputs.photographs import DEFAULT_PHOTOGRAPH, photograph_file
from ..inputs.pixels import Picture
from ..inputs.sources import read_pictures
from ..signals.account import Account, pictures_phrase


@dataclass(frozen=True, eq=False)
class Source:
    """An image that has been read.

    Attributes:
        name: shown in messages.
        picture: its pixels, as its file had them.
        account: its kind and size, and whether colour was dropped.
        file: where it was read from, which no output may replace; None for an array.
    """

    name: str
    picture: Picture
    account: Account
    file: PathLike | None

    @property
    def description(self) -> str:
        """One line that says what was read."""
        return self.account.line(self.name)


def one_image(source: Any) -> Source:
    """Read a file or an array; the bundled photograph for None."""
    if isinstance(source, Source):
        return source
    pictures = read_pictures([photograph_file(DEFAULT_PHOTOGRAPH) if source is None else source])
    if len(pictures) > 1:
        raise InputError(f"the input holds {len(pictures):,} images, and a model codes one. Give one alone.")
    file = source if isinstance(source, str | os.PathLike) else None
    return Source(*next(iter(pictures.items())), grey_account(pictures), file)


def grey_account(pictures: dict[str, Picture]) -> Account:
    """What a model makes of these pictures: it sees them in grey."""
    in_colour = any(picture.has_colour for picture in pictures.values())
    return Account(pictures_phrase(pictures, in_colour), remarks=("colour was dropped",) * in_colour)
