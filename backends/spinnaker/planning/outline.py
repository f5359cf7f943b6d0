"""What the wave over a whole image needs, from where its windows lie. No atom or synapse is built.

Every figure is a bound from above: any two atoms whose windows meet are taken to be connected.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from neuromatch.base.types import Ints
from neuromatch.dictionaries.tiled import TiledDictionary

from ..embedded.dialect import MOST_NEURONS_PER_CORE
from ..embedded.pieces import LINES_PER_SOURCE_CORE
from . import memory
from .inflow import longest_by_piece, piece_sizes
from .memory import Rows

Spans = list[tuple[Ints, Ints]]
"""For each axis, the pixels [low, high) that each line of windows covers."""

# Four projections: either sign, with and without a further delay.
_CLOCK_PROJECTIONS = 4
# More than a wave of usual depth has, with its strobes and its flush.
_MOST_CLOCK_LINES = 128


@dataclass(frozen=True, eq=False)
class _Grid:
    """The windows of one group of kernels, whose channels begin at `first`."""

    layer: int
    spans: Spans
    first: int
    channels_per_window: int
    signed: bool

    @property
    def n_windows(self) -> int:
        return math.prod(len(low) for low, _ in self.spans)

    @cached_property
    def cuts(self) -> Ints:
        """Where its channels pass to another window or another core, with both ends."""
        windows = self.first + self.channels_per_window * np.arange(self.n_windows + 1)
        cores = np.arange(0, windows[-1], MOST_NEURONS_PER_CORE)
        return np.union1d(windows, cores[cores > self.first])

    def on_cores(self, cores: int) -> sparse.csr_array:
        """The (windows, cores) channels that a sender can reach with one sign."""
        starts, channels = self.cuts[:-1], np.diff(self.cuts)
        # A signed atom has two channels, with opposite weights.
        reachable = (channels + 1) // 2 if self.signed else channels
        places = (starts - self.first) // self.channels_per_window, starts // MOST_NEURONS_PER_CORE
        return sparse.csr_array((reachable, places), shape=(self.n_windows, cores), dtype=np.int32)


class Outline:
    """The wave for `dictionary`, with every core as full as it can be."""

    def __init__(self, dictionary: TiledDictionary) -> None:
        self._dictionary, self._grids, self._cells = dictionary, [], 0
        for index, layer in enumerate(dictionary.layers):
            for group, windows in zip(layer.tiling.groups, layer.tiling.n_windows, strict=True):
                if windows:
                    channels, spans = _signs(layer) * len(group.kernels), group.spans(layer.tiling.shape)
                    self._grids.append(_Grid(index, spans, self._cells, channels, not layer.nonnegative))
                    self._cells += int(windows) * channels
            # The null channel.
            self._cells += 1
        self._lines = 2 * dictionary.tiling.n_pixels
        self._match_cores = math.ceil(self._cells / MOST_NEURONS_PER_CORE)
        # One more for the clock.
        self._source_cores = math.ceil(self._lines / LINES_PER_SOURCE_CORE) + 1

    @property
    def cores(self) -> int:
        """Those of `match`, `latch` and the sources."""
        return 2 * self._match_cores + self._source_cores

    @property
    def neurons(self) -> int:
        """Of `match` and `latch`."""
        return 2 * self._cells

    @property
    def synapses(self) -> int:
        """Of all projections."""
        first, *_ = layers = self._dictionary.layers
        covered = sum(
            grid.channels_per_window * math.prod(int((high - low).sum()) for low, high in grid.spans)
            for grid in self._grids
            if grid.layer == 0
        )
        # Both lines of a pixel reach a channel, and so does each of the clock's lines, twice.
        total = 2 * covered + 2 * _MOST_CLOCK_LINES * self._cells
        for layer in layers:
            pairs = _signs(layer) ** 2 * layer.tiling.n_overlaps
            # Of two channels that overlap positively, the earlier also inhibits the later's latch.
            total += pairs + pairs // (2 * _signs(layer))
            if layer is not first:
                total += _signs(first) * _signs(layer) * first.tiling.overlaps_with(layer.tiling)
        return total

    def memory(self, longest_delay: int) -> tuple[Ints, int]:
        """The (cores,) bytes of SDRAM, and the most bytes of DTCM on one core without its input queue."""
        full, cores = MOST_NEURONS_PER_CORE, self._match_cores
        senders, lines = piece_sizes(self._cells, full), piece_sizes(self._lines, LINES_PER_SOURCE_CORE)
        clock = Rows(np.array([_MOST_CLOCK_LINES]), [np.full((1, cores), full)] * _CLOCK_PROJECTIONS)
        lateral, from_pixels, itself = self._lateral_rows(), self._input_rows(), np.eye(cores, dtype=np.int64)
        inflows = (
            [clock, Rows(lines, [from_pixels] * 2), Rows(senders, [lateral] * 2), Rows(senders, [itself])],
            [clock, Rows(senders, [itself, np.triu(lateral)]), Rows(senders, [itself])],
        )
        match, latch = (memory.sdram_bytes(full, cores, inflow) for inflow in inflows)
        busiest_source = memory.sdram_bytes(0, self._source_cores, []) + memory.source_buffer_bytes(
            max(lines)
        )
        sdram = np.concatenate([match, latch + memory.recording_buffer_bytes(full), busiest_source])
        return sdram, max(memory.dtcm_bytes(full, inflow, longest_delay) for inflow in inflows)

    def _lateral_rows(self) -> Ints:
        """(cores, cores) synapses of one sign in the longest row from one core's channels to another's."""
        longest = np.zeros((self._match_cores,) * 2, np.int64)
        for grid in self._grids:
            # A layer also drives the next.
            reached = self._reached(grid.spans, [other for other in self._grids if other.layer >= grid.layer])
            starts = grid.cuts[:-1]
            entries = reached[(starts - grid.first) // grid.channels_per_window].tocoo()
            np.maximum.at(longest, (starts[entries.row] // MOST_NEURONS_PER_CORE, entries.col), entries.data)
        return longest

    def _input_rows(self) -> Ints:
        """The same from each core of input lines, of which a pixel has two."""
        pixels = [(np.arange(size), np.arange(size) + 1) for size in self._dictionary.tiling.shape]
        reached = self._reached(pixels, [grid for grid in self._grids if grid.layer == 0])
        return longest_by_piece(reached, LINES_PER_SOURCE_CORE // 2)

    def _reached(self, spans: Spans, grids: list[_Grid]) -> sparse.csr_array:
        """For each window of `spans`, the channels of `grids` that it meets on each core."""
        total = None
        for grid in grids:
            rows, columns = (
                sparse.csr_array((low[:, None] < other_high) & (other_low < high[:, None]), dtype=np.int32)
                for (low, high), (other_low, other_high) in zip(spans, grid.spans, strict=True)
            )
            # Along one axis and then the other, since all pairs of windows that meet would be too many.
            along_rows = sparse.kron(sparse.eye_array(rows.shape[1], dtype=np.int32), columns, format="csr")
            across_rows = sparse.kron(rows, sparse.eye_array(columns.shape[0], dtype=np.int32), format="csr")
            reached = across_rows @ (along_rows @ grid.on_cores(self._match_cores))
            total = reached if total is None else total + reached
        return total


def _signs(layer: TiledDictionary) -> int:
    return 1 if layer.nonnegative else 2
