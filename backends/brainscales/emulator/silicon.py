"""One emulated chip's hidden parameters: how each of its circuits differs from the data sheet."""

import zlib

import numpy as np
from scipy.special import ndtr, ndtri

from neuromatch.base.types import Floats, Ints

from ..chip import Mismatch

# The BrainScaleS-1 demo bounds tau_m at 3 ms for a target of 10; here that holds for every factor.
_SMALLEST_FACTOR = 0.3
_ADDRESS_BITS = 21


class Silicon:
    """Fixed-pattern deviations, as a function of the seed and a circuit's place.

    Reprogramming the chip therefore meets the same deviations again.
    """

    def __init__(self, mismatch: Mismatch, seed: int) -> None:
        self._mismatch, self._seed = mismatch, seed

    def _uniform(self, name: str, place: Ints) -> Floats:
        salt = np.random.SeedSequence([self._seed, zlib.crc32(name.encode())]).generate_state(1, np.uint64)
        # SplitMix64 (Steele, Lea and Flood, 2014).
        bits = place.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + salt
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        return (((bits ^ (bits >> np.uint64(31))) >> np.uint64(12)) + 0.5) / 2**52

    def _shift(self, name: str, place: Ints, deviation: float) -> Floats:
        return np.asarray(deviation * ndtri(self._uniform(name, place)))

    def _factor(self, name: str, place: Ints, deviation: float) -> Floats:
        if not deviation:
            return np.ones(len(place))
        cut = ndtr((_SMALLEST_FACTOR - 1) / deviation)
        return np.asarray(1 + deviation * ndtri(cut + (1 - cut) * self._uniform(name, place)))

    def neurons(self, place: Ints, asked: dict[str, Floats]) -> dict[str, Floats]:
        """The PyNN parameters that the neurons at `place` really have when these are `asked` for."""
        spread = self._mismatch
        shifts = {"v_rest": spread.v_rest_mv, "v_thresh": spread.v_thresh_mv, "v_reset": spread.v_reset_mv}
        shifts |= zip(("e_rev_E", "e_rev_I"), spread.e_rev_mv, strict=True)
        factors = {"tau_m": spread.tau_m, "tau_refrac": spread.refractory}
        factors |= zip(("tau_syn_E", "tau_syn_I"), spread.tau_syn, strict=True)
        return {
            name: values * self._factor(name, place, factors.get(name, 0))
            + self._shift(name, place, shifts.get(name, 0))
            for name, values in asked.items()
        }

    def delay_factors(self, sender: Ints) -> Floats:
        """Each sender's delay, over the nominal one."""
        return self._factor("delay", sender, self._mismatch.delay)

    def efficacy(self, receptor: int, sender: Ints, place: Ints, copy: Ints, steps: Ints) -> Floats:
        """What synapses set to `steps` really give, in steps. `copy` tells parallel synapses apart."""
        spread, neuron = self._mismatch, np.arange(place.max(initial=0) + 1)
        gain = self._factor(f"gain {receptor}", neuron, spread.gain[receptor])
        offset = spread.mean_offset_steps + self._shift(f"offset {receptor}", neuron, spread.offset_steps)
        address = (copy << 2 * _ADDRESS_BITS) ^ (sender << _ADDRESS_BITS) ^ place
        own = self._factor(f"synapse {receptor}", address, spread.synapse)
        added = offset[place]
        if spread.synapse_offset_steps:
            added = added + self._shift(f"synapse offset {receptor}", address, spread.synapse_offset_steps)
        return np.asarray(gain[place] * (steps * own + added))
