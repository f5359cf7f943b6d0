"""From images or a table to the signals that are learned from."""

from dataclasses import dataclass, replace
from itertools import groupby
from math import isqrt
from typing import Any

import numpy as np

from ..base.types import Floats
from ..errors import InputError
from ..inputs.sources import Images, read_source
from ..signals import Preprocessing, Signals, read_images, sample_patches, training_photographs
from .recipe import IMAGE_SETTINGS, Recipe

DEFAULT_PATCH_SIZE = 16
_DEFAULT_VALUES = 2**25
_PREFILTER_SIGNALS = 4000


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """Signals ready for the loop.

    Attributes:
        signals: (n, samples) float32, none of them zero, with a mean energy of 1.
        scale: what all of them were divided by; None if each was scaled to unit length.
        preprocessing: how to prepare new input likewise; None for a plain table.
        sources: names of the images; empty for a table.
    """

    signals: Floats
    scale: float | None
    preprocessing: Preprocessing | None
    sources: list[str]


def training_set(data: Any, recipe: Recipe, rng: np.random.Generator) -> TrainingSet:
    """Read `data` (see `learn`), draw patches from it if it is images, and apply the prefilter."""
    content = _read(data, recipe)
    steps: Preprocessing | None
    if isinstance(content, dict):
        size = recipe.patch_size or DEFAULT_PATCH_SIZE
        steps = Preprocessing(size, whitening=recipe.whitening, mask=recipe.mask, frames=recipe.frames)
        n_patches = recipe.n_patches or _default_patches(recipe, steps.n_samples)
        clips = content if data is None else _clips(content, recipe.frames)
        signals = sample_patches(clips, steps, n_patches, rng, oversample=recipe.oversample)
    else:
        signals, steps = content, _table_steps(content.shape[1], recipe)
    if not signals.any():
        raise InputError("every signal is zero, so there is nothing to learn. Give input with contrast.")
    if steps is not None and recipe.prefilter:
        strength = recipe.prefilter_strength or (
            0.8 if isinstance(content, dict) and steps.whitening else 0.5
        )
        signals, steps = _prefiltered(signals, steps, strength, rng)
    signals, scale = _scaled(signals, recipe.unit_length)
    return TrainingSet(signals, scale, steps, list(content) if isinstance(content, dict) else [])


def _default_patches(recipe: Recipe, n_samples: int) -> int:
    # A prefilter takes a hundred iterations for every patch.
    affordable = _DEFAULT_VALUES // max(n_samples, 256) // (4 if recipe.prefilter else 1)
    return min(affordable, recipe.n_batches * recipe.batch_size)


def _read(data: Any, recipe: Recipe) -> Floats | Images:
    if data is None:
        return training_photographs()
    if isinstance(data, Signals):
        return data.values
    if isinstance(data, list | tuple) and (not data or any(getattr(x, "ndim", 0) > 1 for x in data)):
        return read_images(data)
    return read_source(data, recipe.patch_size and recipe.frames * recipe.patch_size**2)[1]


def _clips(images: Images, frames: int) -> Images:
    """Join runs of at least `frames` images of one size into clips. The rest stay stills."""
    clips = {}
    for _, group in groupby(images, key=lambda name: images[name].shape):
        names = list(group)
        if 1 < frames <= len(names):
            clips[names[0]] = np.stack([images[name] for name in names])
        else:
            clips |= {name: images[name] for name in names}
    return clips


def _table_steps(n_samples: int, recipe: Recipe) -> Preprocessing | None:
    """A table is taken as it is. Its rows may be declared to be patches, so that images can be coded."""
    for name in set(IMAGE_SETTINGS) - {"patch_size", "frames", "whitening"}:
        if getattr(recipe, name) != getattr(Recipe, name):
            raise InputError(f"{name} applies to images, but the input is a table of signals. Drop it.")
    if recipe.patch_size is None and recipe.frames == 1 and recipe.whitening and not recipe.prefilter:
        return None
    size = recipe.patch_size or max(1, isqrt(n_samples // recipe.frames))
    if recipe.frames * size**2 == n_samples:
        return Preprocessing(size, whitening=recipe.whitening, frames=recipe.frames)
    if recipe.patch_size is None and recipe.frames == 1:
        return Preprocessing(1, whitening=False, frames=n_samples)  # a sequence of single samples
    raise InputError(
        f"the input is a table of signals with {n_samples:,} samples, not patches of "
        f"{recipe.frames * size**2:,}. Drop the patch size and frames; or, if it is one image, give it the "
        "shape (1, H, W)."
    )


def _scaled(signals: Floats, unit_length: bool) -> tuple[Floats, float | None]:
    peaks = np.maximum(signals.max(axis=1), -signals.min(axis=1))
    scaled = np.empty(signals.shape, np.float32)
    np.divide(signals, np.where(peaks > 0, peaks, 1)[:, None] if unit_length else peaks.max(), out=scaled)
    energy = np.einsum("ij,ij->i", scaled, scaled)
    if not energy.all():
        scaled, energy = scaled[energy > 0], energy[energy > 0]
    scaled /= np.sqrt(energy[:, None] if unit_length else energy.mean())
    return scaled, None if unit_length else float(peaks.max() * np.sqrt(energy.mean()))


def _prefiltered(
    signals: Floats, steps: Preprocessing, strength: float, rng: np.random.Generator
) -> tuple[Floats, Preprocessing]:
    from ..inputs.rpca import Prefilter

    prefilter = Prefilter.fit(signals[rng.permutation(len(signals))[:_PREFILTER_SIGNALS]], strength=strength)
    steps = replace(steps, prefilter=prefilter.basis, prefilter_weight=prefilter.weight)
    return prefilter.sparse_part(signals), steps
