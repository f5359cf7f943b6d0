"""Numba's `njit` with a cache on disk where there is room for one, and without where there is not."""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from numba import njit

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[_Function], _Function]:
    """As `njit(cache=True, **options)`, but a read-only install or a full disk costs only time.

    There is no fallback to the temporary folder: Numba runs what it finds in its cache, and other
    users can write there.
    """

    def decorate(function: _Function) -> _Function:
        try:
            dispatcher: Any = njit(cache=True, **options)(function)
        except RuntimeError:  # Numba found no folder to write in
            _advise()
            dispatcher = njit(**options)(function)
        if store := getattr(dispatcher, "_cache", None):
            store.load_overload = _optional(store.load_overload)
            store.save_overload = _optional(store.save_overload)
        return dispatcher

    return decorate


def _optional(access: Callable[..., Any]) -> Callable[..., Any]:
    """Numba tests its folder with an empty file, which a disk that is over its quota still takes."""

    def attempt(*arguments: Any) -> Any:
        try:
            return access(*arguments)
        except OSError:
            _advise()
            return None

    return attempt


@cache
def _advise() -> None:
    logging.getLogger("neuromatch").warning(
        "note: compiled code cannot be cached, so every start compiles it again. "
        "Set NUMBA_CACHE_DIR to a folder that you can write in."
    )
