"""How near a trial comes to the limits of the hardware file."""

from dataclasses import dataclass, replace

from ...coding.code import Code
from ...verify.measures import measure
from ...verify.quality import Quality
from .pilot import Pilot

_SIGNALS_REPLAYED = 64
_TINY = 1e-9


@dataclass(frozen=True)
class Strain:
    """Shares of the tolerance that a code uses on the pilot's sample. Over 1 is too much.

    Attributes:
        loss: of the loss in dB.
        energy: of the negligible energy, below which a loss is accepted whatever it is in dB.
        greed: of the limits on choices and amplitudes, whichever is nearer.
        plain_loss: of the file's own limit on the loss, which is not widened for few signals.
    """

    loss: float
    energy: float
    greed: float
    plain_loss: float

    @classmethod
    def of(cls, pilot: Pilot, code: Code) -> "Strain":
        """Measure a code of all signals."""
        tolerance, (loss, excess) = pilot.task.tolerance, pilot.loss(code)
        code, few = pilot.in_units(code), slice(None, None, -(-len(pilot.rows) // _SIGNALS_REPLAYED))
        code = replace(code, atoms=code.atoms[few], coefficients=code.coefficients[few])
        # Any floors will do: they only say that lists vary in length.
        quality = Quality.of(measure(pilot.signals[few], code, pilot.task.dictionary, pilot.norms[few]))
        greed = max(
            (1 - quality.choice_ratio) / (1 - tolerance.min_choice_ratio or _TINY),
            quality.amplitude_error / (tolerance.max_amplitude_error or _TINY),
        )
        return cls(
            loss / (tolerance.max_loss_db or _TINY),
            excess / (tolerance.negligible_energy or _TINY),
            greed if quality.available_energy > tolerance.negligible_energy else 0,
            loss / (pilot.task.hardware.tolerance.latency.max_loss_db or _TINY),
        )

    @property
    def worst(self) -> float:
        """The share that decides, if no loss is negligible."""
        return max(self.loss, self.greed)

    @property
    def with_exception(self) -> float:
        """The share that decides the verdict."""
        return max(min(self.loss, self.energy), self.greed)
