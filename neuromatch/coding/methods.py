"""The table of coders, and what each of them can honour."""

import inspect
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

from ..errors import InputError
from .code import Code

# Imported on demand, since each brings Numba, SciPy or scikit-learn with it.
METHODS = {
    "mp": "mp.matching_pursuit",
    "omp": "orthogonal.omp",
    "oomp": "orthogonal.oomp",
    "sparsenet": "sparsenet.sparsenet",
    "ista": "lasso.ista",
    "fista": "lasso.fista",
    "lars": "lasso.lars",
    "sp": "subsets.subspace_pursuit",
    "cem": "subsets.cem",
    "sce": "subsets.sce",
}
PENALISED = ("sparsenet", "ista", "fista", "lars")
"""The methods whose sparseness is set by a penalty rather than by a count."""
GREEDY = ("mp", "omp", "oomp")
"""The methods that add one atom at a time, and so can stop anywhere."""
STOPPING = ("total_spikes", "stop_at", "tol")
"""The options of the greedy methods that say where."""


def method_function(method: Any) -> tuple[Callable[..., Code], tuple[str, ...]]:
    """The function of (signals, basis, n_spikes, **options), and the names of all that the method honours."""
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"there is no coding method {method!r}. Choose from {', '.join(METHODS)}.")
    return _imported(method)


@cache
def _imported(method: str) -> tuple[Callable[..., Code], tuple[str, ...]]:
    module, name = METHODS[method].split(".")
    function = getattr(import_module(f".{module}", __package__), name)
    parameters = inspect.signature(function).parameters.values()
    own = (each.name for each in parameters if each.kind is each.KEYWORD_ONLY)
    return function, ("gain", *own, *(STOPPING if method in GREEDY else ()))


def chosen_method(method: str, keywords: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """Take `coder` and `coder_options`, which are `learn`'s names, out of `encode`'s other keywords."""
    options = dict(keywords)
    coder, nested = options.pop("coder", None), options.pop("coder_options", None) or {}
    if coder is not None and method not in ("mp", coder):
        raise InputError(
            f"coder and method are two names for one thing, but are {coder!r} and {method!r}. Give one."
        )
    method = method if coder is None else coder
    for name in nested:
        own = [each for each in method_function(method)[1] if each not in ("gain", "nonnegative", *STOPPING)]
        if name not in own:
            raise InputError(
                f"the coder {method} has no option {name!r}. It has: {', '.join(own) or 'none'}."
            )
        if name in options:
            raise InputError(f"{name} is given twice, once in coder_options. Give it once.")
    return method, options | nested
