"""From a code back to its input; how good the result is, and how many bits it took."""

from .fidelity import psnr, snr
from .output import write_decoded
from .rate import BitRate, bit_rate

__all__ = ["BitRate", "bit_rate", "psnr", "snr", "write_decoded"]
