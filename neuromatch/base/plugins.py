"""The installed backends, and the options that they declare. Both are found by entry point."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from ..errors import EngineError, InputError

DEFAULT_BACKEND = "spinnaker"
_BACKENDS, _OPTIONS = "neuromatch.backends", "neuromatch.options"


@dataclass(frozen=True)
class Option:
    """An option of one backend: a keyword of `deploy`, `plan` and `export`, and a flag of those commands.

    Attributes:
        name: the keyword; the flag is the same with hyphens.
        default: the value when it is left out. True or False makes the flag a switch.
        check: returns a given value as plain JSON data, or raises `InputError`.
        help: one sentence.
        metavar: how the help names the value.
        parse: turns the command line's text into a value.
    """

    name: str
    default: Any
    check: Callable[[Any], Any]
    help: str
    metavar: str | None = None
    parse: Callable[[str], Any] = str

    @property
    def flag(self) -> str:
        """The flag that changes the default."""
        return f"--{'no-' if self.default is True else ''}{self.name.replace('_', '-')}"


def backend_names() -> list[str]:
    """The names of the installed backends."""
    return sorted(entry_points(group=_BACKENDS).names)


def backend_class(name: str) -> Any:
    """The class that the backend of this name has registered."""
    return _backend_class(name, tuple(sys.path))


def backend_options() -> dict[str, tuple[str, Option]]:
    """For each option's name, the backend that declares it and the declaration."""
    return _backend_options(tuple(sys.path))


# Finding an entry point reads every installed package, so it is done once for each search path.
@cache
def _backend_class(name: str, _search_path: tuple[str, ...]) -> Any:
    for entry in entry_points(group=_BACKENDS, name=name):
        return _load(entry)
    raise InputError(f"unknown backend {name!r}. Use one of: {', '.join(backend_names())}.")


@cache
def _backend_options(_search_path: tuple[str, ...]) -> dict[str, tuple[str, Option]]:
    declared: dict[str, tuple[str, Option]] = {}
    for entry in entry_points(group=_OPTIONS):
        try:
            declared |= {option.name: (entry.name, option) for option in _load(entry)}
        except EngineError:
            continue  # one broken backend must not stop the others; `neuromatch backends` reports it
    return declared


def _load(entry: EntryPoint) -> Any:
    try:
        return entry.load()
    except ImportError as error:
        raise EngineError(f"the backend {entry.name} cannot be imported ({error}). Reinstall it.") from error
