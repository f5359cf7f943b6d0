"""Every signal's list, measured beside float MP's. Nothing is judged here."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..base.types import Floats, Ints
from ..coding.code import Code
from ..dictionaries.dictionary import Dictionary
from ..quantize.program import unit_length
from .replay import Replayer, left_after
from .yardstick import batches, float_code

# A list of varying length owes the spikes that float MP finds above this many floors. Between the two,
# rounding and the order of nearly equal choices decide.
FLOOR_MARGIN = 1.25
# Float MP goes this much further than such a list, to see what its end left out.
_LOOK_AHEAD, _RANKS_AHEAD = 1.5, 4


@dataclass(frozen=True, eq=False)
class FloatSpikes:
    """All of float MP's spikes, in no order.

    Attributes:
        rank: (spikes,) the place of each in its signal's list.
        strength: (spikes,) the highest threshold that lets it through, in the input's units.
        taken: (spikes,) the share of its signal's energy that it takes.
        norm: (spikes,) that signal's length.
    """

    rank: Ints
    strength: Floats
    taken: Floats
    norm: Floats


@dataclass(frozen=True, eq=False)
class Measures:
    """One entry for each non-zero signal. Energies are shares of that signal's.

    Attributes:
        row: its index among all signals.
        norm: its length.
        spikes, due: how many spikes it has, and how many it owes.
        left: the energy that they leave.
        reference: what float MP leaves with the same budget: the run's count, or each list's own.
        missed: what float MP takes with the spikes that are due but absent.
        next_best: the strongest correlation left, for a signal of length 1.
        chosen, best, error, true: the sums over ranks behind the greedy measures.
        same_first, overlap: whether its first atom is float MP's, and the share of float MP's that it has.
        curves: (2, ranks + 1) the mean energy left at each rank, by the lists and by float MP.
        float_spikes: for lists of varying length only.
    """

    row: Ints
    norm: Floats
    spikes: Ints
    due: Ints
    left: Floats
    reference: Floats
    missed: Floats
    next_best: Floats
    chosen: Floats
    best: Floats
    error: Floats
    true: Floats
    same_first: Floats
    overlap: Floats
    curves: Floats
    float_spikes: FloatSpikes | None


def measure(
    signals: Floats, code: Code, dictionary: Dictionary, floors: Floats | None = None, mean_spikes: int = 0
) -> Measures:
    """Replay `code` on (signals, samples), and run float MP beside it.

    With (signals,) `floors`, as in `Plan.floors`, lists vary in length around `mean_spikes`.
    """
    width, fired = code.atoms.shape[1], code.atoms >= 0
    counts = np.full(len(signals), width) if floors is None else fired.sum(axis=1)
    replayer = Replayer(dictionary, int(counts.sum()))
    each: dict[str, list[np.ndarray]] = defaultdict(list)
    spikes: list[tuple[np.ndarray, ...]] = []
    curves = np.zeros((2, width + 1))
    for batch in batches(counts, dictionary):
        unit, norms = unit_length(signals[batch])
        rows, unit, norms = batch[norms > 0], unit[norms > 0], norms[norms > 0]
        budget, own = counts[rows], np.arange(len(rows))
        ranks = (
            int(np.flatnonzero(fired[rows].any(axis=0)).max(initial=-1)) + 1 if floors is not None else width
        )
        ours = Code(code.atoms[rows, :ranks], code.coefficients[rows, :ranks] / norms[:, None], code.n_atoms)
        replay = replayer.replay(unit, ours, budget)

        ahead = (_LOOK_AHEAD * np.maximum(budget, mean_spikes)).astype(np.int64) + _RANKS_AHEAD
        theirs = float_code(unit, dictionary, budget if floors is None else ahead)
        reference, found, due = left_after(theirs.coefficients**2), fired[rows].sum(axis=1), budget
        if floors is not None:
            strength = np.abs(theirs.coefficients) * replayer.gain[theirs.atoms] * norms[:, None]
            strength = np.minimum.accumulate(strength, axis=1)
            due = (strength > FLOOR_MARGIN * floors[rows, None]).sum(axis=1)
            signal, rank = np.nonzero(theirs.atoms >= 0)
            spikes.append(
                (rank, strength[signal, rank], theirs.coefficients[signal, rank] ** 2, norms[signal])
            )

        for curve, left, last in (curves[0], replay.left, ranks), (curves[1], reference, budget[:, None]):
            curve += left[own[:, None], np.minimum(np.arange(width + 1), last)].sum(axis=0)
        same_first, overlap = _agreement(ours, theirs, budget)
        measured = {
            "row": rows,
            "norm": norms,
            "spikes": found,
            "due": due,
            "left": replay.left[:, -1],
            "reference": reference[own, budget],
            "missed": np.maximum(
                np.minimum(reference[own, found], replay.left[:, -1]) - reference[own, due], 0
            ),
            "next_best": replay.next_best,
            "chosen": (replay.chosen * replay.best).sum(axis=1),
            "best": (replay.best**2).sum(axis=1),
            "error": ((ours.coefficients - replay.true) ** 2).sum(axis=1),
            "true": (replay.true**2).sum(axis=1),
            "same_first": same_first,
            "overlap": overlap,
        }
        for name, values in measured.items():
            each[name].append(values)

    order = np.argsort(np.concatenate(each["row"]))
    return Measures(
        **{name: np.concatenate(values)[order] for name, values in each.items()},
        curves=curves / max(len(order), 1),
        float_spikes=FloatSpikes(*map(np.concatenate, zip(*spikes, strict=True))) if spikes else None,
    )


def _agreement(ours: Code, theirs: Code, budget: Ints) -> tuple[Floats, Floats]:
    same_first, overlap = [], []
    for mine, wanted, count in zip(ours.atoms.tolist(), theirs.atoms.tolist(), budget.tolist(), strict=True):
        support = set(wanted[:count]) - {-1}
        same_first.append(not count or mine[0] == wanted[0])
        overlap.append(len(support.intersection(mine)) / len(support) if support else 1.0)
    return np.array(same_first, float), np.array(overlap)
