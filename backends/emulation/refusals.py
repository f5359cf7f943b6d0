"""How the emulators say that something of PyNN's is not on offer."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

from neuromatch.errors import InputError


class NotOfferedError(InputError, AttributeError):
    """Also an `AttributeError`, so that `hasattr(sim, name)` tells whether a name is offered."""


def not_offered(what: str, offered: Iterable[str]) -> NotOfferedError:
    """The error for `what`, with the list of what could be used in its place."""
    return NotOfferedError(f"the emulator does not offer {what}. It offers: {', '.join(offered)}.")


def module_getattr(module: str, make_simulator: Callable[[], Any]) -> Callable[[str], Any]:
    """A module's `__getattr__` with which `import module as sim` gives a simulator, made on first use."""
    simulator = cache(make_simulator)

    def attribute(name: str) -> Any:
        if name == "__all__":  # for `from module import *`, with which many PyNN scripts begin
            return [each for each in dir(simulator()) if not each.startswith("_")]
        if name.startswith("_"):
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(simulator(), name)

    return attribute
