"""The dictionary that `encode` saw last, so that calls in a loop do not check and prepare it again.

It is known by its values and never by its identity, so an array that was changed in place counts as new.
Large dictionaries are not kept.
"""

from typing import Any

import numpy as np

from ..base.types import Floats
from ..dictionaries.dictionary import Dictionary, built_in_dictionaries, load_dictionary
from .basis import Basis, same_values

_MOST_VALUES = 2**21  # in the atoms, and in their Gram matrix

# Each is replaced whole, so threads need no lock.
_source: tuple[Any, Dictionary] | None = None
_basis: Basis | None = None


def recent_dictionary(source: Any) -> Dictionary:
    """As `load_dictionary`. A file is read anew each time, since it may have changed."""
    global _source
    last, is_name, is_array = _source, type(source) is str, type(source) is np.ndarray
    if (
        last
        and type(last[0]) is type(source)
        and (source == last[0] if is_name else same_values(last[0], source))
    ):
        return last[1]
    kept = source.copy() if is_array and source.size <= _MOST_VALUES and source.dtype.kind != "O" else None
    dictionary = load_dictionary(source if kept is None else kept)
    if kept is not None or (is_name and source in built_in_dictionaries()):
        _source = source if is_name else kept, dictionary
    return dictionary


def recent_basis(atoms: Floats, gain: Floats | None) -> Basis:
    """As `Basis`."""
    global _basis
    basis = _basis
    if basis is None or not basis.holds(atoms, gain):
        basis = Basis(atoms, gain)
        if len(atoms) * max(atoms.shape) <= _MOST_VALUES:
            _basis = basis
    return basis
