"""How images become the signals that a dictionary codes."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from math import isqrt
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..base.limits import check_atoms, check_values, positive_integer
from ..base.types import Arrays, Floats
from ..errors import InputError
from .checks import as_rows, frozen
from .rpca import Prefilter
from .whitening import is_whitened, whiten_with_scale


@dataclass(frozen=True, eq=False)
class Preprocessing:
    """The steps between an image and its signals. A dictionary carries the ones it was learned with.

    Attributes:
        patch_size: side of a square patch, in pixels.
        whitening: whether each image is whitened before it is cut; if not, each patch loses its mean.
        mask: whether pixels outside the patch's inscribed disc are zeroed, as in Perrinet (2019).
        frames: consecutive frames in one signal, which then has `frames * patch_size**2` samples.
        prefilter: (rank, samples) basis of the low-rank part that is taken out of each signal.
        prefilter_weight: weight of the sparse part when a signal is split by that basis.
    """

    patch_size: int
    _: KW_ONLY
    whitening: bool = True
    mask: bool = False
    frames: int = 1
    prefilter: Floats | None = None
    prefilter_weight: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "patch_size", positive_integer(self.patch_size, "the patch size"))
        object.__setattr__(self, "frames", positive_integer(self.frames, "the number of frames"))
        check_atoms(1, self.n_samples)
        if self.prefilter is not None:
            if not 0 < (self.prefilter_weight or 0) < np.inf:
                raise InputError("a prefilter needs a positive prefilter_weight. Give the one of its fit.")
            basis = as_rows(self.prefilter, "the prefilter")
            if basis.shape[1] != self.n_samples:
                raise InputError(
                    f"the prefilter's rows have {basis.shape[1]} samples, but a signal has "
                    f"{self.n_samples}. Fit it on patches of the same size."
                )
            object.__setattr__(self, "prefilter", frozen(basis))

    @property
    def n_samples(self) -> int:
        """Length of one signal."""
        return self.frames * self.patch_size**2

    @classmethod
    def for_length(cls, n_samples: int) -> "Preprocessing":
        """The default for a bare dictionary: whitened square patches."""
        side = isqrt(n_samples)
        if side**2 != n_samples:
            raise InputError(
                f"atoms of {n_samples} samples are not square patches, so they cannot code an image. "
                "Transpose the dictionary if its atoms are columns, or give a table of signals."
            )
        return cls(side)

    def window(self) -> Floats:
        """Return (samples,) ones, with zeros where the mask hides a pixel."""
        offset = np.arange(self.patch_size) - (self.patch_size - 1) / 2
        inside = np.hypot(offset[:, None], offset) <= self.patch_size / 2
        return np.tile((inside | (not self.mask)).ravel().astype(np.float64), self.frames)

    def split(self, signals: Floats) -> tuple[Floats, Floats]:
        """Apply the prefilter: return the (n, samples) sparse parts and the (n, rank) low-rank weights."""
        if self.prefilter is None or self.prefilter_weight is None:
            return signals, signals[:, :0]
        sparse = Prefilter(self.prefilter, self.prefilter_weight).sparse_part(signals)
        return sparse, (signals - sparse) @ np.linalg.pinv(self.prefilter)

    def to_arrays(self) -> tuple[dict[str, Any], Arrays]:
        """Return a JSON header and named arrays, for `from_arrays`."""
        header = {
            "patch_size": self.patch_size,
            "whitening": bool(self.whitening),
            "mask": bool(self.mask),
            "frames": self.frames,
            "prefilter_weight": self.prefilter_weight,
        }
        return header, {} if self.prefilter is None else {"prefilter": self.prefilter}

    @classmethod
    def from_arrays(cls, header: Mapping[str, Any], arrays: Arrays) -> "Preprocessing":
        """The inverse of `to_arrays`."""
        return cls(**header, prefilter=arrays.get("prefilter"))


def without_means(patches: Floats, frames: int) -> Floats:
    """Return (n, samples) patches with each frame's mean removed. A flat one becomes exactly zero."""
    pixels = patches.reshape(len(patches), frames, patches.shape[1] // frames)
    pixels = pixels - pixels[..., :1]
    return (pixels - pixels.mean(axis=-1, keepdims=True)).reshape(patches.shape)


def sample_patches(
    images: Iterable[Floats] | Mapping[str, Floats],
    preprocessing: Preprocessing,
    n: int,
    rng: np.random.Generator | int | None = None,
    *,
    oversample: int = 8,
) -> Floats:
    """Draw patches at random places, an equal share from each image, in random order.

    Images are whitened and patches masked as `preprocessing` says. Its prefilter is not applied.

    Args:
        images: (H, W) images or (frames, H, W) clips, in 0..1. If a signal has several frames, a still
            image is panned by one pixel a frame, in a random direction.
        preprocessing: the size and treatment of a patch.
        n: number of patches.
        rng: a generator, or its seed.
        oversample: draw this many times too many, and keep those with the most contrast.

    Returns:
        (n, samples) patches.
    """
    named = images if isinstance(images, Mapping) else {f"image {i}": x for i, x in enumerate(images)}
    if not named:
        raise InputError("there is no image to take patches from. Give at least one.")
    check_values("the set of patches", positive_integer(n, "the number of patches") * preprocessing.n_samples)
    oversample = positive_integer(oversample, "oversample")
    rng = np.random.default_rng(rng)
    patches = np.empty((n, preprocessing.n_samples))
    shares = np.array_split(rng.permutation(n), len(named))
    for (name, image), rows in zip(named.items(), shares, strict=True):
        clip: Floats = np.asarray(image, np.float64).reshape(-1, *np.shape(image)[-2:])
        raw = not is_whitened(clip)
        if raw and preprocessing.whitening:
            clip = whiten_with_scale(clip)[0]
        for chunk in np.array_split(rows, len(rows) // 2048 + 1):
            drawn = _draw(name, clip, preprocessing, oversample * len(chunk), rng)
            if raw and not preprocessing.whitening:
                drawn = without_means(drawn, preprocessing.frames)
            patches[chunk] = drawn[np.argsort(-drawn.std(axis=1), kind="stable")[: len(chunk)]]
    patches *= preprocessing.window()
    return patches


def _draw(name: str, clip: Floats, preprocessing: Preprocessing, n: int, rng: np.random.Generator) -> Floats:
    size, frames = preprocessing.patch_size, preprocessing.frames
    still = len(clip) == 1
    travel = frames - 1 if still else 0
    if min(clip.shape[1:]) < size + 2 * travel:
        raise InputError(
            f"{name} is {clip.shape[2]}×{clip.shape[1]} pixels; patches need {size + 2 * travel} a side. "
            "Use a larger image or smaller patches."
        )
    if not still and len(clip) < frames:
        raise InputError(f"{name} has {len(clip)} frames; a signal needs {frames}. Use a longer clip.")
    windows = sliding_window_view(clip, (1, size, size))[:, :, :, 0]
    step = np.arange(frames)
    top, left = (rng.integers(travel, places - travel, (n, 1)) for places in windows.shape[1:3])
    if still:
        angle = rng.uniform(0, 2 * np.pi, (n, 1))
        down, right = (np.rint(step * wave(angle)).astype(int) for wave in (np.sin, np.cos))
        chosen = windows[0, top + down, left + right]
    else:
        chosen = windows[rng.integers(0, len(clip) - frames + 1, (n, 1)) + step, top, left]
    return chosen.reshape(n, preprocessing.n_samples)
