"""Choose the ladder and the threshold. This is all that the host does besides scaling and rounding.

Float MP on a sample suggests both. The integer reference then tries them: the threshold is moved until
the count of spikes is right, and the ladder is refined if it loses more than it should.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.types import Floats
from ...coding.code import Code
from ...errors import DoesNotFitError
from ...planning.task import Task
from ...quantize.quantizer import ZeroedWeights
from .ladder import Demand, Ladder, fit_ladder
from .loading import HIGHEST_STOP, Loading, lengths_of, load
from .pilot import Pilot
from .program import Program
from .quantizer import OVERLAP, least_level, quantize, step_choices
from .ranges import loading_peak
from .reference import Wave, integer_wave

# The ladder ends a little below float MP's threshold, which leaves room to move it.
_FLOOR_ROOM = 0.94
# Added to every residual, as a share of the signal's energy: precision far below it is not worth ticks.
_RESIDUAL_OF_NO_CONCERN = 0.015
# Measured on natural images; a dictionary without overlaps has no wrong choices.
_RIVALRY, _RIVALS_IN_FULL, _ATOMS_PROBED = 2.5, 4, 128
_HEADROOM, _ATTEMPTS = 1.06, 6
_LADDERS_TRIED, _THRESHOLDS_TRIED = 4, 10
_COUNT_TOLERANCE = 0.005
# The measured loss also holds the rounding of inputs and weights.
_ALLOWED_OVER_AIM = 3


@dataclass(frozen=True, eq=False)
class Fit:
    """A program and an input, with the integer reference's outcome.

    Attributes:
        threshold: as `Pilot` defines it.
    """

    program: Program
    zeroed: ZeroedWeights
    threshold: float
    loading: Loading
    wave: Wave

    @cached_property
    def peak(self) -> int:
        """A bound on the magnitude of every correlation, at any time."""
        return max(self.wave.peak, loading_peak(self.program, self.loading.counts))

    @cached_property
    def code(self) -> Code:
        """The reference's code, in the input's units."""
        return self.program.decode(self.wave.winners, self.loading.scales)


def fit_wave(task: Task) -> tuple[Fit, Pilot]:
    """The quickest wave that codes `task` about as well as float MP does; failing that, the best found."""
    hardware = task.hardware
    pilot = Pilot(task, lengths_of(task), least_level(hardware))
    aim = 10 ** (hardware.wave.ladder_loss_db / 10) - 1
    allowed, threshold, rivalry = aim, pilot.threshold, _rivalry(task)
    tried: list[tuple[float, Fit]] = []
    for _ in range(_LADDERS_TRIED):
        demand = _demand(pilot, threshold, rivalry)
        ladder = fit_ladder(demand, step_choices(hardware, demand.floor), allowed, hardware.wave.levels)
        fit = _within_range(pilot, ladder, threshold)
        short = _shortfall(pilot, fit)
        if short > 4 * _COUNT_TOLERANCE and demand.floor > least_level(hardware) and len(fit.wave.winners):
            # Clipping has cost the wave spikes that float MP finds, so it must go deeper.
            threshold = demand.floor * max(0.5, 1 - short)
            tried.append((np.inf, fit))
            continue
        excess = _excess(pilot, fit)
        if tried and excess > 0.85 * tried[-1][0]:
            break
        tried.append((excess, fit))
        if excess <= _ALLOWED_OVER_AIM * aim or hardware.wave.levels:
            break
        allowed, threshold = allowed / 3, fit.threshold
    return tried[-1][1], pilot


def _rivalry(task: Task) -> float:
    atoms = task.dictionary.atoms
    probed = atoms[np.linspace(0, atoms.shape[0] - 1, min(_ATOMS_PROBED, atoms.shape[0])).astype(int)]
    rivals = (abs(probed @ atoms.T) > OVERLAP).sum() / probed.shape[0] - 1
    return _RIVALRY * min(1.0, float(rivals) / _RIVALS_IN_FULL)


def _demand(pilot: Pilot, threshold: float, rivalry: float) -> Demand:
    """What the sample asks of a ladder, if its signals are scaled as `load` will scale them."""
    floor = min(max(_FLOOR_ROOM * threshold, least_level(pilot.task.hardware)), _FLOOR_ROOM)
    reach, norms = (pilot.lengths / pilot.unit)[pilot.rows], pilot.norms
    scale = np.maximum(reach, threshold / max(floor, HIGHEST_STOP))
    lowest = np.maximum(threshold / scale, floor)
    strength = pilot.strength(pilot.code) / scale[:, None]
    signal, rank = np.nonzero(strength >= lowest[:, None] * _FLOOR_ROOM)
    weight = (
        _shares(pilot, pilot.left(pilot.code)) * np.divide(scale, norms, out=0 * scale, where=norms > 0) ** 2
    )
    weight = weight[signal] / pilot.gain[pilot.code.atoms[signal, rank]] ** 2
    return Demand(
        strength[signal, rank], weight, pilot.top * reach / scale, lowest * _FLOOR_ROOM, floor, rivalry
    )


def _shares(pilot: Pilot, left: Floats) -> Floats:
    """(sample,) the share by which the residual grows if a signal leaves all of its energy more.

    Half of it counts every signal alike, as the verifier does, and half by energy, as an SNR does.
    """
    energy = (pilot.lengths[pilot.rows] / (pilot.lengths.max() or 1)) ** 2
    left = left + _RESIDUAL_OF_NO_CONCERN
    return (1 / left.sum() + energy / (energy @ left or 1)) / 2


def _excess(pilot: Pilot, fit: Fit) -> float:
    """The share by which the sample's residual exceeds float MP's, discounted for a few signals' scatter."""
    code = pilot.in_units(fit.code)
    reference = pilot.left_by_float(code.counts)
    task = pilot.task
    scatter = task.tolerance.max_loss_db / (task.hardware.tolerance.latency.max_loss_db or 1) or 1
    return float(_shares(pilot, reference) @ (pilot.left(code) - reference)) / scatter


def _shortfall(pilot: Pilot, fit: Fit) -> float:
    return 1 - len(fit.wave.winners) / pilot.wanted if pilot.wanted else 0.0


def _within_range(pilot: Pilot, ladder: Ladder, threshold: float) -> Fit:
    """Quantise with the largest full scale at which the exact trajectory stays in range."""
    task, headroom = pilot.task, _HEADROOM
    for _ in range(_ATTEMPTS):
        fit = _tuned(pilot, *quantize(task, ladder, task.hardware.precision.input_steps, headroom), threshold)
        if fit.peak <= fit.program.ceiling:
            return fit
        headroom, threshold = 1.1 * fit.peak / fit.program.full_scale, fit.threshold
    raise DoesNotFitError(
        f"correlations grow to {headroom:.0f} times full scale, beyond what {task.hardware.name} holds. "
        "Use more weight bits, fewer spikes or --circuit race."
    )


def _tuned(pilot: Pilot, program: Program, zeroed: ZeroedWeights, threshold: float) -> Fit:
    """Move the threshold until the integer reference emits about as many spikes as are wanted."""
    best, too_low, too_high = None, 0.0, np.inf
    shortest = np.min(pilot.lengths / pilot.unit, where=pilot.lengths > 0, initial=1)
    # Below this, every signal has reached the foot of the ladder.
    lowest = shortest * program.levels[-1] / program.full_scale
    for _ in range(_THRESHOLDS_TRIED):
        loading = load(pilot.task, program, pilot.lengths, threshold * pilot.unit, pilot.top)
        fit = Fit(program, zeroed, threshold, loading, integer_wave(program, loading.counts, loading.walks))
        short = _shortfall(pilot, fit)
        if best is None or abs(short) < abs(_shortfall(pilot, best)):
            best = fit
        if abs(short) <= _COUNT_TOLERANCE or (short > 0 and threshold <= lowest):
            break
        too_low, too_high = (too_low, threshold) if short > 0 else (threshold, too_high)
        # The count is about inversely proportional to the threshold.
        threshold = max(lowest, threshold * float(np.clip(1 - short, 0.5, 2)) ** 0.8)
        if not too_low < threshold < too_high:
            threshold = float(np.sqrt(too_low * too_high))
    assert best is not None
    return best
