"""Fit the second layer to the spikes of the first.

It is fitted like any wave, to the picture that those spikes stand for. Its input weights are then replaced
by the cross-correlations of the two layers' atoms, so that one pulse of a latch is one input spike.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ...base.types import Floats, Ints
from ...coding.code import Code
from ...errors import DoesNotFitError
from ...planning.image_spikes import usual_spikes
from ...planning.task import Drive, Task
from ...quantize.weights import input_weights, with_off_rows
from ..wave.findings import findings_of
from ..wave.fitting import fit_wave
from ..wave.loading import Loading
from ..wave.pilot import Pilot
from ..wave.plan import WavePlan
from ..wave.ranges import prove_ranges
from ..wave.reference import integer_wave
from ..wave.schedule import Walks
from ..wave.strain import Strain
from ..wave.traffic import together
from ..wave.trial import Fit, shortfall
from .workload import listening_ticks

_SCALES = (1, 0.96, 1.04, 0.92, 1.08, 0.87, 0.8, 1.2, 1.5, 2, 3)
_GOOD_ENOUGH, _COUNT_TOLERANCE = 0.9, 0.15


@dataclass(frozen=True, eq=False)
class _Seeing(Task):
    """The second layer's task with pixels for input, scaled as its weights from the first will scale them.

    Those weights are fixed, so each signal's scale is one multiple of its scale in the first layer.
    """

    scales: Floats = field(kw_only=True)

    @classmethod
    def of(cls, driven: Task, first: WavePlan) -> "_Seeing":
        task = replace(driven, drive=None)
        multiple = (task.scaled_input()[1] / first.loading.scales).max()
        return cls(**vars(task), scales=multiple * first.loading.scales * task.signals.values.any(axis=1))

    def scaled_input(self, rows: Any = slice(None)) -> tuple[Floats, Floats]:
        scales = self.scales[rows]
        return self.signals.values[rows] / np.where(scales > 0, scales, 1)[:, None], scales


class _Trial(NamedTuple):
    """A fit, with its largest correlation, and the largest input in a tick while it listens."""

    fit: Fit
    peak: int
    per_tick: int


def first_task(task: Task, n_spikes: int | None = None) -> Task:
    """The first layer's part of a task. It shares `stop_at`, unless it has a number of spikes of its own."""
    driver = task.dictionary.driver  # type: ignore[attr-defined]
    settings = task.settings.updated(
        total_spikes=None, stop_at=None if driver.n_spikes else task.settings.stop_at
    )
    n_spikes = n_spikes or usual_spikes(task.signals.values, driver)
    return replace(task, dictionary=driver, n_spikes=n_spikes, settings=settings)


def second_task(task: Task, sent: Code) -> Task:
    """The second layer's part: to code what the first layer `sent`, whatever the image was."""
    driver = task.dictionary.driver  # type: ignore[attr-defined]
    signals = replace(task.signals, values=driver.reconstruct(sent))
    return replace(task, signals=signals, drive=Drive(sent.dense(), driver.atoms))


def fit_second(task: Task, first: WavePlan) -> WavePlan:
    """The plan of the second layer, proven to fit for the spikes of a faultless `first`."""
    driven = second_task(task, first.expected().code)
    seeing, pilot = fit_wave(_Seeing.of(driven, first))
    pilot.task = driven
    # Other rounding gives another code, so scales near the fitted one are tried until one is as good.
    tried = []
    for trial in _trials(driven, seeing, first):
        tried.append((_badness(pilot, trial.fit), trial))
        if tried[-1][0] <= _GOOD_ENOUGH:
            break
    if not tried:
        raise DoesNotFitError(
            f"the second layer's correlations grow beyond what {task.hardware.name} holds. "
            "Use fewer spikes, or more weight bits."
        )
    fit, peak, per_tick = min(tried, key=lambda each: each[0])[1]
    plan = WavePlan(driven, fit.program, fit.loading, {})
    ranges = prove_ranges(task.hardware, fit.program, plan.circuit, fit.wave, peak)
    ranges["largest_input_per_tick"] = max(ranges["largest_input_per_tick"], per_tick)
    return replace(plan, findings={"ranges": ranges, **findings_of(fit, pilot, plan.schedule)})


def _trials(task: Task, seeing: Fit, first: WavePlan) -> Iterator[_Trial]:
    """`seeing`, fed by `first` at scales ever further from its own. Those out of range are passed over."""
    overlaps = task.dictionary.atoms @ first.task.dictionary.atoms.T
    # Under one threshold, weak signals were given more than their scale. Here they stop higher instead.
    ratios = (seeing.loading.scales / first.loading.scales)[task.signals.values.any(axis=1)]
    ratio = ratios.min() if len(ratios) else 1.0
    for steps in dict.fromkeys(max(1, round(ratio * first.program.amplitude_steps * x)) for x in _SCALES):
        fit = _fed(task, seeing, first, overlaps, steps, ratio)
        listening, per_tick = _while_listening(first, fit)
        if (peak := max(fit.wave.peak, listening)) <= fit.program.ceiling:
            yield _Trial(fit, peak, per_tick)


def _badness(pilot: Pilot, fit: Fit) -> float:
    """The largest share of a tolerance that `fit` takes, for its quality or for its count of spikes."""
    return max(Strain.of(pilot, fit.code).worst, abs(shortfall(pilot, fit)) / _COUNT_TOLERANCE)


def pulses_of(sent: Code, first: WavePlan) -> Ints:
    """The (signals, atoms) signed numbers of latch spikes behind a code of the first layer."""
    return np.rint(sent.dense() / first.loading.scales[:, None] * first.program.amplitude_steps).astype(
        np.int32
    )


def _fed(
    task: Task, seeing: Fit, first: WavePlan, overlaps: csr_array, input_steps: int, ratio: float
) -> Fit:
    """`seeing`, with a full scale of `input_steps` pulses of the first layer in place of `ratio` scales."""
    program, own = seeing.program, seeing.loading
    weights, zeroed = input_weights(
        overlaps,
        program.gain,
        program.full_scale / input_steps,
        task.hardware.precision.weight_bits,
        program.signed,
    )
    program = replace(program, input_weights=weights, input_steps=input_steps)
    scales = first.loading.scales * input_steps / first.program.amplitude_steps
    top = _nearest(program.levels, program.levels[own.walks.first] * own.scales / scales)
    last = _nearest(
        program.levels, program.levels[own.walks.last] * own.scales / (ratio * first.loading.scales)
    )
    walks = Walks(np.minimum(top, last), last, listening_ticks(first.schedule))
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
