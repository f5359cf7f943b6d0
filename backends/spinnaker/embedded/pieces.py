"""A large, locally connected circuit, with one PyNN population on each core.

sPyNNaker gives a core one row of synapses for every cell of a population that projects to it, each as long
as the longest. For a whole image nearly all those rows would be empty, and they would fill the board's
memory. Once populations are cut into pieces, a core has rows for its neighbours alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from neuromatch.network.pynn_network import Cells, Synapses

from .dialect import SpinnakerDialect

LINES_PER_SOURCE_CORE = 512
PIECE_MARK = "#"
"""In a piece's label, between the population's label and the piece's number."""


@dataclass(frozen=True, eq=False)
class Pieces:
    """What `Network` takes for one population. Each of its `parts` but the last has `step` cells."""

    parts: list[Any]
    step: int
    size: int

    def record(self, variables: Any) -> None:
        """As a population's."""
        for part in self.parts:
            part.record(variables)


class PiecewiseDialect(SpinnakerDialect):
    """The same cells and synapses, with a projection only between pieces that are connected."""

    def population(self, cells: Cells, label: str) -> Pieces:
        step, whole = self.neurons_per_core[cells.name], super().population
        parts = [
            whole(replace(cells, size=min(step, cells.size - first)), name)
            for first, name in _named_starts(label, cells.size, step)
        ]
        return Pieces(parts, step, cells.size)

    def sources(self, lines: list[NDArray[Any]], label: str) -> Pieces:
        step, whole = LINES_PER_SOURCE_CORE, super().sources
        parts = [whole(lines[at : at + step], name) for at, name in _named_starts(label, len(lines), step)]
        return Pieces(parts, step, len(lines))

    def connect(self, pre: Pieces, post: Pieces, synapses: Synapses) -> None:
        for sender, sent in _by_piece(synapses, synapses.source, pre.step):
            for receiver, own in _by_piece(sent, sent.target, post.step):
                local = replace(own, source=own.source % pre.step, target=own.target % post.step)
                super().connect(pre.parts[sender], post.parts[receiver], local)

    def spikes(self, population: Pieces) -> tuple[NDArray[Any], NDArray[Any]]:
        neurons, times = zip(*map(super().spikes, population.parts), strict=True)
        neurons = tuple(own + index * population.step for index, own in enumerate(neurons))
        return np.concatenate(neurons), np.concatenate(times)


def fitted_dialect(sim: Any, timestep_ms: float, fit: dict[str, Any]) -> SpinnakerDialect:
    """The dialect that divides a circuit among cores as `fit`, a plan's `real_time` section, says."""
    kind = PiecewiseDialect if fit.get("population_per_core") else SpinnakerDialect
    return kind(sim, timestep_ms, fit["neurons_per_core"], fit["input_queue"])


def _named_starts(label: str, size: int, step: int) -> list[tuple[int, str]]:
    return [(first, f"{label}{PIECE_MARK}{first // step:03}") for first in range(0, size, step)]


def _by_piece(synapses: Synapses, cell: NDArray[Any], step: int) -> Iterator[tuple[int, Synapses]]:
    """Each piece that `cell`, the sources or the targets, lies in, with its share of the synapses."""
    # A board has under a thousand cores, and NumPy sorts 16 bits in linear time.
    piece = (cell // step).astype(np.uint16)
    order = None if (piece[1:] >= piece[:-1]).all() else np.argsort(piece, kind="stable")
    ascending = piece if order is None else piece[order]
    starts = [0, *(np.flatnonzero(ascending[1:] != ascending[:-1]) + 1)] if len(piece) else []
    for start, end in zip(starts, [*starts[1:], len(piece)], strict=False):
        own = slice(start, end) if order is None else order[start:end]
        source, target, weight = synapses.source[own], synapses.target[own], synapses.weight[own]
        yield int(ascending[start]), replace(synapses, source=source, target=target, weight=weight)
