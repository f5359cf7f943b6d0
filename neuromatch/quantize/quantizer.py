"""Fit a dictionary into a target's integer range."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ..base.types import Floats
from ..coding.ranks import peak_scaled_gain, rank_quantiles
from ..coding.reference import matching_pursuit
from ..dictionaries.dictionary import Dictionary
from ..errors import DoesNotFitError
from ..hardware.description import Hardware
from . import weights
from .ladder import ladder
from .program import Program, unit_length

CALIBRATION_SIGNALS = 1000
LONG_SIGNAL = 512
"""Beyond this many samples, each is worth so few input spikes that plain rounding can distort a signal."""
# Pulses for the median coefficient of the last rank, when the hardware file leaves the step open.
_PULSES_AT_LAST_RANK = 4.5
_FEWEST_AMPLITUDE_STEPS = 32
_MOST_AMPLITUDE_STEPS = 256


@dataclass(frozen=True)
class ZeroedWeights:
    """How many weights were non-zero as floats and zero as integers."""

    input: int
    lateral: int


def rank_statistics(dictionary: Dictionary, n_spikes: int, signals: Floats, seed: int) -> tuple[Floats, int]:
    """Return (n_spikes, quantiles) coefficient sizes per rank, and how many of `signals` they came from.

    The dictionary's own statistics are used where it has enough ranks; the count is then 0.
    """
    stored = dictionary.rank_quantiles
    if stored is not None and len(stored) >= n_spikes:
        return stored[:n_spikes], 0
    usable = np.flatnonzero(signals.any(axis=1))
    if not len(usable):
        return np.zeros((n_spikes, 1)), len(signals)
    chosen = np.random.default_rng(seed).permutation(usable)[:CALIBRATION_SIGNALS]
    sample, _ = unit_length(signals[np.sort(chosen)])
    gain = peak_scaled_gain(dictionary.gain, len(dictionary.atoms))
    code = matching_pursuit(sample, dictionary.atoms, n_spikes, nonnegative=dictionary.nonnegative, gain=gain)
    return rank_quantiles(code, np.ones(len(sample)), gain), len(sample)


def quantize(
    dictionary: Dictionary,
    hardware: Hardware,
    statistics: Floats,
    amplitude: str,
    headroom: float = 1.0,
    basis: Floats | None = None,
    carry: bool = False,
) -> tuple[Program, ZeroedWeights]:
    """Return the program with the largest full scale whose voltages fit `hardware`.

    Args:
        dictionary: atoms, gains and sign convention.
        hardware: the target.
        statistics: (n_spikes, quantiles), from `rank_statistics`.
        amplitude: "latency" or "rank".
        headroom: the least room to leave for correlations, in full scales.
        basis: (lines, samples), if each input line stands for a pattern and not for one sample.
        carry: as `Program.carry`.
    """
    precision, signed = hardware.precision, not dictionary.nonnegative
    room = voltage_room(hardware)
    steps = precision.amplitude_steps or _amplitude_steps(statistics, room // 3)
    gain = usable_gain(dictionary, steps)
    sensitivity = dictionary.atoms if basis is None else dictionary.atoms @ basis.T

    full_scale = int(room / (1 + 2 * headroom))
    while True:
        if full_scale < max(steps, precision.input_steps):
            raise DoesNotFitError(
                f"{precision.input_steps} input steps and {steps} amplitude steps do not fit a voltage "
                f"range of {room:,} on {hardware.name}. Lower them under [precision] in the hardware file."
            )
        forward, zeroed_input = weights.input_weights(
            sensitivity, gain, full_scale / precision.input_steps, precision.weight_bits, signed, carry
        )
        ceiling = max(load_bound(forward, precision.input_steps, carry), int(np.ceil(headroom * full_scale)))
        needed = full_scale + 2 * ceiling + 1
        if needed <= room:
            break
        full_scale = min(full_scale - 1, full_scale * room // needed)

    lateral, zeroed_lateral = weights.lateral_weights(
        dictionary.atoms, gain, full_scale / steps, precision.weight_bits, signed, hardware.capacity.synapses
    )
    ladders = [
        ladder(quantiles, rank, precision.ladder_levels, full_scale, steps, amplitude == "latency")
        for rank, quantiles in enumerate(statistics)
    ]
    levels, pulses = zip(*ladders, strict=True)
    program = Program(
        forward,
        lateral,
        levels,
        pulses,
        gain,
        signed,
        full_scale,
        ceiling,
        precision.input_steps,
        steps,
        carry,
    )
    return program, ZeroedWeights(zeroed_input, zeroed_lateral)


def voltage_room(hardware: Hardware) -> int:
    """The highest firing threshold. The flush weight, the largest of all, is at most 3/2 of it."""
    return min(hardware.ranges.voltage, 2 * hardware.ranges.weight // 3)


def usable_gain(dictionary: Dictionary, amplitude_steps: int) -> Floats:
    """The (atoms,) gains as hardware holds them, with 0 for atoms that could never be worth one pulse."""
    gain = peak_scaled_gain(dictionary.gain, dictionary.atoms.shape[0])
    # Their lateral weights would be huge.
    return np.where(gain * amplitude_steps >= 1, gain, 0)


def load_bound(input_weights: csr_array, input_steps: int, carry: bool = False) -> int:
    """A bound on any channel's correlation while any signal loads.

    Cauchy-Schwarz bounds the unit-length signal, and rounding adds at most half a spike per sample.
    A carry can add a quarter of the differences between neighbouring weights to that.
    """
    magnitude = abs(input_weights).astype(np.float64)
    bound = input_steps * np.sqrt(magnitude.power(2).sum(axis=0)) + magnitude.sum(axis=0) / 2
    if carry:
        bound += np.abs(np.diff(input_weights.toarray(), axis=0, append=0)).sum(axis=0) / 4
    return int(np.ceil(bound.max()))


def _amplitude_steps(statistics: Floats, full_scale: int) -> int:
    typical = float(np.median(statistics[-1]))
    wanted = _PULSES_AT_LAST_RANK / typical if typical > 0 else 0
    # Finer pulses mean coarser lateral weights; the two errors balance at the root of the full scale.
    most = min(_MOST_AMPLITUDE_STEPS, math.isqrt(full_scale))
    return min(most, max(round(min(wanted, most)), _FEWEST_AMPLITUDE_STEPS))
