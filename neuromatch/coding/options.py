"""Checks of the numbers that tune a coder."""

from typing import Any

from ..base.limits import positive_integer, positive_number
from ..errors import InputError

_COUNT_LIMITS = {"n_iterations": 10**9, "population": 10**6}


def check_option(name: str, value: Any) -> None:
    """Raise an `InputError` if `value` is out of range for the coder option `name`."""
    if name in _COUNT_LIMITS:
        if positive_integer(value, name) > _COUNT_LIMITS[name]:
            raise InputError(f"{name} is {value:,}; the limit is {_COUNT_LIMITS[name]:,}. Use less.")
    elif name == "tolerance" or (name in ("penalty", "sigma") and value is not None):
        positive_number(value, name)
    elif name == "seed" and not (hasattr(value, "__index__") and value >= 0):
        raise InputError(f"seed must be a whole number of at least 0, not {value!r}.")
