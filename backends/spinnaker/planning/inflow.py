"""The synapses from one population to another, counted by sender and receiving core."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from neuromatch.base.types import Ints
from neuromatch.network.pynn_network import Synapses

from .memory import Rows

_SYNAPSES_AT_ONCE = 2**21


@dataclass(frozen=True, eq=False)
class Inflow:
    """All projections between two populations. Each sign of each `Synapses` is one.

    Attributes:
        counts: for each, (senders, grains) synapses.
        grain: the neighbouring targets that are counted together. A core must take whole grains.
    """

    counts: list[csr_array]
    grain: int

    @classmethod
    def of(cls, synapses: list[Synapses], senders: int, targets: int, grain: int) -> "Inflow":
        """Count `synapses`, which all join the same populations."""
        shape = senders, math.ceil(targets / grain)
        counts = [_count(each, sign, grain, shape) for each in synapses for sign in (1, -1)]
        return cls([count for count in counts if count.nnz], grain)

    def on_cores(self, neurons_per_core: int, piece: int | None) -> tuple[csr_array, Rows]:
        """The (senders, cores) synapses of all projections together, and the rows that hold them.

        Args:
            neurons_per_core: of the targets.
            piece: the senders in each PyNN population, if both ends are cut into pieces.
        """
        senders, grains = self.counts[0].shape
        core = np.arange(grains) * self.grain // neurons_per_core
        by_core = [count @ membership(core) for count in self.counts]
        if piece is None:
            # sPyNNaker reserves the same on every core of a population.
            longest = [np.full((1, core[-1] + 1), count.data.max(), np.int64) for count in by_core]
        else:
            longest = [_longest_by_piece(count, piece) for count in by_core]
        return sum(by_core[1:], by_core[0]), Rows(piece_sizes(senders, piece or senders), longest)


def membership(group: Ints) -> csr_array:
    """(members, groups) ones, from the ascending group of each member."""
    return csr_array((np.ones(len(group), np.int32), group, np.arange(len(group) + 1)))


def piece_sizes(cells: int, piece: int) -> Ints:
    """(pieces,) cells in each."""
    return np.diff(np.append(np.arange(0, cells, piece), cells))


def _longest_by_piece(counts: csr_array, piece: int) -> Ints:
    """The (pieces, cores) maxima of (senders, cores) `counts`."""
    longest = np.zeros((math.ceil(counts.shape[0] / piece), counts.shape[1]), counts.dtype)
    entries = counts.tocoo()
    np.maximum.at(longest, (entries.row // piece, entries.col), entries.data)
    return longest.astype(np.int64)


def _count(synapses: Synapses, sign: int, grain: int, shape: tuple[int, int]) -> csr_array:
    total = csr_array(shape, dtype=np.int32)
    for start in range(0, len(synapses.weight), _SYNAPSES_AT_ONCE):
        part = slice(start, start + _SYNAPSES_AT_ONCE)
        chosen = sign * synapses.weight[part] > 0
        ends = synapses.source[part][chosen], synapses.target[part][chosen] // grain
        total += csr_array((np.ones(len(ends[0]), np.int32), ends), shape=shape)
    return total
