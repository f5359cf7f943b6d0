"""Choose the ladder and the threshold. This is all that the host does besides scaling and rounding.

Float MP on a sample suggests both, and the integer reference tries them. Where that loses nearly as
much as the hardware file tolerates, the roundings that cost most are refined.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...base.types import Floats
from ...hardware.description import Precision, Wave
from ...planning.task import Task
from ...quantize.quantizer import LONG_SIGNAL, voltage_room
from .budget import error_budget
from .demand import demand_of, rivals
from .ladder import Care, fit_ladder
from .loading import lengths_of, load_ticks
from .pilot import Pilot
from .quantizer import least_level, step_choices
from .strain import Strain
from .trial import Fit, shortfall, try_ladder
from .wiring import Layout

__all__ = ["Fit", "fit_wave"]

# Measured on natural images. Atoms that do not overlap leave no choice to get wrong.
_CROWDING, _RIVALS_IN_FULL = 0.8, 16
# Ticks grow faster than precision, so a signal gets more than this only if it would not verify otherwise.
# A deeper code is given more, between these two.
_USUAL_TICKS, _TICKS_TIMES_THRESHOLD, _MORE_TICKS = (290, 440), 22, 1.4
# A recording's frame that lasts fewer ticks than this is out of one lane's reach.
_FEWEST_TICKS, _SHARE_OF_PACE = 200, 0.99
_OTHER_CROWDINGS = (2, 0.5, 1.4, 0.7)
_DESCENTS, _MOST_SHORTFALL = 4, 0.02
_REFINEMENTS, _FAILURES, _WORTHWHILE = 10, 2, 0.95
# The share of the tolerance to stay within. A recording's pace is worth more, if the pilot has seen it all.
_SAFE, _SAFE_AT_PACE = 0.88, 0.99
_TELLING_SHARE, _MOST_RIVALRY = 0.25, 64
# A loss of negligible energy is worth more ticks only if it is within this many tolerances.
_WITHIN_REACH = 2.5
# A whole image's threshold is worth this many input spikes, within a limit on the steps.
_SPIKES_AT_THRESHOLD, _MOST_INPUT_STEPS = 4, 96


@dataclass(frozen=True)
class _Effort:
    """How precise to be. `care.most_ticks` is for a whole signal here, its flush and loading included.

    Attributes:
        other_crowdings: to try before taking longer, where that would miss a recording's pace.
    """

    care: Care
    input_steps: int
    carry: bool = False
    other_crowdings: tuple[float, ...] = ()


def fit_wave(task: Task) -> tuple[Fit, Pilot]:
    """The quickest wave that codes `task` about as well as float MP does; failing that, the best found."""
    wave = task.hardware.wave
    pilot = Pilot(task, lengths_of(task), least_level(task.hardware))
    effort = _first_effort(pilot)
    best = fit = _deep_enough(pilot, effort, pilot.threshold)
    # Whoever sets the number of levels, or asks for a coarser ladder, gets just that.
    if wave.levels or wave.ladder_loss_db > Wave().ladder_loss_db:
        return fit, pilot
    at_pace = bool(effort.other_crowdings) and pilot.complete
    least, failures = Strain.of(pilot, fit.code), 0
    for _ in range(_REFINEMENTS):
        if least.worst <= _SAFE or failures == _FAILURES:
            break
        budget = error_budget(fit, pilot)
        if finer := _in_the_same_time(effort, fit, budget, pilot):
            effort = finer
        elif (at_pace and least.worst <= _SAFE_AT_PACE) or _accepted_anyway(least, budget):
            break
        else:
            effort, at_pace = _in_more_time(effort, fit, budget, pilot), False
        fit = _deep_enough(pilot, effort, fit.threshold)
        strain = Strain.of(pilot, fit.code)
        failures = 0 if strain.worst < _WORTHWHILE * least.worst else failures + (not finer)
        if strain.worst < (1 if finer else _WORTHWHILE) * least.worst or strain.worst <= _SAFE:
            best, least = fit, strain
    return best, pilot


def _accepted_anyway(strain: Strain, budget: dict[str, float]) -> bool:
    """Whether the loss is of negligible energy, and no ladder is likely to bring it within the tolerance."""
    share_of_range = (budget["input"] + budget["weights"]) / (sum(budget.values()) or 1)
    out_of_reach = strain.loss > _WITHIN_REACH or strain.loss * share_of_range > _SAFE
    return out_of_reach and strain.with_exception <= _SAFE


def _first_effort(pilot: Pilot) -> _Effort:
    task = pilot.task
    hardware, tiled = task.hardware, task.dictionary.tiling is not None
    usual = float(np.clip(_TICKS_TIMES_THRESHOLD / pilot.threshold, *_USUAL_TICKS))
    usual *= max(1, Wave().ladder_loss_db / hardware.wave.ladder_loss_db)
    crowding = _CROWDING * min(1, rivals(task.dictionary.atoms) / _RIVALS_IN_FULL)
    care = Care(10 ** (hardware.wave.ladder_loss_db / 10) - 1, usual, 2 / voltage_room(hardware), crowding)
    input_steps = hardware.precision.input_steps
    if tiled and input_steps == Precision().input_steps:
        # Most of an image is far weaker than its full scale, and would round to nothing.
        input_steps = int(np.clip(_SPIKES_AT_THRESHOLD / pilot.threshold, input_steps, _MOST_INPUT_STEPS))
    if rate := task.signals.signals_per_second:
        pace = 1000 / (rate * hardware.timing.timestep_ms * hardware.timing.delay_steps)
        if _FEWEST_TICKS <= pace < usual:
            others = tuple(crowding * factor for factor in _OTHER_CROWDINGS[: None if crowding else 1])
            return _Effort(
                replace(care, most_ticks=_SHARE_OF_PACE * pace), input_steps, other_crowdings=others
            )
    return _Effort(care, input_steps)


def _deep_enough(pilot: Pilot, effort: _Effort, threshold: float) -> Fit:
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
        threshold *= 0.95 * max(0.5, 1 - short) ** 1.5
    return fit


def _ticks_before_ladder(pilot: Pilot, effort: _Effort, filled: Floats) -> float:
    """The mean flush and loading of the sample, if each signal's length is this share of full scale."""
    task, channels = pilot.task, len(pilot.gain) * (1 if pilot.task.dictionary.nonnegative else 2)
    counts = np.rint(np.abs(task.scaled_input(pilot.rows)[0]) * filled[:, None] * effort.input_steps)
    loading = load_ticks(task, effort.input_steps, counts.astype(np.int64)).mean()
    return float(Layout.of(channels, 1, task.hardware.timing).flush_groups + 1 + loading)


def _in_the_same_time(effort: _Effort, fit: Fit, budget: dict[str, float], pilot: Pilot) -> _Effort | None:
    """A refinement that costs few ticks or none, if there is one for a rounding that matters."""
    care, program = effort.care, fit.program
    if effort.other_crowdings:
        crowding, *others = effort.other_crowdings
        return replace(effort, care=replace(care, crowding=crowding), other_crowdings=tuple(others))
    telling = {name for name, loss in budget.items() if loss > _TELLING_SHARE * sum(budget.values())}
    if pilot.task.dictionary.tiling is None:
        if (
            telling & {"input", "weights"}
            and program.input_weights.shape[0] > LONG_SIGNAL
            and not effort.carry
        ):
            return replace(effort, carry=True)
        # More input spikes mean coarser input weights; the two errors balance at the root of full scale.
        balanced = min(math.isqrt(program.full_scale), _MOST_INPUT_STEPS)
        if "input" in telling and Precision().input_steps == effort.input_steps < balanced:
            return replace(effort, input_steps=balanced)
    return None


def _in_more_time(effort: _Effort, fit: Fit, budget: dict[str, float], pilot: Pilot) -> _Effort:
    """A longer ladder, with narrower gaps if wrong choices cost more than wrong amplitudes."""
    care, program = effort.care, fit.program
    layout = Layout.of(program.n_channels, len(program.levels), pilot.task.hardware.timing)
    ticks = _MORE_TICKS * fit.loading.walks.ticks(layout, program.pulses).mean() / layout.delay_steps
    rivalry = (
        min(max(1, 4 * care.rivalry), _MOST_RIVALRY)
        if budget["ladder"] > budget["amplitude"]
        else care.rivalry
    )
    return replace(effort, care=replace(care, allowed=care.allowed / 3, most_ticks=ticks, rivalry=rivalry))
