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
        side_bits: all that travels beside the spikes: norms, local means, image sizes and scales.
        n_signals: signals coded.
        n_pixels: pixels of the pictures; 0 for a table.
    """

    address_bits: float
    amplitude_bits: float
    side_bits: float
    n_signals: int
    n_pixels: int

    @property
    def per_signal(self) -> float:
        """Bits per signal, side information included."""
        return (self.address_bits + self.amplitude_bits + self.side_bits) / self.n_signals

    @property
    def per_pixel(self) -> float | None:
        """Bits per pixel, side information included; None for a table."""
        return self.per_signal * self.n_signals / self.n_pixels if self.n_pixels else None

    def to_json(self) -> dict[str, float | None]:
        """The rate, and its three parts in bits per signal."""
        parts = ("address_bits", "amplitude_bits", "side_bits")
        rates = {"bits_per_signal": self.per_signal, "bits_per_pixel": self.per_pixel}
        return rates | {f"{part}_per_signal": getattr(self, part) / self.n_signals for part in parts}

    def __str__(self) -> str:
        address, amplitude, side = (
            bits / self.n_signals for bits in (self.address_bits, self.amplitude_bits, self.side_bits)
        )
        per_pixel = "" if self.per_pixel is None else f"{self.per_pixel:.2f} bits per pixel, "
        return (
            f"{per_pixel}{self.per_signal:,.0f} bits per signal "
            f"({address:,.0f} addresses, {amplitude:,.0f} amplitudes, {side:,.0f} side information)"
        )


def bit_rate(code: Code, signals: Signals, *, signed: bool, levels: float | Sequence[int] = 1) -> BitRate:
    """Count the bits that a decoder needs to rebuild `signals` from `code`.

    Args:
        code: the spikes.
        signals: what was coded; only its side information is read.
        signed: whether each atom has an ON and an OFF address.
        levels: how many amplitudes a spike can have, at all ranks or at each. It is 1 with rank
            amplitude, where the addresses are the whole code.
    """
    fired = code.atoms >= 0
    # One more address marks a round without a winner; it ends the list if none follows.
    last_spike = np.where(fired.any(axis=1), fired.shape[1] - fired[:, ::-1].argmax(axis=1), 0)
    addresses = np.minimum(last_spike + 1, fired.shape[1]).sum()
    level_bits = np.log2(np.atleast_1d(levels).astype(float))[: fired.shape[1]]
    return BitRate(
        address_bits=float(addresses * np.log2(code.n_atoms * (1 + signed) + 1)),
        amplitude_bits=float((fired.sum(axis=0) * level_bits).sum()),
        side_bits=float(signals.side_bits + _NORM_BITS * fired.any(axis=1).sum()),
        n_signals=len(fired),
        n_pixels=signals.n_pixels,
    )
