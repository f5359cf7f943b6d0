"""What `encode` and `learn` share: the flags that choose a coder, default names, and silence for --json."""

import io
from contextlib import AbstractContextManager, nullcontext, redirect_stdout
from pathlib import Path
from typing import Annotated, Any

from ..errors import InputError
from .options import CODING, option

CoderName = Annotated[
    str | None,
    option(
        "mp (default), omp, oomp, sp, cem, sce, ista, fista, lars or sparsenet.",
        CODING,
        "NAME",
        "--coder",
        "--method",
    ),
]
CoderOptions = Annotated[
    list[str] | None,
    option("An option of that coder, such as penalty=0.1. May be repeated.", CODING, "NAME=NUMBER"),
]


def parsed(texts: list[str] | None) -> dict[str, Any] | None:
    """The names and numbers of all --coder-option flags; None if there is none."""
    return dict(map(_name_and_number, texts)) if texts else None


def _name_and_number(text: str) -> tuple[str, Any]:
    name, _, value = text.partition("=")
    try:
        number = int(value) if value.strip().isdecimal() else float(value)
    except ValueError:
        raise InputError(f"cannot read the coder option {text!r}. Write it as penalty=0.1.") from None
    return name.strip().replace("-", "_"), number


def output_name(source: str | None, default: str) -> str:
    """The name of a file or folder without its suffix, to name the output after."""
    return (Path(source).resolve().stem.lstrip(".") if source else "") or default


def check_file(out: Path, suffix: str, inputs: list[Any], overwrite: bool) -> None:
    """Refuse, before any work, a name under which a file of this kind cannot or must not be written."""
    from ..base.storage import check_output

    if out.is_dir():
        raise InputError(f"{out} is a folder. Give the name of a file to write.")
    check_output(out, overwrite, inputs=inputs, suffixes=[suffix])


def silenced(as_json: bool) -> AbstractContextManager[Any]:
    """With --json, the lines that are meant for people are not printed."""
    return redirect_stdout(io.StringIO()) if as_json else nullcontext()
