"""How near decoded signals come to their input."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..base.types import Floats, Progress, no_progress
from ..signals import Signals

Measures = dict[str, float | None]


def psnr(pictures: Sequence[Floats], originals: Sequence[Floats]) -> float:
    """Peak signal-to-noise ratio in dB over all pixels of pictures in 0..1; infinite if they are equal."""
    return _decibels(sum(picture.size for picture in originals), pictures, originals)


def snr(waveforms: Sequence[Floats], originals: Sequence[Floats]) -> float:
    """Signal-to-noise ratio in dB over (samples, channels) recordings; infinite if they are equal.

    The signal is what varies about each channel's mean, so that an offset does not flatter the result.
    """
    return _decibels(sum(len(x) * float(x.var(axis=0).sum()) for x in originals), waveforms, originals)


def _decibels(reference: float, decoded: Sequence[Floats], originals: Sequence[Floats]) -> float:
    error = sum(float(np.sum((ours - theirs) ** 2)) for ours, theirs in zip(decoded, originals, strict=True))
    with np.errstate(divide="ignore"):
        return 10 * float(np.log10(reference / error)) if error else np.inf


def measures(signals: Signals, values: Floats, progress: Progress = no_progress) -> Measures:
    """How near (signals, samples) `values` come to `signals`, as JSON data.

    `energy_left` is the mean share over non-zero signals, or None if there is none. Pictures add `psnr_db`
    and recordings `snr_db`, which are None if nothing was lost.
    """
    energy = np.einsum("ij,ij->i", signals.values, signals.values)
    left = np.sum((signals.values - values) ** 2, axis=1)[energy > 0] / energy[energy > 0]
    ratios = {}
    if originals := signals.originals():
        ratios["psnr_db"] = psnr(signals.pictures(values, progress), originals)
    if signals.tracks:
        ratios["snr_db"] = snr(signals.waveforms(values), signals.waveforms(signals.values))
    finite = {key: ratio if np.isfinite(ratio) else None for key, ratio in ratios.items()}
    return finite | {"energy_left": float(left.mean()) if len(left) else None}


def in_decibels(ratio: float | None) -> str:
    """Such as "30.41 dB". A ratio that is None or not finite means that nothing was lost."""
    return f"{ratio:.2f} dB" if ratio is not None and np.isfinite(ratio) else "∞ dB"


def in_words(found: Mapping[str, float | None]) -> str:
    """Say what `measures` found."""
    ratios = [f"{key[:-3].upper()} {in_decibels(found[key])}" for key in found if key.endswith("_db")]
    left = found["energy_left"]
    energy = "all signals are zero" if left is None else f"{left:.1%} of a signal's energy left, on average"
    return "; ".join([*ratios, energy])
