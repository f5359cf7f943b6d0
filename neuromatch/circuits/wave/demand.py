"""What a pilot's sample asks of a ladder."""

import numpy as np

from ...base.types import Floats
from ...quantize.weights import Matrix
from .ladder import Demand
from .loading import HIGHEST_STOP
from .pilot import Pilot
from .quantizer import OVERLAP, least_level

# The ladder ends a little below the threshold, which leaves room to move that.
_FLOOR_ROOM = 0.95
# Added to every residual, as a share of the signal's energy: precision far below it is not worth ticks.
_RESIDUAL_OF_NO_CONCERN = 0.015
# A code that takes little of a signal still needs its amplitudes right, though the residual hardly shows it.
_MOST_RESIDUAL_OVER_TAKEN = 0.4
_ATOMS_PROBED = 128


def rivals(atoms: Matrix) -> float:
    """How many others an atom overlaps too much to fire with, on average."""
    probed = atoms[np.linspace(0, atoms.shape[0] - 1, min(_ATOMS_PROBED, atoms.shape[0])).astype(int)]
    return float((abs(probed @ atoms.T) > OVERLAP).sum() / probed.shape[0] - 1)


def demand_of(pilot: Pilot, threshold: float) -> Demand:
    """The demand at this threshold, if the signals are scaled as `load` will scale them."""
    reach, norms = (pilot.lengths / pilot.unit)[pilot.rows], pilot.norms
    floor = min(
        max(_FLOOR_ROOM * threshold / (reach.max() or 1), least_level(pilot.task.hardware)), _FLOOR_ROOM
    )
    scale = np.maximum(reach, threshold / max(floor, HIGHEST_STOP))
    lowest = np.maximum(_FLOOR_ROOM * threshold / scale, floor)
    strength = pilot.strength(pilot.code) / scale[:, None]
    signal, rank = np.nonzero(strength >= lowest[:, None])
    gain = pilot.gain[pilot.code.atoms[signal, rank]]
    weight = _weights(pilot)[signal] * (scale[signal] / norms[signal] / gain) ** 2
    return Demand(strength[signal, rank], weight, pilot.top * reach / scale, lowest, floor)


def _weights(pilot: Pilot) -> Floats:
    """(sample,) the share by which the residual grows if a signal's whole energy is added to it.

    Half of it counts every signal alike, as the verifier does, and half by energy, as an SNR does.
    """
    left = pilot.left(pilot.code)

    def over_residual(counted: Floats) -> Floats:
        residual = min(float(counted @ left), float(_MOST_RESIDUAL_OVER_TAKEN * counted @ (1 - left)))
        return counted / (max(residual, 0) + _RESIDUAL_OF_NO_CONCERN * counted.sum() or 1)

    return (over_residual(np.ones(len(left))) + over_residual(pilot.energy)) / 2
