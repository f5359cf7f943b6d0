"""Colour as two more grey planes, blue and red less luma, at a third of the resolution or less.

The eye hardly sees fine detail in colour, so the planes need few patches, and the same atoms code them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ..base.types import Arrays, Floats, Progress, no_progress
from ..inputs.pixels import LUMA, Picture
from ..inputs.preprocessing import Preprocessing
from ..inputs.whitening import block_means, strips
from .cutting import count_patches, cut
from .layout import ORIGINAL_STEPS, Layout, as_original, pixels_of, stored, stored_arrays

_PLANES = ("blue", "red")
_FINEST_FACTOR = 3
_GREY_PATCHES_EACH = 3  # for every colour patch, at least
_FACTOR_BITS = 16
_NEUTRAL = 128 / 255  # which an 8-bit mean holds exactly
_WEIGHTS = LUMA / LUMA.sum()
_TO_YCBCR = np.stack([_WEIGHTS, *((np.eye(3)[i] - _WEIGHTS) / (2 - 2 * _WEIGHTS[i]) for i in (2, 0))])
_TO_RGB = np.linalg.inv(_TO_YCBCR)


@dataclass(frozen=True, eq=False)
class ColourLayout:
    """The layout of a colour image. Its signals are those of `grey`, then those of each plane.

    Attributes:
        grey: the layout that it would have without colour.
        planes: those of the blue and red differences. In a tiny image, they have only their means.
        factor: how many pixels a side share one value of a plane.
        corner: the row and column, in the enlarged planes, at which the picture begins.
        original: the input as (frames, height, width, 3) 16-bit levels, where it is known.
    """

    grey: Layout
    planes: tuple[Layout, ...]
    factor: int
    corner: tuple[int, ...] = (0, 0)
    original: NDArray[np.uint16] | None = None

    @property
    def name(self) -> str:
        """The image's name."""
        return self.grey.name

    @property
    def shape(self) -> tuple[int, int, int]:
        """Frames, height and width."""
        return self.grey.shape

    @property
    def n_signals(self) -> int:
        """Patches, grey and colour."""
        return sum(layout.n_signals for layout in (self.grey, *self.planes))

    @property
    def side_bits(self) -> int:
        """Bits that a decoder needs besides the signals."""
        return _FACTOR_BITS + sum(layout.side_bits for layout in (self.grey, *self.planes))

    def fits(self, preprocessing: Preprocessing) -> bool:
        """Whether the parts agree with each other and with these patches, as they may not in a file."""
        ends = np.add(self.corner, self.shape[1:])
        return (
            all(layout.fits(preprocessing) for layout in (self.grey, *self.planes))
            and min(self.corner) >= 0
            and all(x.shape[0] == self.shape[0] for x in self.planes)
            and all((ends <= np.multiply(x.shape[1:], self.factor)).all() for x in self.planes)
            and (self.original is None or self.original.shape == (*self.shape, 3))
        )

    def originals(self) -> list[Floats]:
        """The input's (height, width, 3) frames in 0..1; none if it is not known."""
        return [] if self.original is None else list(self.original / ORIGINAL_STEPS)

    def assemble(
        self, values: Floats, preprocessing: Preprocessing, progress: Progress = no_progress
    ) -> list[Floats]:
        """Return the (height, width, 3) frames, in 0..1, that (n_signals, samples) `values` stand for."""
        layouts = (self.grey, *self.planes)
        parts = np.split(values, np.cumsum([layout.n_signals for layout in layouts])[:-1])
        clips = [self.grey.assemble(parts[0], preprocessing, progress)]
        clips += [
            plane.assemble(part, preprocessing) for plane, part in zip(self.planes, parts[1:], strict=True)
        ]
        pictures = np.empty((*self.shape, 3))
        for picture, luma, *planes in zip(pictures, *clips, strict=True):
            enlarged = list(map(self._enlarged, planes))
            for rows in strips(*luma.shape):
                picture[rows] = np.clip(np.dstack([x[rows] for x in (luma, *enlarged)]) @ _TO_RGB.T, 0, 1)
                progress("colouring", rows.stop, len(luma))
        return list(pictures)

    def _enlarged(self, plane: Floats) -> Floats:
        (top, left), (_, height, width) = self.corner, self.shape
        x0, y0, x1, y1 = (edge / self.factor for edge in (left, top, left + width, top + height))
        image = Image.fromarray((plane - _NEUTRAL).astype(np.float32))
        return np.asarray(image.resize((width, height), Image.Resampling.BICUBIC, (x0, y0, x1, y1)))

    def centre(self, n_signals: int, size: int) -> tuple["ColourLayout", NDArray[Any]]:
        """Return the layout of `n_signals` central grey patches and their colour, and the indices."""
        block = self.grey.central_block(n_signals, size)
        grey, places = self.grey.part(*block, size, n_signals)
        starts, reach = np.add(self.corner, [each.start * size for each in block]), size * self.factor
        ends = starts + grey.shape[1:]
        rows, columns = (range(a // reach, -(-b // reach)) for a, b in zip(starts, ends, strict=True))
        planes, indices, offset = [], [places], self.grey.n_signals
        for plane in self.planes:
            part, places = plane.part(rows, columns, size, plane.n_signals)
            planes.append(part)
            indices.append(offset + places)
            offset += plane.n_signals
        original = None if self.original is None else self.original[:, *pixels_of(*block, size)]
        corner = tuple((starts % reach).tolist())
        return ColourLayout(grey, tuple(planes), self.factor, corner, original), np.concatenate(indices)

    def stored(self, suffix: str) -> tuple[dict[str, Any], Arrays]:
        """As `layout.stored`."""
        fields, arrays = stored(replace(self.grey, original=self.original), suffix)
        fields["colour"] = {"factor": self.factor, "corner": self.corner}
        for name, plane in zip(_PLANES, self.planes, strict=True):
            fields["colour"][name], means = stored(plane, f"{suffix}_{name}")
            arrays |= means
        return fields, arrays

    @classmethod
    def restored(cls, fields: Mapping[str, Any], arrays: Arrays, suffix: str) -> "ColourLayout":
        """The inverse of `stored`."""
        own = dict(fields)
        colour, (means, original) = own.pop("colour"), stored_arrays(arrays, suffix)
        planes = tuple(Layout.of(colour[name], arrays[f"means_{suffix}_{name}"], None) for name in _PLANES)
        return cls(Layout.of(own, means, None), planes, colour["factor"], tuple(colour["corner"]), original)


def cut_colour(
    grey: Layout, clip: Sequence[Picture], preprocessing: Preprocessing, progress: Progress = no_progress
) -> tuple[Floats, ColourLayout]:
    """Return the (patches, samples) colour signals of the `clip` that `grey` covers, and their layout."""
    factor = _factor(grey, preprocessing.patch_size)
    shrunk = np.stack([_shrunk_planes(picture, factor or 1, progress) for picture in clip], axis=1)
    signals, planes = [], []
    for name, plane in zip(_PLANES, shrunk, strict=True):
        values, layout, _ = cut(name, [Picture(frame, 0.0, 1.0) for frame in plane], preprocessing)
        # On the scale of the grey signals, so that one threshold weighs both alike.
        scale = max(layout.scale, grey.scale)
        signals.append(values[: len(values) if factor else 0] * (layout.scale / (scale or 1)))
        planes.append(replace(layout, n_signals=len(signals[-1]), scale=scale, original=None))
    original = np.empty((*grey.shape, 3), np.uint16)
    for frame, picture in zip(original, clip, strict=True):
        for rows, part in picture.strips():
            frame[rows] = as_original(part.rgb())
    layout_of_both = ColourLayout(replace(grey, original=None), tuple(planes), factor or 1, original=original)
    return np.concatenate(signals), layout_of_both


def _factor(grey: Layout, size: int) -> int | None:
    """The finest planes that add at most a third to the patches; None if even one patch each is too many."""
    each = grey.n_signals // _GREY_PATCHES_EACH // len(_PLANES)
    if each == 0:
        return None
    return next(n for n in count(_FINEST_FACTOR) if count_patches(grey.shape[1:], n * size) <= each)


def _shrunk_planes(picture: Picture, factor: int, progress: Progress) -> Floats:
    """Return (2, rows, columns) colour differences in 0..1, each the mean of `factor` pixels a side."""
    height, width = picture.shape
    planes = np.empty((len(_PLANES), -(-height // factor), -(-width // factor)))
    for rows in strips(planes.shape[1], width * factor):
        part = picture.part(slice(rows.start * factor, rows.stop * factor))
        differences = np.moveaxis(part.rgb() @ _TO_YCBCR[1:].T, -1, 0)
        margins = [(0, 0), *((0, -length % factor) for length in part.shape)]
        planes[:, rows] = block_means(np.pad(differences, margins, mode="edge"), factor)
        progress("taking the colour", rows.stop, planes.shape[1])
    return np.clip(planes + _NEUTRAL, 0, 1)
