"""Type aliases shared by all packages."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Floats = NDArray[np.floating[Any]]
    Ints = NDArray[np.integer[Any]]
    Arrays = dict[str, NDArray[Any]]
else:  # importing the package must not import NumPy
    Floats = Ints = Arrays = Any

PathLike = str | os.PathLike[str]

Progress = Callable[[str, int, int], None]
"""Called with (stage, done, total) as work advances; a total of 0 means that it is unknown."""


def no_progress(stage: str, done: int, total: int) -> None:
    """The default `Progress`: report nothing."""
