"""From a code back to its input; how good the result is, and how many bits it took."""

from .fidelity import psnr
from .output import write_decoded
from .rate import BitRate, bit_rate

__all__ = ["BitRate", "bit_rate", "psnr", "write_decoded"]
