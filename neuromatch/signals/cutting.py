"""Whiten an image and cut it into patches. One array of floats as large as the image is all that it takes."""

from collections.abc import Sequence
from dataclasses import replace
from math import prod

import numpy as np

from ..base.types import Floats, Progress, no_progress
from ..inputs.pixels import Picture
from ..inputs.preprocessing import Preprocessing, without_means
from ..inputs.whitening import is_whitened, strips, whiten_with_scale
from .layout import Layout, as_original, local_means, pixels_of


def count_patches(shape: tuple[int, int], size: int) -> int:
    """The patches that cover (height, width) pixels."""
    return prod(-(-length // size) for length in shape)


def cut(
    name: str,
    clip: Sequence[Picture],
    preprocessing: Preprocessing,
    limit: int | None = None,
    progress: Progress = no_progress,
) -> tuple[Floats, Layout, list[Picture]]:
    """Return the (patches, samples) signals of a clip's frames, their layout, and the part that they cover.

    The clip is mirrored to fill its last patches, and its last frame is held to fill the signal. With a
    `limit`, only the central patches are cut, though the whole clip is whitened.
    """
    size, frames = preprocessing.patch_size, preprocessing.frames
    height, width = clip[0].shape
    padded = _mirrored(clip, (frames, height + -height % size, width + -width % size))
    raw = not is_whitened(padded[: len(clip), :height, :width])
    means, scale = local_means(padded, preprocessing) if raw else None, 1.0
    if raw and preprocessing.whitening:
        padded, scale = whiten_with_scale(padded, overwrite=True, progress=progress)

    whole = Layout(name, (len(clip), height, width), count_patches((height, width), size), scale, means)
    limit = limit or whole.n_signals
    rows, columns = whole.central_block(limit, size)
    layout, pixels = whole.part(rows, columns, size, limit)[0], pixels_of(rows, columns, size)
    blocks = padded[:, *pixels].reshape(frames, len(rows), size, len(columns), size).transpose(1, 3, 0, 2, 4)
    values = blocks.reshape(-1, preprocessing.n_samples)[:limit]
    del padded, blocks
    if raw and not preprocessing.whitening:
        values = without_means(values, frames)

    covered = [picture.part(*pixels) for picture in clip]
    original = np.empty(layout.shape, np.uint16)
    for frame, picture in zip(original, covered, strict=True):
        for strip, part in picture.strips():
            frame[strip] = as_original(part.grey(), signed=not raw)
            progress("cutting", strip.stop, len(frame))
    return values * preprocessing.window(), replace(layout, original=original), covered


def _mirrored(clip: Sequence[Picture], shape: tuple[int, int, int]) -> Floats:
    padded = np.empty(shape)
    (height, width), margin = clip[0].shape, shape[2] - clip[0].shape[1]
    rows = np.pad(np.arange(height), (0, shape[1] - height), mode="symmetric")
    for index, frame in enumerate(padded):
        picture = clip[min(index, len(clip) - 1)]
        for strip in strips(len(rows), width):
            frame[strip] = np.pad(picture.part(rows[strip]).grey(), ((0, 0), (0, margin)), mode="symmetric")
    return padded
