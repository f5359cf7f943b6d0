"""Give up the least valuable input synapses of one half of the chip, until the router takes the rest.

Exported scripts embed this file, so it imports only NumPy and the standard library.
"""

import numpy as np

from .design import Array
from .routing import Router


def synapses_for(steps: Array, top: int) -> Array:
    """How many synapses each weight takes, if one holds `top` steps."""
    return np.asarray(np.ceil(np.abs(steps) / top))


def prune(router: Router, free: Array, steps: Array, worth: Array, top: int, merged: int) -> Array:
    """(sources, neurons) `steps`, with small weights dropped and large ones clipped until they route.

    Each bus is given a share of the sources in proportion to its drivers, and keeps the rows that carry most.

    Args:
        free: (buses,) drivers that the sources may use.
        worth: (sources, neurons) what one step counts for; infinite for a weight that must stay whole.
        top: the steps of one synapse.
        merged: circuits in each neuron, each of which has a synapse in every row.
    """

    def rows(sources: Array) -> Array:
        count = synapses_for(steps[sources], top) / merged
        return np.stack([count * (steps[sources] > 0), count * (steps[sources] < 0)], axis=1)

    steps, free, before = steps.copy(), np.maximum(free, 0), np.inf
    # The router passes over a source that has lost all its synapses, which moves the later groups.
    while (total := np.abs(steps).sum()) < before:
        waiting, before = np.flatnonzero(steps.any(axis=1)), total
        if not router.left_over(rows(waiting), free):
            break
        for bus in np.flatnonzero(free):
            share = waiting[: len(waiting) * free[bus] // free[bus:].sum()]
            groups = np.split(share, range(router.group_sources, len(share), router.group_sources))
            kept = _best_rows([(steps[each], worth[each]) for each in groups], free[bus], top, merged)
            if np.isfinite(worth[share][kept != steps[share]]).all():
                steps[share] = kept
            waiting = waiting[steps[waiting].any(axis=1)]
            waiting = waiting[router.taken(rows(waiting), free[bus]) :]
    return steps


def _best_rows(groups: list[tuple[Array, Array]], drivers: int, top: int, merged: int) -> Array:
    """The steps that these groups of one bus keep, when each driver goes where it saves most error."""
    ranked = [
        [_ranked(np.maximum(sign * w, 0), worth, top, merged) for sign in (1, -1)] for w, worth in groups
    ]
    # A driver has two rows of either sign, so a group's rows pair up in order of value.
    values = [np.sort(np.concatenate([value for value, _ in signs]))[::-1] for signs in ranked]
    pairs = [np.bincount(np.arange(len(value)) // 2, value) for value in values]
    owner = np.repeat(np.arange(len(groups)), [len(pair) for pair in pairs])
    best = np.argsort(-np.concatenate(pairs), kind="stable")[:drivers]
    kept = []
    for (steps, _), signs, won in zip(
        groups, ranked, np.bincount(owner[best], None, len(groups)), strict=True
    ):
        chosen = np.argsort(-np.concatenate([value for value, _ in signs]), kind="stable")[: 2 * won]
        excitatory = int((chosen < len(signs[0][0])).sum())
        allowed = zip(signs, (excitatory, len(chosen) - excitatory), strict=True)
        most = [top * (row < rows).sum(axis=0) for (_, row), rows in allowed]
        kept.append(np.clip(steps, -most[1], most[0]))
    return np.concatenate(kept)


def _ranked(size: Array, worth: Array, top: int, merged: int) -> tuple[Array, Array]:
    """Sort each neuron's synapses into rows by the squared error that each saves.

    Returns the (rows,) value of each row, and the row of every one of (copies, sources, neurons) synapses.
    """
    copies = np.arange(int(synapses_for(size, top).max(initial=1)) + 1)
    missing = np.maximum(size - top * copies[:, None, None], 0) ** 2
    saved = (missing[:-1] - missing[1:]) * np.minimum(worth, 1e6) ** 2
    flat = saved.reshape(-1, size.shape[1])
    row = np.argsort(np.argsort(-flat, axis=0, kind="stable"), axis=0) // merged
    return np.bincount(row[flat > 0], flat[flat > 0]), row.reshape(saved.shape)
