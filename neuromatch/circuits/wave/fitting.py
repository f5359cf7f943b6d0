"""Choose the ladder and the threshold. This is all that the host does besides scaling and rounding.

Float MP on a sample suggests both, and the integer reference tries them. Where that loses nearly as
much as the hardware file tolerates, the roundings that cost most are refined.
"""

from dataclasses import replace

import numpy as np

from ...base.types import Floats
from ...hardware.description import Wave
from ...planning.task import Task
from .budget import error_budget
from .demand import demand_of
from .effort import Effort
from .ladder import fit_ladder
from .loading import lengths_of, load_ticks
from .pilot import Pilot
from .quantizer import least_level, step_choices
from .strain import Strain
from .trial import Fit, shortfall, try_ladder
from .wiring import Layout

_DESCENTS, _MOST_SHORTFALL = 4, 0.02
# Refining ends after this many trials, or this many longer ladders in a row that are not worth their ticks.
_REFINEMENTS, _FAILURES, _WORTHWHILE = 10, 2, 0.95
# The share of the tolerance to stay within. Keeping to a time is worth more, if the pilot has seen it all.
_SAFE, _SAFE_AT_PACE = 0.88, 0.99
# A loss of negligible energy is worth more ticks only if it is within this many tolerances.
_WITHIN_REACH = 2.5
# Another ladder of the same length gives another code, but hardly one that is better by this factor.
_LUCK = 1.5


def fit_wave(task: Task) -> tuple[Fit, Pilot]:
    """The quickest wave that codes `task` about as well as float MP does; failing that, the best found."""
    fit, pilot, effort = _first_trial(task)
    if ladder_is_chosen(task):
        return fit, pilot
    at_pace = bool(effort.other_crowdings) and pilot.complete
    best, least, failures = fit, Strain.of(pilot, fit.code), 0
    if least.worst > _LUCK:
        if at_pace and least.with_exception <= _SAFE_AT_PACE:
            return fit, pilot
        effort = replace(effort, other_crowdings=())
    for _ in range(_REFINEMENTS):
        if _settled(least, effort) or failures == _FAILURES:
            break
        budget = error_budget(fit, pilot)
        if finer := effort.in_the_same_time(fit, budget, pilot):
            effort = finer
        elif (at_pace and least.worst <= _SAFE_AT_PACE) or _accepted_anyway(least, budget):
            break
        else:
            effort, at_pace = effort.in_more_time(fit, budget, pilot), False
        fit = _deep_enough(pilot, effort, fit.threshold)
        strain = Strain.of(pilot, fit.code)
        failures = 0 if strain.worst < _WORTHWHILE * least.worst else failures + (not finer)
        if _improves(strain, least, longer=not finer):
            best, least = fit, strain
    return best, pilot


def easy_fit(task: Task) -> tuple[Fit, Pilot] | None:
    """What `fit_wave` returns, if that needs no refining."""
    fit, pilot, effort = _first_trial(task)
    return (fit, pilot) if _settled(Strain.of(pilot, fit.code), effort) else None


def ladder_is_chosen(task: Task) -> bool:
    """Whoever sets the number of levels, or asks for a coarser ladder, gets just that."""
    wave = task.hardware.wave
    return bool(wave.levels) or wave.ladder_loss_db > Wave().ladder_loss_db


def _first_trial(task: Task) -> tuple[Fit, Pilot, Effort]:
    pilot = Pilot(task, lengths_of(task), least_level(task.hardware))
    effort = Effort.first(pilot)
    return _deep_enough(pilot, effort, pilot.threshold), pilot, effort


def _settled(strain: Strain, effort: Effort) -> bool:
    """Whether to look no further. Few signals may lose more, but need not while other ladders are free."""
    return strain.worst <= _SAFE and (strain.plain_loss <= _SAFE or not effort.other_crowdings)


def _improves(new: Strain, old: Strain, *, longer: bool) -> bool:
    """Whether to keep a trial. One that takes `longer` must be worth its ticks."""
    if old.worst <= _SAFE:
        return new.worst <= _SAFE and new.loss < old.loss
    rescued = new.worst <= _SAFE or new.with_exception <= 1 < old.with_exception
    return rescued or new.worst < old.worst * (_WORTHWHILE if longer else 1)


def _accepted_anyway(strain: Strain, budget: dict[str, float]) -> bool:
    """Whether the loss is of negligible energy, and no ladder is likely to bring it within the tolerance."""
    share_of_range = (budget["input"] + budget["weights"]) / (sum(budget.values()) or 1)
    out_of_reach = strain.loss > _WITHIN_REACH or strain.loss * share_of_range > _SAFE
    return out_of_reach and strain.with_exception <= _SAFE


def _deep_enough(pilot: Pilot, effort: Effort, threshold: float) -> Fit:
    """Cells forget their overshoot, so a wave may have to go deeper than float MP for as many spikes."""
    hardware = pilot.task.hardware
    for _ in range(_DESCENTS):
        demand = demand_of(pilot, threshold)
        before = _ticks_before_ladder(pilot, effort, demand.highest / (pilot.top or 1))
        care = replace(effort.care, most_ticks=effort.care.most_ticks - before)
        ladder = fit_ladder(demand, care, step_choices(hardware, demand.floor), hardware.wave.levels)
        fit = try_ladder(pilot, ladder, threshold, effort.input_steps, effort.carry)
        short = shortfall(pilot, fit)
        if short <= _MOST_SHORTFALL or demand.floor <= least_level(hardware) or not pilot.top:
            break
        # More than in proportion, since the deepest levels yield the least.
        threshold *= 0.95 * max(0.5, 1 - short) ** 1.5
    return fit


def _ticks_before_ladder(pilot: Pilot, effort: Effort, filled: Floats) -> float:
    """The mean flush and loading of the sample, if each signal's length is this share of full scale."""
    task, channels = pilot.task, len(pilot.gain) * (1 if pilot.task.dictionary.nonnegative else 2)
    counts = np.rint(np.abs(task.scaled_input(pilot.rows)[0]) * filled[:, None] * effort.input_steps)
    loading = load_ticks(task, effort.input_steps, counts.astype(np.int64)).mean()
    return float(Layout.of(channels, 1, task.hardware.timing).flush_groups + 1 + loading)
