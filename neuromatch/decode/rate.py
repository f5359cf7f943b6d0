"""How many bits a code takes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..coding.code import Code
from ..signals import Signals

_NORM_BITS = 32


@dataclass(frozen=True)
class BitRate:
    """The size of a code in fixed-length fields, without entropy coding. The dictionary is not counted.

    Attributes:
        address_bits: which channel fired, for all spikes.
        amplitude_bits: how strongly, for all spikes.
        side_bits: all that travels beside the spikes: norms, means, and the input's size and scale.
        n_signals: signals coded.
        n_pixels: pixels of the pictures; 0 for a table.
        seconds: length of the recordings, if they have a rate.
    """

    address_bits: float
    amplitude_bits: float
    side_bits: float
    n_signals: int
    n_pixels: int
    seconds: float | None = None

    @property
    def per_signal(self) -> float:
        """Bits per signal, side information included."""
        return (self.address_bits + self.amplitude_bits + self.side_bits) / self.n_signals

    @property
    def per_pixel(self) -> float | None:
        """Bits per pixel, side information included; None for a table."""
        return self.per_signal * self.n_signals / self.n_pixels if self.n_pixels else None

    @property
    def per_second(self) -> float | None:
        """Bits per second of a recording, side information included; None for any other input."""
        return self.per_signal * self.n_signals / self.seconds if self.seconds else None

    def to_json(self) -> dict[str, float | None]:
        """The rate, and its three parts in bits per signal."""
        parts = ("address_bits", "amplitude_bits", "side_bits")
        rates = {"bits_per_signal": self.per_signal, "bits_per_pixel": self.per_pixel}
        if self.seconds:
            rates["bits_per_second"] = self.per_second
        return rates | {f"{part}_per_signal": getattr(self, part) / self.n_signals for part in parts}

    def __str__(self) -> str:
        address, amplitude, side = (
            bits / self.n_signals for bits in (self.address_bits, self.amplitude_bits, self.side_bits)
        )
        per_pixel = "" if self.per_pixel is None else f"{self.per_pixel:.2f} bits per pixel, "
        per_second = "" if self.per_second is None else f"{self.per_second:,.0f} bits per second, "
        return (
            f"{per_pixel}{per_second}{self.per_signal:,.0f} bits per signal "
            f"({address:,.0f} addresses, {amplitude:,.0f} amplitudes, {side:,.0f} side information)"
        )


def bit_rate(
    code: Code,
    signals: Signals,
    *,
    signed: bool,
    levels: float | Sequence[int] = 1,
    scale_bits: int | None = None,
) -> BitRate:
    """Count the bits that a decoder needs to rebuild `signals` from `code`.

    Args:
        code: the spikes.
        signals: what was coded; only its side information is read.
        signed: whether each atom has an ON and an OFF address.
        levels: how many amplitudes a spike can have, at all ranks or at each. It is 1 with rank
            amplitude, where the addresses are the whole code.
        scale_bits: all the bits that turn amplitudes into the input's units, as the wave counts them. By
            default, 32 for the norm of each signal that has a spike.
    """
    fired, width = code.atoms >= 0, code.atoms.shape[1]
    # One more address marks a round without a winner; it ends the list if none follows.
    last_spike = (fired * np.arange(1, width + 1, dtype=np.int32)).max(axis=1, initial=0)
    # A wave has no set number of rounds, so even its longest list needs that end.
    addresses = (last_spike + 1 if scale_bits is not None else np.minimum(last_spike + 1, width)).sum()
    level_bits = np.log2(np.atleast_1d(levels).astype(float))[:width]
    norm_bits = _NORM_BITS * fired.any(axis=1).sum() if scale_bits is None else scale_bits
    return BitRate(
        address_bits=float(addresses * np.log2(code.n_atoms * (1 + signed) + 1)),
        amplitude_bits=float((fired.sum(axis=0) * level_bits).sum()),
        side_bits=float(signals.side_bits + norm_bits),
        n_signals=len(fired),
        n_pixels=signals.n_pixels,
        seconds=signals.seconds,
    )
