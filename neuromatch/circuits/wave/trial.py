"""Try one ladder on the integer reference: find the full scale that fits, and the threshold."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...coding.code import Code
from ...errors import DoesNotFitError
from ...hardware.description import Timing
from ...quantize.quantizer import ZeroedWeights
from .ladder import Ladder
from .loading import Loading, load
from .pilot import Pilot
from .program import Program
from .quantizer import quantize
from .ranges import loading_peak
from .reference import Wave, integer_wave
from .wiring import Layout

_HEADROOM, _ATTEMPTS = 1.06, 6
_COUNT_TOLERANCE = 0.004
_BISECTIONS, _NUDGES = 7, 8
_FEW_SPIKES = 250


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

    def ticks(self, timing: Timing) -> float:
        """The mean for a signal, before `delay_steps` stretches it."""
        layout = Layout.of(self.program.n_channels, len(self.program.levels), timing)
        return float(self.loading.walks.ticks(layout, self.program.pulses).mean()) / timing.delay_steps


def try_ladder(pilot: Pilot, ladder: Ladder, threshold: float, input_steps: int, carry: bool) -> Fit:
    """Quantise with the largest full scale at which the exact trajectory stays in range."""
    task, headroom = pilot.task, _HEADROOM
    for _ in range(_ATTEMPTS):
        fit = _tuned(pilot, *quantize(task, ladder, input_steps, carry, headroom), threshold)
        if fit.peak <= fit.program.ceiling:
            return fit
        headroom, threshold = 1.1 * fit.peak / fit.program.full_scale, fit.threshold
    raise DoesNotFitError(
        f"correlations grow to {headroom:.0f} times full scale, beyond what {task.hardware.name} holds. "
        "Use more weight bits, fewer spikes or --circuit race."
    )


def shortfall(pilot: Pilot, fit: Fit) -> float:
    """The share of the wanted spikes that `fit` lacks; negative if it has too many."""
    return 1 - len(fit.wave.winners) / pilot.wanted if pilot.wanted else 0.0


def _tuned(pilot: Pilot, program: Program, zeroed: ZeroedWeights, threshold: float) -> Fit:
    """Move the threshold until the integer reference emits about as many spikes as are wanted."""

    def at(threshold: float) -> Fit:
        loading = load(pilot.task, program, pilot.lengths, threshold * pilot.unit, pilot.top)
        return Fit(program, zeroed, threshold, loading, integer_wave(program, loading.counts, loading.walks))

    def miss(fit: Fit) -> tuple[float, int]:
        return round(abs(shortfall(pilot, fit)), 9), len(fit.wave.winners)

    shortest = np.min(pilot.lengths / pilot.unit, where=pilot.lengths > 0, initial=1)
    # Below this, every signal has reached the foot of the ladder.
    lowest = float(shortest * program.levels[-1] / program.full_scale)
    best = fit = at(threshold)
    too_low, too_high = 0.0, np.inf
    for _ in range(_BISECTIONS):
        short = shortfall(pilot, fit)
        if abs(short) <= _COUNT_TOLERANCE or (short > 0 and threshold <= lowest):
            return best
        too_low, too_high = (too_low, threshold) if short > 0 else (threshold, too_high)
        # The count is about inversely proportional to the threshold.
        threshold = max(lowest, threshold * float(np.clip(1 - short, 0.5, 2)) ** 0.8)
        if not too_low < threshold < too_high:
            threshold = float(np.sqrt(too_low * too_high))
        fit = at(threshold)
        best = min(best, fit, key=miss)
    # MP is chaotic, so a count of a few spikes can jump over the one that is wanted.
    for nudge in range(1, _NUDGES + 1):
        if len(best.wave.winners) < _FEW_SPIKES and miss(best)[0]:
            best = min(best, at(threshold * (1 + (-1) ** nudge * nudge / 200)), key=miss)
    return best
