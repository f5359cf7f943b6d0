"""Fit the second layer to the spikes of the first.

It is fitted like any wave, to the picture that those spikes stand for. Its input weights are then replaced
by the cross-correlations of the two layers' atoms, so that one pulse of a latch is one input spike.
"""

import math
from dataclasses import replace

import numpy as np

from ...base.types import Floats, Ints
from ...coding.code import Code
from ...errors import DoesNotFitError
from ...planning.image_spikes import usual_spikes
from ...planning.task import Drive, Task
from ...quantize.weights import input_weights, with_off_rows
from ..common.ranges import require_ranges
from ..wave.findings import findings_of
from ..wave.fitting import Fit, fit_wave
from ..wave.loading import Loading
from ..wave.plan import WavePlan
from ..wave.ranges import prove_ranges
from ..wave.reference import integer_wave
from ..wave.schedule import Walks
from ..wave.traffic import together
from .workload import listening_ticks

_ATTEMPTS = 6
_MORE_ROOM = 1.05


def first_task(task: Task) -> Task:
    """The first layer's part of a task. It shares `stop_at`, unless it has a number of spikes of its own."""
    driver = task.dictionary.driver  # type: ignore[attr-defined]
    settings = task.settings.updated(
        total_spikes=None, stop_at=None if driver.n_spikes else task.settings.stop_at
    )
    n_spikes = usual_spikes(task.signals.values, driver)
    return replace(task, dictionary=driver, n_spikes=n_spikes, settings=settings)


def second_task(task: Task, sent: Code) -> Task:
    """The second layer's part: to code what the first layer `sent`, whatever the image was."""
    driver = task.dictionary.driver  # type: ignore[attr-defined]
    signals = replace(task.signals, values=driver.reconstruct(sent))
    return replace(task, signals=signals, drive=Drive(sent.dense(), driver.atoms))


def fit_second(task: Task, first: WavePlan) -> WavePlan:
    """The plan of the second layer, proven to fit for the spikes of a faultless `first`."""
    driven = second_task(task, first.expected().code)
    seeing, pilot = fit_wave(replace(driven, drive=None))
    pilot.task = driven
    live = driven.signals.values.any(axis=1)
    ratio = np.max(seeing.loading.scales / first.loading.scales, where=live, initial=0) or 1.0
    steps = math.ceil(ratio * first.program.amplitude_steps)
    for _ in range(_ATTEMPTS):
        fit = _fed(driven, seeing, first, steps)
        listening, per_tick = _while_listening(first, fit)
        if (peak := max(fit.wave.peak, listening)) <= fit.program.ceiling:
            break
        steps = math.ceil(steps * _MORE_ROOM * peak / fit.program.ceiling)
    else:
        raise DoesNotFitError(
            f"the second layer's correlations grow beyond what {task.hardware.name} holds. "
            "Use fewer spikes, or more weight bits."
        )
    plan = WavePlan(driven, fit.program, fit.loading, {})
    ranges = prove_ranges(task.hardware, fit.program, plan.circuit, fit.wave, peak)
    ranges["largest_input_per_tick"] = max(ranges["largest_input_per_tick"], per_tick)
    require_ranges(task.hardware, task.dictionary.shape[0], plan.circuit, ranges)
    return replace(plan, findings={"ranges": ranges, **findings_of(fit, pilot, plan.schedule)})


def pulses_of(sent: Code, first: WavePlan) -> Ints:
    """The (signals, atoms) signed numbers of latch spikes behind a code of the first layer."""
    return np.rint(sent.dense() / first.loading.scales[:, None] * first.program.amplitude_steps).astype(
        np.int32
    )


def _fed(task: Task, seeing: Fit, first: WavePlan, input_steps: int) -> Fit:
    """`seeing`, with a full scale of `input_steps` pulses of the first layer."""
    assert task.drive is not None
    program, own = seeing.program, seeing.loading
    weights, zeroed = input_weights(
        task.dictionary.atoms @ task.drive.basis.T,
        program.gain,
        program.full_scale / input_steps,
        task.hardware.precision.weight_bits,
        program.signed,
    )
    program = replace(program, input_weights=weights, input_steps=input_steps)
    # The weights are fixed, so each signal's scale is a fixed multiple of its scale in the first layer.
    scales = first.loading.scales * input_steps / first.program.amplitude_steps
    top, last = (
        _nearest(program.levels, program.levels[x] * own.scales / scales)
        for x in (own.walks.first, own.walks.last)
    )
    walks = Walks(top, last, listening_ticks(first.schedule))
    loading = Loading(scales, pulses_of(first.expected().code, first), walks)
    wave = integer_wave(program, loading.counts, walks)
    return Fit(program, replace(seeing.zeroed, input=zeroed), seeing.threshold, loading, wave)


def _nearest(levels: Ints, wanted: Floats) -> Ints:
    return np.abs(np.log(levels / wanted[:, None])).argmin(axis=1)


def _while_listening(first: WavePlan, second: Fit) -> tuple[int, int]:
    """The second layer's largest correlation while the first fires, and its largest input in one tick.

    Within a burst a voltage moves evenly, so its extremes are at the ends.
    """
    winners, weights = first.reference().winners, with_off_rows(second.program.input_weights)
    peak, per_tick, magnitudes = 0, 0, abs(weights)
    for signal in range(first.n_signals):
        own = winners[winners.signal == signal]
        if len(own):
            bursting = together(own, first.program.n_channels).astype(np.int64)
            pulses = first.program.pulses[np.unique(own.level), None]
            peak = max(peak, int(np.abs(np.cumsum((bursting @ weights).toarray() * pulses, axis=0)).max()))
            per_tick = max(per_tick, int((bursting @ magnitudes).max()))
    return peak, per_tick
