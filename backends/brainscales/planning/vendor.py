"""Whether the vendor's software for BrainScaleS-2 can run a design."""

from neuromatch.errors import DoesNotFitError, InputError, NeuromatchError
from neuromatch.hardware.description import load_hardware
from neuromatch.planning.task import Task

from ..chip import Chip
from ..embedded.design import Design
from ..embedded.vendor_units import RANGES, cell_codes
from .passes import samples_heard, shorter_atoms


def export_refusal(task: Task, design: Design) -> NeuromatchError | None:
    """The error with which `export` refuses this design, if it does."""
    reference = load_hardware("brainscales2")
    chip, real = Chip.model_validate(task.hardware.chip), Chip.model_validate(reference.chip)
    differs = any(
        getattr(chip, key) != getattr(real, key) for key in ("synapse", "speedup", "array", "router")
    )
    if differs or task.hardware.capacity.neurons > reference.capacity.neurons:
        return InputError(
            f"export writes scripts for BrainScaleS-2 only, and {task.hardware.name} describes another chip. "
            "Use --hardware brainscales2."
        )
    if design.merged > 1:
        return DoesNotFitError(
            f"these atoms need {design.merged} circuits in each neuron; the vendor's calibrated cells have "
            f"1. Use {shorter_atoms(samples_heard(chip, 1, 0))}, or raise chip.operation.pruned_energy in "
            "the hardware file."
        )
    for parameters in design.parameters.values():
        for key, value in cell_codes(parameters, design.weight_step[0]).items():
            low, high = RANGES[key]
            if not low <= value <= high:
                return DoesNotFitError(
                    f"this operating point needs {key} = {value:g}; the vendor's calibration reaches "
                    f"{low:g} to {high:g}. Change [chip.operation] in the hardware file."
                )
    return None
