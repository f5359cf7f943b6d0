"""Refuse the options that an analog chip cannot honour."""

from neuromatch.errors import DoesNotFitError, InputError
from neuromatch.hardware.description import Ranges, Timing, Wave
from neuromatch.planning.task import Task

from ..chip import Chip

_MOST_LEVELS = 256
_TIMESTEPS_MS = (0.001, 0.25)


def check_options(task: Task) -> None:
    """Raise an error that names the option and a remedy."""
    hardware, settings = task.hardware, task.settings
    if not hardware.chip:
        raise InputError(
            f'{hardware.name} has no [chip] table. Start the file with extends = "brainscales2".'
        )
    if settings.argmax == "host" and (settings.refresh or 1) > 1:
        raise InputError(
            f"with --refresh {settings.refresh} the chip subtracts its own winner, so the host cannot choose "
            "another. Leave out --argmax host, or use --refresh 1."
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
        ("[wave]", hardware.wave != Wave()),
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
