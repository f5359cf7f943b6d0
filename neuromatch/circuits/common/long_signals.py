"""Signals so long that their samples drown in a target's rounding or noise."""

from ...errors import DoesNotFitError
from ...hardware.description import Precision
from ...planning.task import Task
from ...quantize.quantizer import LONG_SIGNAL

_GOOD_LENGTH = 128


def lost_to_length(task: Task, budget: dict[str, float], excess: float) -> bool:
    """Whether a plan would fail because long signals are rounded, and not because of a chosen precision.

    Args:
        task: the request.
        budget: the loss of each source of error, in dB.
        excess: the share of a signal's energy that the plan leaves over float MP.
    """
    precision, tolerance, loss = task.hardware.precision, task.tolerance, sum(budget.values())
    coarse = precision.weight_bits is not None or precision.input_steps < Precision().input_steps
    # An analog chip's own file is coarse, which is no choice of the user's.
    chosen = coarse and not task.hardware.analog
    framed = task.drive is None and task.dictionary.tiling is None
    long = framed and task.signals.values.shape[1] > LONG_SIGNAL
    fails = loss > tolerance.max_loss_db and excess > tolerance.negligible_energy
    growing_with_length = budget["input"] + budget["weights"] + budget.get("noise", 0.0)
    return long and not chosen and fails and growing_with_length > loss / 2


def refuse_too_long(task: Task, budget: dict[str, float], excess: float) -> None:
    """Raise if the plan is `lost_to_length`."""
    if lost_to_length(task, budget, excess):
        cause = "to rounding and noise" if task.hardware.analog else "because samples and weights are rounded"
        raise DoesNotFitError(
            f"signals of {task.signals.values.shape[1]:,} samples would lose {sum(budget.values()):.2f} dB "
            f"on {task.hardware.name}, mostly {cause}; the tolerance is "
            f"{task.tolerance.max_loss_db:.3g} dB. Cut them into frames of {_GOOD_LENGTH} samples "
            f"(--frame {_GOOD_LENGTH}), or use fewer spikes."
        )
