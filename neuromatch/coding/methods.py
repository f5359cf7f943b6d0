"""The table of coders, and the check of their options."""

import inspect
from collections.abc import Callable
from importlib import import_module
from typing import Any

from ..base.types import Floats
from ..errors import InputError
from .code import Code
from .options import check_option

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


class Coder:
    """One method with its options checked, to be called on batch after batch."""

    def __init__(self, method: str, n_spikes: int, *, nonnegative: bool = False, **options: Any) -> None:
        if not isinstance(method, str) or method not in METHODS:
            raise InputError(f"there is no coding method {method!r}. Choose from {', '.join(METHODS)}.")
        module, name = METHODS[method].split(".")
        self.method, self.n_spikes, self.nonnegative = method, int(n_spikes), nonnegative
        self._function: Callable[..., Code] = getattr(import_module(f".{module}", __package__), name)
        parameters = inspect.signature(self._function).parameters.values()
        self.accepts = tuple(each.name for each in parameters if each.kind is each.KEYWORD_ONLY)
        self._options = {**options, "nonnegative": True} if nonnegative else options
        for option, value in self._options.items():
            self.require(option)
            check_option(option, value)

    def require(self, option: str) -> None:
        """Raise `InputError` unless the method can honour `option`."""
        if option not in self.accepts:
            remedy = f"Its options are: {', '.join(self.accepts)}."
            if option == "nonnegative":
                remedy = "Use mp, ista, fista or lars, or set nonnegative=False."
            raise InputError(f"method {self.method!r} cannot honour {option!r}. {remedy}")

    def __call__(self, signals: Floats, atoms: Floats, gain: Floats | None = None) -> Code:
        """Code (signals, samples) with unit-length `atoms`. Shapes, atoms and gains are not checked."""
        if gain is None:
            return self._function(signals, atoms, self.n_spikes, **self._options)
        self.require("gain")
        return self._function(signals, atoms, self.n_spikes, gain=gain, **self._options)
