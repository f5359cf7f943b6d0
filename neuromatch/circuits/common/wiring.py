"""The wiring that the circuits share: projections from weight matrices, and the lines of a flush."""

from typing import Any

import numpy as np
from scipy import sparse

from ...network.pynn_network import Synapses


class FlushLines:
    """Every clock's end: after `own_lines`, a flush and a park line for each group of cells."""

    flush_groups: int

    @property
    def own_lines(self) -> int:
        """The number of lines before them."""
        raise NotImplementedError

    @property
    def flush(self) -> range:
        """The lines that force one group of `match` cells each to fire, which resets them."""
        return range(self.own_lines, self.own_lines + self.flush_groups)

    @property
    def park(self) -> range:
        """The lines that hold one freshly reset group each below threshold while a signal loads."""
        return range(self.flush.stop, self.flush.stop + self.flush_groups)

    @property
    def lines(self) -> int:
        """The number of clock lines."""
        return self.park.stop


class Wiring:
    """Collects a circuit's projections. Every delay is stretched by `delay_steps`."""

    def __init__(self, delay_steps: int) -> None:
        self._delay_steps = delay_steps
        self.synapses: list[Synapses] = []

    def __call__(self, pre: str, post: str, weights: Any, delay: int = 1) -> None:
        """Add the non-zero entries of (pre, post) `weights`, which are whole numbers."""
        matrix = sparse.coo_array(weights)
        # A slice copies nothing, which matters for the tens of millions of synapses of a whole image.
        kept = slice(None) if matrix.data.all() else matrix.data != 0
        weight = matrix.data[kept]
        weight = weight if weight.dtype == np.int32 else weight.astype(np.int64)
        self.synapses.append(
            Synapses(pre, post, matrix.row[kept], matrix.col[kept], weight, delay * self._delay_steps)
        )


def clock_line(line: int, size: int, weight: int) -> sparse.coo_array:
    """The weights from one clock line to all `size` cells of a population."""
    return sparse.coo_array((np.full(size, weight), (np.full(size, line), np.arange(size))))


def flush_members(cells: int, groups: int) -> sparse.csr_array:
    """(groups, cells) ones. Groups interleave, so that the cores of a chip share each tick's flush."""
    cell = np.arange(cells)
    return sparse.csr_array((np.ones(cells, np.int64), (cell % groups, cell)), shape=(groups, cells))
