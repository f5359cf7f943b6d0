"""Synapses as 16-bit weights, packed so that a spike is added to the ring buffers a vector at a time."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from neuromatch.base.types import Ints
from neuromatch.errors import InputError

from ...emulation import Connections
from .cells import BLOCK, FRACTION_BITS, FULL_SLOT, aligned_zeros

LONGEST_DELAY = 32
"""Ticks in the ring buffer of a full core. Longer delays go through delay cores, which are not modelled."""

RECEPTORS = ("excitatory", "inhibitory")
PIECE_TYPE = np.dtype([(name, np.uint32) for name in ("delay", "receptor", "block")])

# Packing needs some 60 bytes a synapse, so a large projection is taken in parts.
_SYNAPSES_AT_ONCE = 1 << 19


class Rows(NamedTuple):
    """The synapses of each cell, cut into pieces that reach one block of neurons each.

    Attributes:
        first: cell c has the pieces from `first[c]` until `first[c + 1]`.
        pieces: (pieces,) where and when each takes effect.
        weights: (pieces, `BLOCK`), with 0 where there is no synapse.
    """

    first: Ints
    pieces: NDArray[Any]
    weights: NDArray[np.uint16]


def pack(
    projections: tuple[Connections, ...], place: Ints, shifts: Ints, timestep_ms: float
) -> tuple[Rows, Counter[str]]:
    """Pack all synapses, and count by projection the weights that wrapped.

    Args:
        projections: the network's synapses.
        place: (cells,) where each neuron lies in a ring-buffer slot.
        shifts: (cells, 2) ring shifts of each receptor.
        timestep_ms: the length of a tick.
    """
    nothing = np.empty(0, np.int64)
    parts = [_cut(nothing, nothing, 0, nothing, nothing)]
    wrapped: Counter[str] = Counter()
    for projection in _in_parts(projections):
        receptor = RECEPTORS.index(projection.receptor)
        weight = stored_weights(projection, shifts[:, receptor][projection.target])
        wrapped[projection.label] += int(np.count_nonzero(weight > FULL_SLOT))
        delay, target = delay_ticks(projection, timestep_ms), place[projection.target]
        parts.append(_cut(projection.source, delay, receptor, target, weight & FULL_SLOT))
    source = np.concatenate([part[0] for part in parts])
    order = np.argsort(source, kind="stable")
    first = np.searchsorted(source[order], np.arange(len(place) + 1))
    rows = Rows(first, np.empty(len(source), PIECE_TYPE), aligned_zeros((len(source), BLOCK), np.uint16))
    positions = np.split(np.argsort(order), np.cumsum([len(part[0]) for part in parts]))
    for position, (_, pieces, piece, column, weight) in zip(positions, parts, strict=False):
        rows.pieces[position] = pieces
        rows.weights[position[piece], column] = weight
    return rows, +wrapped


def _in_parts(projections: tuple[Connections, ...]) -> Iterator[Connections]:
    """Parts that are not empty. Each has all synapses of its sources, so that no piece is cut in two."""
    for whole in projections:
        n_synapses = len(whole.source)
        in_order = n_synapses <= _SYNAPSES_AT_ONCE or (whole.source[1:] >= whole.source[:-1]).all()
        order = None if in_order else np.argsort(whole.source, kind="stable")
        source = whole.source if order is None else whole.source[order]
        starts = np.unique(np.searchsorted(source, source[_SYNAPSES_AT_ONCE::_SYNAPSES_AT_ONCE]))
        for start, stop in pairwise(sorted({0, *starts.tolist(), n_synapses})):
            own = slice(start, stop) if order is None else order[start:stop]
            yield whole.part(own)


def stored_weights(projection: Connections, shift: Ints | int) -> Ints:
    """(synapses,) weights in units of a ring-buffer slot, before they wrap at 16 bits."""
    # The sign is dropped, as on a board: only the receptor says whether a synapse inhibits.
    weight = np.rint(np.ldexp(np.abs(projection.weight), FRACTION_BITS - shift))
    if not weight.max() < 2**32:
        raise InputError(f"{projection.label}: a weight is not a number or is far too large. Correct it.")
    return weight.astype(np.int64)


def delay_ticks(projection: Connections, timestep_ms: float) -> Ints:
    """(synapses,) delays, rounded to the nearest tick."""
    delay = np.rint(projection.delay_ms * (1 / timestep_ms))
    if not 1 <= delay.min() <= delay.max() <= LONGEST_DELAY:
        raise InputError(
            f"{projection.label}: delays of {delay.min():g} to {delay.max():g} ticks. The emulator "
            f"reproduces 1 to {LONGEST_DELAY}; change the delays or the timestep."
        )
    return delay.astype(np.int64)


def _cut(source: Ints, delay: Ints, receptor: int, target: Ints, weight: Ints) -> tuple[Any, ...]:
    """The source of each piece, the pieces, and each synapse's piece, column and weight."""
    key = source.astype(np.int64) << 38 | delay << 32 | target
    order = np.argsort(key, kind="stable")
    key = key[order]
    # A second synapse between the same two cells opens a piece of its own.
    opens = (np.diff(key // BLOCK, prepend=-1) != 0) | (np.diff(key, prepend=-1) == 0)
    heads = order[opens]
    pieces = np.zeros(len(heads), PIECE_TYPE)
    pieces["delay"], pieces["receptor"], pieces["block"] = delay[heads], receptor, target[heads] // BLOCK
    piece, column = np.cumsum(opens, dtype=np.int32) - 1, (key % BLOCK).astype(np.uint8)
    return source[heads], pieces, piece, column, weight[order].astype(np.uint16)
