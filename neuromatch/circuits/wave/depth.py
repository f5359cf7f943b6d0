"""When a code goes deeper than the wave follows well, find a number of spikes that works."""

from dataclasses import replace

import numpy as np

from ...hardware.description import Wave
from ...planning.task import Task
from .effort import USUAL_TICKS
from .fitting import easy_fit, ladder_is_chosen
from .pilot import Pilot
from .trial import Fit

# Most codes are easy down to this share of a signal's full scale, so the search starts there.
_EASY_DEPTH = 0.03
_FEWER, _TRIES = 0.8, 5
# A ladder's ticks are estimated before it is built, and may come out a little over.
_MOST_TICKS_OF_AN_IMAGE = USUAL_TICKS[1] + 10


def depth_advice(fit: Fit, pilot: Pilot) -> list[str]:
    """A sentence with fewer spikes, which have been tried, if `fit` is too deep."""
    if not _too_deep(fit, pilot):
        return []
    task = pilot.task
    strength = pilot.strength(pilot.code)
    easy = strength >= _EASY_DEPTH * (pilot.lengths / pilot.unit)[pilot.rows, None]
    spikes = len(fit.wave.winners) * min(_FEWER, easy.sum() / max(int(np.count_nonzero(strength)), 1))
    if not task.settings.threshold_flag:
        spikes /= max(int(np.count_nonzero(pilot.lengths)), 1)
    # Two digits are as many as the search deserves.
    counts = dict.fromkeys(int(float(f"{spikes * _FEWER**step:.2g}")) for step in range(_TRIES))
    for count in filter(None, counts):
        if found := easy_fit(_with_spikes(task, count)):
            flag = "--total-spikes" if task.settings.threshold_flag else "--spikes"
            return [
                f"This code is deep for the wave on {task.hardware.name}: it {_outcome(fit, pilot)}. "
                f"With {flag} {count} it {_outcome(*found)}."
            ]
    return []


def _too_deep(fit: Fit, pilot: Pilot) -> bool:
    """Whether it would fail, and not for a chosen precision. A whole image is held to its usual time too."""
    task, (loss, excess) = pilot.task, pilot.loss(fit.code)
    hardware, tolerance = task.hardware, task.tolerance
    if ladder_is_chosen(task) or hardware.precision.weight_bits:
        return False
    if task.dictionary.tiling is None:
        return loss > tolerance.max_loss_db and excess > tolerance.negligible_energy
    slow = hardware.wave == Wave() and fit.ticks(hardware.timing) > _MOST_TICKS_OF_AN_IMAGE
    return slow or loss > tolerance.max_loss_db


def _with_spikes(task: Task, count: int) -> Task:
    if not task.settings.threshold_flag:
        return replace(task, n_spikes=count)
    settings = task.settings.updated(total_spikes=count, stop_at=None)
    return replace(task, n_spikes=-(-count // len(task.signals)), settings=settings)


def _outcome(fit: Fit, pilot: Pilot) -> str:
    timing = pilot.task.hardware.timing
    return f"loses {pilot.loss(fit.code)[0]:.2f} dB in {fit.ticks(timing) * timing.delay_steps:,.0f} ticks"
