"""Synapses as 16-bit weights, packed so that a spike is added to the ring buffers a vector at a time."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from neuromatch.base.types import Ints
from neuromatch.errors import InputError

from ...emulation import Connections
from .cells import BLOCK, FRACTION_BITS, FULL_SLOT

LONGEST_DELAY = 32
"""Ticks in the ring buffer of a full core. Longer delays go through delay cores, which are not modelled."""

RECEPTORS = ("excitatory", "inhibitory")
PIECE_TYPE = np.dtype([(name, np.uint32) for name in ("delay", "receptor", "block")])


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
    parts = [(np.empty(0, np.int32), np.empty(0, PIECE_TYPE), np.empty((0, BLOCK), np.uint16))]
    wrapped: Counter[str] = Counter()
    for projection in projections:
        if len(projection.weight):
            receptor = RECEPTORS.index(projection.receptor)
            weight = _stored_weights(projection, shifts[:, receptor][projection.target])
            wrapped[projection.label] += int(np.count_nonzero(weight > FULL_SLOT))
            delay, target = _delay_ticks(projection, timestep_ms), place[projection.target]
            parts.append(_cut(projection.source, delay, receptor, target, weight & FULL_SLOT))
    source, pieces, weights = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(source, kind="stable")
    first = np.searchsorted(source[order], np.arange(len(place) + 1))
    return Rows(first, pieces[order], weights[order]), +wrapped


def _stored_weights(projection: Connections, shift: Ints) -> Ints:
    # The sign is dropped, as on a board: only the receptor says whether a synapse inhibits.
    weight = np.rint(np.ldexp(np.abs(projection.weight), FRACTION_BITS - shift))
    if not weight.max() < 2**32:
        raise InputError(f"{projection.label}: a weight is not a number or is far too large. Correct it.")
    return weight.astype(np.int64)


def _delay_ticks(projection: Connections, timestep_ms: float) -> Ints:
    delay = np.rint(projection.delay_ms * (1 / timestep_ms))
    if not 1 <= delay.min() <= delay.max() <= LONGEST_DELAY:
        raise InputError(
            f"{projection.label}: delays of {delay.min():g} to {delay.max():g} ticks. The emulator "
            f"reproduces 1 to {LONGEST_DELAY}; change the delays or the timestep."
        )
    return delay.astype(np.int64)


def _cut(source: Ints, delay: Ints, receptor: int, target: Ints, weight: Ints) -> tuple[Any, Any, Any]:
    """The source of each piece, the pieces, and their weights."""
    key = source.astype(np.int64) << 38 | delay << 32 | target
    order = np.argsort(key, kind="stable")
    key = key[order]
    # A second synapse between the same two cells opens a piece of its own.
    opens = (np.diff(key // BLOCK, prepend=-1) != 0) | (np.diff(key, prepend=-1) == 0)
    heads = order[opens]
    pieces = np.zeros(len(heads), PIECE_TYPE)
    pieces["delay"], pieces["receptor"], pieces["block"] = delay[heads], receptor, target[heads] // BLOCK
    weights = np.zeros((len(heads), BLOCK), np.uint16)
    weights[np.cumsum(opens) - 1, key % BLOCK] = weight[order]
    return source[heads], pieces, weights
