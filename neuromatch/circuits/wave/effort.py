"""How precise a wave tries to be at first, and where it spends more if that is not enough."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...hardware.description import Hardware, Precision, Wave
from ...quantize.quantizer import LONG_SIGNAL, voltage_room
from .demand import rivals
from .ladder import Care
from .pilot import Pilot
from .trial import Fit

# Measured on natural images, whose atoms have this many rivals or more. Fewer leave fewer wrong choices.
_CROWDING, _RIVALS_IN_FULL = 0.8, 16
# Ticks grow faster than precision, so a signal gets more than these only if it would not verify otherwise.
# Between the two, the ticks go with the depth of the code.
USUAL_TICKS, _TICKS_TIMES_THRESHOLD = (290, 440), 22
# A recording's frame that lasts fewer ticks than this is out of one lane's reach.
_FEWEST_TICKS, _SHARE_OF_PACE = 200, 0.99
_OTHER_CROWDINGS = (2, 0.5, 1.4, 0.7)
# A whole image's threshold is worth this many input spikes, if its brightest pixel then loads no slower.
_SPIKES_AT_THRESHOLD = 8
# An image's code is deep where a few strong edges hold most of it. There, more atoms compete than in a patch.
_DEEP, _CROWDING_IF_DEEP = 0.05, 3
# A patch's lines share few cores, so each further step makes its loading longer.
_MOST_INPUT_STEPS = 128
# A rounding is refined if it has this share of the loss.
_TELLING_SHARE = 0.25
_MORE_TICKS, _MORE_PRECISION, _MORE_RIVALRY, _MOST_RIVALRY = 1.4, 3, 4, 64


@dataclass(frozen=True)
class Effort:
    """The settings of one trial.

    Attributes:
        care: for the ladder. Here, `most_ticks` includes a signal's flush and loading.
        input_steps, carry: as in the program.
        other_crowdings: to try before taking longer, where there is a time to keep.
    """

    care: Care
    input_steps: int
    carry: bool = False
    other_crowdings: tuple[float, ...] = ()

    @classmethod
    def first(cls, pilot: Pilot) -> "Effort":
        """What is enough for most inputs."""
        task, hardware = pilot.task, pilot.task.hardware
        steps, loss_db = hardware.precision.input_steps, hardware.wave.ladder_loss_db
        crowding = _CROWDING * min(1, rivals(task.dictionary.atoms) / _RIVALS_IN_FULL)
        ticks = float(np.clip(_TICKS_TIMES_THRESHOLD / pilot.threshold, *USUAL_TICKS))
        ticks *= max(1, Wave().ladder_loss_db / loss_db)
        care = Care(10 ** (loss_db / 10) - 1, ticks, 2 / voltage_room(hardware), crowding)
        if task.dictionary.tiling is not None:
            if pilot.threshold < _DEEP:
                care = replace(care, crowding=_CROWDING_IF_DEEP * crowding, rivalry=crowding / _CROWDING)
            return cls(care, _input_steps_of_image(pilot))._within(ticks)
        if rate := task.signals.signals_per_second:
            pace = 1000 / (rate * hardware.timing.timestep_ms * hardware.timing.delay_steps)
            if _FEWEST_TICKS <= pace < ticks:
                return cls(care, steps)._within(_SHARE_OF_PACE * pace)
        return cls(care, steps)

    def _within(self, ticks: float) -> "Effort":
        others = tuple(dict.fromkeys(self.care.crowding * factor for factor in _OTHER_CROWDINGS))
        return replace(self, care=replace(self.care, most_ticks=ticks), other_crowdings=others)

    def in_the_same_time(self, fit: Fit, budget: dict[str, float], pilot: Pilot) -> "Effort | None":
        """A refinement of `fit` that costs few ticks or none, if there is one for its error `budget`."""
        if self.other_crowdings:
            crowding, *others = self.other_crowdings
            return replace(self, care=replace(self.care, crowding=crowding), other_crowdings=tuple(others))
        if pilot.task.dictionary.tiling is not None:
            return None
        telling = {name for name, loss in budget.items() if loss > _TELLING_SHARE * sum(budget.values())}
        long = fit.program.input_weights.shape[0] > LONG_SIGNAL
        if telling & {"input", "weights"} and long and not self.carry:
            return replace(self, carry=True)
        finest = min(_finest_input_steps(pilot.task.hardware), _MOST_INPUT_STEPS)
        if "input" in telling and Precision().input_steps == self.input_steps < finest:
            return replace(self, input_steps=finest)
        return None

    def in_more_time(self, fit: Fit, budget: dict[str, float], pilot: Pilot) -> "Effort":
        """A longer ladder, with narrower gaps if wrong choices cost more than wrong amplitudes."""
        care, ticks = self.care, fit.ticks(pilot.task.hardware.timing)
        care = replace(care, allowed=care.allowed / _MORE_PRECISION, most_ticks=_MORE_TICKS * ticks)
        if budget["ladder"] > budget["amplitude"]:
            care = replace(care, rivalry=min(max(1, _MORE_RIVALRY * care.rivalry), _MOST_RIVALRY))
        return replace(self, care=care)


def _input_steps_of_image(pilot: Pilot) -> int:
    """Most of an image is far weaker than its full scale, and would round to nothing in the usual steps."""
    hardware, usual = pilot.task.hardware, Precision().input_steps
    if hardware.precision.input_steps != usual:
        return hardware.precision.input_steps
    brightest = np.abs(pilot.task.scaled_input(pilot.rows)[0]).max() or 1
    wanted = min(_SPIKES_AT_THRESHOLD / pilot.threshold, usual / brightest, _finest_input_steps(hardware))
    return max(usual, int(wanted))


def _finest_input_steps(hardware: Hardware) -> int:
    """More input spikes mean coarser input weights. Beyond this, those no longer resemble the atoms."""
    return int(1.5 * math.sqrt(voltage_room(hardware)))
