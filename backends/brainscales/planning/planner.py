"""Check a task's options, and choose its refresh interval."""

from pathlib import Path

from neuromatch.base.types import Floats
from neuromatch.errors import DoesNotFitError, InputError
from neuromatch.hardware.description import Ranges, Timing, Tolerance
from neuromatch.planning.task import Task
from neuromatch.quantize.quantizer import rank_statistics
from neuromatch.verify.quality import Quality

from ..chip import Chip
from ..embedded.design import Design
from .calibration_file import Stored
from .forecast import Prediction, predict
from .lowering import lower
from .plan import AnalogPlan

# The share of the tolerance that a forecast may use; the rest is for the difference between chips.
_MARGIN = 0.7
# Beyond this the error model has not been held against the emulator.
_LEAST_SIGNAL = 0.3
_MOST_LEVELS = 256
_TIMESTEPS_MS = (0.001, 0.25)


def make_plan(task: Task) -> AnalogPlan:
    """Lower `task` with the refresh interval that it names, or else the largest within its tolerance."""
    _check_options(task)
    settings, notes = task.settings, []
    stored = (
        Stored.read(settings.calibration)
        if settings.calibration and Path(settings.calibration).exists()
        else None
    )
    amplitudes = None
    if settings.amplitude == "rank":
        statistics, sample = rank_statistics(
            task.dictionary, task.n_spikes, task.signals.values, settings.seed
        )
        amplitudes = statistics.mean(axis=1)
        if sample:
            notes.append(f"The rank amplitudes were measured on {sample:,} of the input's signals.")

    asked = settings.refresh or (stored.refresh if stored else None)
    refresh = min(asked or 1, task.n_spikes)
    if stored:
        stored.check_made_for(task, refresh)
    design = lower(task, refresh)
    expected = predict(task, design, amplitudes)
    if asked is None:
        design, expected, reason = _longest_interval(task, design, expected, amplitudes)
        notes.append(f"Refresh {design.refresh} is the largest that suits this job: {reason}")
    elif refresh < asked:
        notes.append(f"A signal has only {refresh} spikes, so the refresh interval is {refresh}.")

    steps, budget = _steps(design, by_rank=amplitudes is not None), expected.budget
    notes.insert(0, f"On the chip: {steps['on_chip']}. On the host: {steps['on_host']}.")
    notes.append("The error budget and the predicted loss come from a coarse error model, not from a run.")
    if silenced := int((design.gain == 0).sum()):
        notes.append(f"{silenced:,} atoms have too small a gain to reach the lowest level, and never win.")
    if not settings.calibrate:
        notes.append("The chip is not calibrated, so its mismatch is in the result in full.")
    if excess := _excess(expected.quality, task.tolerance, margin=1):
        notes.append(f"Verification is likely to fail: the error model predicts {excess}.")
    findings = {
        "steps": steps,
        "error_budget_db": budget,
        "predicted_loss_db": sum(budget.values()),
        "notes": notes,
    }
    measured = (stored.calibration(design), stored.header) if stored else (None, None)
    return AnalogPlan(task, design, amplitudes, findings, *measured)


def _longest_interval(
    task: Task, design: Design, expected: Prediction, amplitudes: Floats | None
) -> tuple[Design, Prediction, str]:
    for refresh in range(2, task.n_spikes + 1):
        try:
            longer = lower(task, refresh)
        except DoesNotFitError as error:
            return design, expected, f"{str(error).rpartition('. ')[0]}."
        worse = predict(task, longer, amplitudes)
        if worse.signal_left < _LEAST_SIGNAL:
            return (
                design,
                expected,
                f"by round {refresh} the leak leaves {worse.signal_left:.0%} of the signal.",
            )
        if excess := _excess(worse.quality, task.tolerance, _MARGIN):
            return design, expected, f"for {refresh} the error model predicts {excess}."
        design, expected = longer, worse
    return design, expected, "it covers all of a signal's spikes."


def _excess(quality: Quality, tolerance: Tolerance, margin: float) -> str | None:
    """The first measure that uses more than `margin` of its tolerance, in words."""
    loss, error, choice = quality.loss_db, quality.amplitude_error, quality.choice_ratio
    added_energy = quality.residual[-1] - quality.reference_residual[-1]
    if loss > margin * tolerance.max_loss_db and added_energy > margin * tolerance.negligible_energy:
        return f"a loss of {loss:.2f} dB, where the tolerance is {tolerance.max_loss_db:g}"
    if quality.available_energy <= tolerance.negligible_energy:
        return None
    if error > margin * tolerance.max_amplitude_error:
        return f"amplitudes off by {error:.0%}, where the tolerance is {tolerance.max_amplitude_error:.0%}"
    if 1 - choice > margin * (1 - tolerance.min_choice_ratio):
        return f"choices at {choice:.0%} of the best, where the tolerance is {tolerance.min_choice_ratio:.0%}"
    return None


def _steps(design: Design, *, by_rank: bool) -> dict[str, str]:
    amplitudes, rounds = f"amplitudes from the {'rank' if by_rank else 'latency'} LUT", design.refresh
    if rounds > 1:
        on_chip = f"correlation, ArgMax, and subtraction between the {rounds} rounds of a presentation"
        on_host = f"{amplitudes}, and the residual after every {rounds} spikes, or sooner after a tie"
    else:
        passes = f" of {design.passes} passes" if design.passes > 1 else ""
        on_chip = "correlation, and the race that turns it into latency"
        on_host = f"the choice among the earliest spikes{passes}, {amplitudes}, and every subtraction"
    return {"on_chip": on_chip, "on_host": on_host}


def _check_options(task: Task) -> None:
    hardware, settings = task.hardware, task.settings
    if not hardware.chip:
        raise InputError(
            f'{hardware.name} has no [chip] table. Start the file with extends = "brainscales2".'
        )
    if task.drive is not None:
        raise InputError(
            "an analog chip is shown each residual as samples, which an earlier layer's coefficients cannot "
            "carry. Deploy the signals themselves (coefficients @ basis), or use --backend spinnaker."
        )
    if settings.calibration and not settings.calibrate:
        raise InputError("--calibration and --no-calibrate contradict each other. Leave one of them out.")
    for key, differs in (
        ("timing.delay_steps (--delay-steps)", hardware.timing.delay_steps != Timing().delay_steps),
        (
            "timing.flush_cells_per_tick",
            hardware.timing.flush_cells_per_tick != Timing().flush_cells_per_tick,
        ),
        ("precision.amplitude_steps", hardware.precision.amplitude_steps is not None),
        ("[ranges]", hardware.ranges != Ranges()),
    ):
        if differs:
            raise InputError(f"{key} has no meaning on {hardware.name}, which is analog. Leave it out.")

    bits, precision = Chip.model_validate(hardware.chip).array.weight_bits, hardware.precision
    if (precision.weight_bits or 0) > bits:
        raise DoesNotFitError(
            f"{precision.weight_bits} weight bits were asked for; {hardware.name} has {bits}. Use at most "
            f"{bits}."
        )
    if precision.ladder_levels > _MOST_LEVELS:
        raise DoesNotFitError(
            f"a latency LUT of {precision.ladder_levels:,} levels cannot be measured; the limit is "
            f"{_MOST_LEVELS}. Lower --ladder-levels."
        )
    if not _TIMESTEPS_MS[0] <= hardware.timing.timestep_ms <= _TIMESTEPS_MS[1]:
        raise InputError(
            f"timing.timestep_ms is {hardware.timing.timestep_ms:g}; on an analog chip it is the step of the "
            f"integration. Use {_TIMESTEPS_MS[0]:g} to {_TIMESTEPS_MS[1]:g}."
        )
