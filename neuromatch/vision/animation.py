"""A picture growing spike by spike."""

import struct
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from PIL import Image

from ..base.limits import check_limit, positive_integer
from ..base.storage import atomic_file, refuse_over_inputs
from ..base.types import Floats, Ints, PathLike, Progress, no_progress
from ..errors import InputError
from .image_code import ImageCode

ANIMATION_SUFFIXES = (".gif", ".webp", ".apng")
DEFAULT_FRAMES = 40
_FRAME_MS, _LAST_FRAME_MS = 120, 1500
_MOST_PIXELS = 2**29


def write_animation(
    code: ImageCode,
    path: PathLike,
    *,
    frames: int = DEFAULT_FRAMES,
    saliency_map: bool = False,
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> None:
    """Write the pictures of ever longer prefixes of `code`, as .gif, .webp or .apng.

    The number of spikes rises geometrically over at most `frames` frames, and the last shows them all.
    With `saliency_map`, the map is shown beside the picture.
    """
    refuse_over_inputs(path, [code.file])
    counts = frame_counts(len(code), frames, code.shape[0] * code.shape[1] * (1 + saliency_map))

    def pictures() -> Iterable[Floats]:
        for done, (count, picture) in enumerate(zip(counts, code.pictures(counts), strict=True), start=1):
            yield np.hstack([picture, code.saliency_map(count)]) if saliency_map else picture
            progress("frames", done, len(counts))

    write_frames(pictures(), path, overwrite=overwrite)


def frame_counts(n_spikes: int, frames: int, pixels: int) -> Ints:
    """The number of spikes in each frame, for frames of `pixels` pixels."""
    last = max(n_spikes, 1)
    frames = min(positive_integer(frames, "the number of frames"), last)
    check_limit("the animation", frames * pixels, _MOST_PIXELS, "pixels", "Ask for fewer --frames.")
    # The first frames would repeat, so each has at least one spike more than the last.
    return np.maximum(np.rint(np.geomspace(last, 1, frames)[::-1]).astype(int), np.arange(1, frames + 1))


def write_frames(pictures: Iterable[Floats], path: PathLike, *, overwrite: bool = False) -> None:
    """Write (height, width) pictures in 0..1 as an animation that lingers on the last."""
    suffix = Path(path).suffix.lower()
    if suffix not in ANIMATION_SUFFIXES:
        raise InputError(f"{path} does not name an animation. End it with {', '.join(ANIMATION_SUFFIXES)}.")
    with atomic_file(path, overwrite=overwrite) as scratch:
        first, *rest = (Image.fromarray(np.rint(picture * 255).astype(np.uint8)) for picture in pictures)
        duration = [_FRAME_MS] * len(rest) + [_LAST_FRAME_MS] if rest else _LAST_FRAME_MS
        try:
            first.save(scratch, save_all=True, append_images=rest, duration=duration, loop=0, quality=90)
        except (ValueError, RuntimeError, struct.error) as error:
            raise InputError(f"this picture cannot be stored as {suffix} ({error}). Use .apng.") from error
