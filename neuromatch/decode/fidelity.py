"""How near decoded signals come to their input."""

from collections.abc import Sequence

import numpy as np

from ..base.types import Floats
from ..signals import Signals


def psnr(pictures: Sequence[Floats], originals: Sequence[Floats]) -> float:
    """Peak signal-to-noise ratio in dB over all pixels of pictures in 0..1; infinite if they are equal."""
    error = sum(float(np.sum((ours - theirs) ** 2)) for ours, theirs in zip(pictures, originals, strict=True))
    return 10 * float(np.log10(sum(picture.size for picture in originals) / error)) if error else np.inf


def quality(signals: Signals, values: Floats) -> str:
    """Say how near (signals, samples) `values` come to `signals`: residual energy, and PSNR of pictures."""
    energy = np.sum(signals.values**2, axis=1)
    left = np.sum((signals.values - values) ** 2, axis=1)[energy > 0] / energy[energy > 0]
    text = f"{left.mean():.1%} of a signal's energy left, on average" if len(left) else "all signals are zero"
    if originals := signals.originals():
        return f"PSNR {psnr(signals.pictures(values), originals):.2f} dB; {text}"
    return text
