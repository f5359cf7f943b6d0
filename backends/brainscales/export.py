"""A plan as one script for `pynn_brainscales.brainscales2`."""

from typing import Any

from neuromatch.base.storage import prefixed
from neuromatch.errors import DoesNotFitError, InputError
from neuromatch.hardware.description import load_hardware

from ..scripts.builder import build_script
from .embedded.vendor_units import RANGES, cell_codes
from .planning.calibration_file import identity
from .planning.plan import AnalogPlan

_DESCRIPTION = "Matching Pursuit in spikes on BrainScaleS-2. Needs NumPy, pynn_brainscales and a chip."


def script(plan: AnalogPlan) -> str:
    """The text of `run.py`. It holds the design and the signals, and no expected output."""
    _check(plan)
    task = plan.task
    design, design_arrays = plan.design.to_arrays()
    settings: dict[str, Any] = {
        "run_id": plan.run_id,
        "input": task.signals.name,
        "n_spikes": task.n_spikes,
        "calibrate": task.settings.calibrate,
        "identity": identity(task, plan.design.refresh) | {"chip": "external"},
        "design": design,
    }
    arrays = prefixed("design", design_arrays) | {"signals": plan.unit_signals}
    if plan.rank_amplitudes is not None:
        arrays["rank_amplitudes"] = plan.rank_amplitudes
    return build_script(f"{__package__}.embedded.main", _DESCRIPTION, settings, arrays)


def _check(plan: AnalogPlan) -> None:
    task, design, real = plan.task, plan.design, load_hardware("brainscales2")
    chip = task.hardware.chip
    if any(chip[key] != real.chip[key] for key in ("synapse", "speedup", "array")) or (
        task.hardware.capacity.neurons > real.capacity.neurons
    ):
        raise InputError(
            f"export writes scripts for BrainScaleS-2 only, and {task.hardware.name} describes another chip. "
            "Use --hardware brainscales2."
        )
    if task.settings.calibration:
        raise InputError(
            "a calibration holds for one chip, so the script calibrates the one that it lands on. "
            "Leave out --calibration."
        )
    if design.merged > 1:
        raise DoesNotFitError(
            f"these atoms need {design.merged} circuits in each neuron; the vendor's calibrated cells have "
            "1. Use smaller patches, or raise chip.operation.pruned_energy in the hardware file."
        )
    for parameters in design.parameters.values():
        for key, value in cell_codes(parameters, design.weight_step[0]).items():
            low, high = RANGES[key]
            if not low <= value <= high:
                raise DoesNotFitError(
                    f"this operating point needs {key} = {value:g}; the vendor's calibration reaches "
                    f"{low:g} to {high:g}. Change [chip.operation] in the hardware file."
                )
