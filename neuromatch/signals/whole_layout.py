"""An image as one signal, or as a few large crops, and what is needed to make a picture of it again."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..base.types import Floats
from ..inputs.whitening import block_means, unwhiten, whiten_with_scale

_MEAN_BITS = 8
_WHITE = 2**_MEAN_BITS - 1
_HEADER_BITS = 96  # height, width and scale
_ORIGINAL_STEPS = 2**16 - 1
_ROUNDING_NOISE = 1e-9


@dataclass(frozen=True, eq=False)
class WholeLayout:
    """Where signals lie in one image. Shading that is too coarse for the atoms travels as block means.

    Attributes:
        name: the image's name.
        shape: (1, height, width) of the picture.
        tile: (height, width) of one signal: the picture, or one of the crops that cover it row by row.
        n_signals: tiles coded. Any further ones show their shading only.
        block: the side of a block, in pixels.
        whitened: whether the signal is the whitened image, or else the image less its shading.
        scale: the factor from signal values to those pixels.
        means: (1, rows, columns) 8-bit means of the blocks; None if the image came whitened already.
        original: the input as 16-bit grey levels, where it is known. It is no part of the code.
        cropped: whether the picture is only the centre of the input.
    """

    name: str
    shape: tuple[int, int, int]
    tile: tuple[int, int]
    n_signals: int
    block: int
    whitened: bool
    scale: float
    means: NDArray[np.uint8] | None
    original: NDArray[np.uint16] | None = None
    cropped: bool = False

    @classmethod
    def of(cls, fields: Mapping[str, Any], means: Any, original: Any) -> "WholeLayout":
        """Rebuild a layout from its stored fields and arrays."""
        sizes = {key: tuple(fields[key]) for key in ("shape", "tile")}
        return cls(**{**fields, **sizes}, means=means, original=original)

    @property
    def side_bits(self) -> int:
        """Bits that a decoder needs besides the signals."""
        return _HEADER_BITS + (0 if self.means is None else _MEAN_BITS * self.means.size)

    def unit(self) -> str:
        """What one signal is, in words."""
        return f"signal of {self.tile[1]}×{self.tile[0]} pixels" + " from the centre" * self.cropped

    def fits(self, n_samples: int) -> bool:
        """Whether the parts agree with each other and with such signals, as they may not in a file."""
        if min(*self.shape, *self.tile, self.block) < 1 or self.tile[0] * self.tile[1] != n_samples:
            return False
        rows, columns = _grid(self.shape[1:], self.tile)
        blocks = _grid(self.shape[1:], (self.block, self.block))
        return (
            0 < self.n_signals <= rows * columns
            and self.shape[0] == 1
            and (self.means is None or self.means.shape == (1, *blocks))
            and (self.original is None or self.original.shape == self.shape)
        )

    def first(self, n_signals: int) -> "WholeLayout":
        """The layout of the first tiles alone."""
        return replace(self, n_signals=n_signals)

    def originals(self) -> list[Floats]:
        """The input in 0..1; nothing if it is not known."""
        return [] if self.original is None else list(self.original / _ORIGINAL_STEPS)

    def assemble(self, values: Floats, preprocessing: Any = None) -> list[Floats]:
        """Return the one (height, width) picture, in 0..1, that (n_signals, samples) `values` stand for."""
        (_, height, width), (rows, columns) = self.shape, _grid(self.shape[1:], self.tile)
        tiles = np.pad(values * self.scale, ((0, rows * columns - len(values)), (0, 0)))
        signal = tiles.reshape(rows, columns, *self.tile).swapaxes(1, 2).reshape(rows * self.tile[0], -1)
        signal = signal[:height, :width]
        if self.means is None:
            picture = (signal + 1) / 2
        elif self.whitened:
            picture = unwhiten(_mirrored(signal, (self.block, self.block)), self.means[0] / _WHITE)
        else:
            picture = signal + _shading(self.means[0], self.block)[:height, :width]
        return [np.clip(picture[:height, :width], 0, 1)]


def lay_out(
    name: str, image: Floats, tile: tuple[int, int], block: int, whitened: bool
) -> tuple[Floats, WholeLayout]:
    """Return the (tiles, samples) signals of a (height, width) image, and their layout.

    A signed image is whitened already, and is coded as it is.
    """
    (height, width), signal, scale, means = image.shape, image, 1.0, None
    if image.min() >= 0:
        padded = _mirrored(image, (block, block))
        means = np.rint(block_means(padded[None], block).clip(0, 1) * _WHITE).astype(np.uint8)
        if whitened:
            signal, scale = whiten_with_scale(padded)
        else:
            signal = padded - _shading(means[0], block)
            signal *= np.abs(signal).max() > _ROUNDING_NOISE
    rows, columns = _grid(image.shape, tile)
    tiles = _mirrored(signal[:height, :width], tile).reshape(rows, tile[0], columns, tile[1]).swapaxes(1, 2)
    shown = np.clip(image if means is not None else (image + 1) / 2, 0, 1)
    original = np.rint(shown[None] * _ORIGINAL_STEPS).astype(np.uint16)
    layout = WholeLayout(
        name, (1, height, width), tile, rows * columns, block, whitened, scale, means, original
    )
    return tiles.reshape(rows * columns, -1), layout


def _grid(shape: tuple[int, ...], cell: tuple[int, int]) -> tuple[int, int]:
    return -(-shape[0] // cell[0]), -(-shape[1] // cell[1])


def _mirrored(image: Floats, cell: tuple[int, int]) -> Floats:
    """`image`, continued by its mirror image to fill whole cells."""
    margins = [(0, -size % side) for size, side in zip(image.shape, cell, strict=True)]
    return np.pad(image, margins, mode="symmetric") if np.any(margins) else image


def _shading(means: NDArray[np.uint8], block: int) -> Floats:
    """A smooth surface through the means. Steps between blocks would be edges, and would cost spikes."""
    # Mirrored here, since SciPy's own mirroring is inexact along a short axis.
    margin = 4
    surface = ndimage.zoom(
        np.pad(means / _WHITE, margin, mode="symmetric"), block, order=2, mode="nearest", grid_mode=True
    )
    return np.asarray(surface[margin * block : -margin * block, margin * block : -margin * block])
