"""Fit a dictionary and a ladder into a target's integer range."""

import math

import numpy as np
from scipy import sparse

from ...base.types import Floats
from ...errors import DoesNotFitError
from ...hardware.description import Hardware
from ...planning.task import Task
from ...quantize import weights
from ...quantize.quantizer import ZeroedWeights, usable_gain, voltage_room
from .ladder import Ladder
from .program import Program

OVERLAP = 0.15
"""Two channels that overlap by more than this would take much of the same energy, and never win together."""

_FEWEST_STEPS, _MOST_STEPS, _STEPS_TRIED = 8, 256, 14
# The lowest level is at least this many pulses, and this many input spikes of one sample.
_LEAST_PULSES, _LEAST_INPUT_SPIKES = 0.7, 0.6
_ROWS_AT_ONCE = 2048


def least_level(hardware: Hardware) -> float:
    """The smallest share of full scale that the target can code. Below it lies its own rounding noise."""
    return min(
        0.5, max(_LEAST_PULSES / _most_steps(hardware), _LEAST_INPUT_SPIKES / hardware.precision.input_steps)
    )


def step_choices(hardware: Hardware, floor: float) -> list[int]:
    """The amplitude steps that are worth trying for a ladder that ends on `floor`."""
    most = _most_steps(hardware)
    fewest = hardware.precision.amplitude_steps or min(most, max(_FEWEST_STEPS, _LEAST_PULSES / floor))
    return sorted({math.ceil(steps - 1e-9) for steps in np.geomspace(fewest, most, _STEPS_TRIED)})


def _most_steps(hardware: Hardware) -> int:
    # Finer pulses mean coarser lateral weights; the two errors balance near the root of the range.
    return hardware.precision.amplitude_steps or min(_MOST_STEPS, math.isqrt(voltage_room(hardware)))


def quantize(
    task: Task, ladder: Ladder, input_steps: int, carry: bool, headroom: float
) -> tuple[Program, ZeroedWeights]:
    """The program whose full scale is the largest that fits `headroom` times."""
    dictionary, hardware, steps = task.dictionary, task.hardware, ladder.steps
    ceiling, signed = (voltage_room(hardware) - 1) // 2, not dictionary.nonnegative
    # A whole number of pulses, so that a winner subtracts from itself exactly what it reports.
    full_scale = int(ceiling / headroom) // steps * steps
    if full_scale < max(steps, input_steps, 2 * len(ladder.levels)):
        raise DoesNotFitError(
            f"{input_steps} input steps and {steps} amplitude steps do not fit a voltage range of "
            f"{voltage_room(hardware):,} on {hardware.name}. "
            "Lower them under [precision] in the hardware file."
        )
    gain, bits = usable_gain(dictionary, steps), hardware.precision.weight_bits
    sensitivity = dictionary.atoms if task.drive is None else dictionary.atoms @ task.drive.basis.T
    forward, zeroed_input = weights.input_weights(
        sensitivity, gain, full_scale / input_steps, bits, signed, carry
    )
    filters = _filters(task, forward[:, :: 1 + signed], gain * full_scale / input_steps)
    lateral, zeroed_lateral = weights.lateral_weights(
        dictionary.atoms, gain, full_scale / steps, bits, signed, hardware.capacity.synapses, filters
    )
    levels, kept = np.unique(
        -np.maximum(np.rint(ladder.levels * full_scale), 1).astype(np.int64), return_index=True
    )
    beats = _beats(lateral, gain.repeat(1 + signed), OVERLAP * full_scale / steps)
    program = Program(
        forward,
        lateral,
        beats,
        -levels,
        ladder.pulses[kept],
        gain,
        signed,
        full_scale,
        ceiling,
        input_steps,
        steps,
        carry,
    )
    return program, ZeroedWeights(zeroed_input, zeroed_lateral)


def _filters(task: Task, forward: sparse.csr_array, scales: Floats) -> weights.Matrix:
    """The atoms as the (samples, atoms) `forward` weights hold them, which were rounded at (atoms,) `scales`.

    A burst subtracts what these filters see of its atom. Their rounding error then shrinks with the
    residual. Otherwise it would stay in proportion to the signal, and drown the last coefficients.
    """
    atoms = task.dictionary.atoms
    if task.drive is not None or getattr(task.dictionary, "driver", None) is not None:
        # The input lines are another layer's cells, and the weights from them are no pictures of atoms.
        return atoms
    filters = np.divide(1, scales, out=np.zeros_like(scales), where=scales > 0)[:, None] * forward.T
    return filters.tocsr() if sparse.issparse(atoms) else filters.toarray()


def _beats(lateral: sparse.csr_array, gain: Floats, bar: float) -> sparse.csr_array:
    """Ones above the diagonal, where a lateral weight with its gains taken out is over `bar`.

    Only a positive overlap makes two winners take the same energy twice.
    """
    blocks = []
    for start in range(0, lateral.shape[0], _ROWS_AT_ONCE):
        block = lateral[start : start + _ROWS_AT_ONCE].tocoo()
        row = start + block.row
        kept = (block.col > row) & (block.data * gain[row] > bar * gain[block.col])
        ones = np.ones(np.count_nonzero(kept), np.int32)
        blocks.append(sparse.csr_array((ones, (block.row[kept], block.col[kept])), shape=block.shape))
    return sparse.vstack(blocks, format="csr")
