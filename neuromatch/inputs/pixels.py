"""An image's pixels at their own depth. They become floats a part at a time, which saves memory."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base.types import Floats
from .whitening import is_whitened, strips

LUMA = np.array([299, 587, 114])  # ITU-R BT.601, in thousandths


@dataclass(frozen=True, eq=False)
class Picture:
    """One image. What is transparent counts as white.

    Attributes:
        pixels: (H, W) grey, or (H, W, channels): grey, grey and alpha, RGB or RGBA.
        black: the value that stands for 0.
        span: how far white lies above it.
        signed: whether it came whitened. It then keeps its sign, within -1..1.
    """

    pixels: NDArray[Any]
    black: float
    span: float
    signed: bool = False

    @classmethod
    def stack(cls, pixels: NDArray[Any]) -> list["Picture"]:
        """Return the pictures of (count, H, W) or (count, H, W, channels) values, with one range for all."""
        black, white = _range(pixels)
        if black < 0 and pixels.ndim == 3 and is_whitened(pixels):
            return [cls(each, 0.0, max(-black, white), signed=True) for each in pixels]
        return [cls(each, black, (white - black) or 1.0) for each in pixels]

    @property
    def shape(self) -> tuple[int, int]:
        """Height and width."""
        return self.pixels.shape[0], self.pixels.shape[1]

    @property
    def has_colour(self) -> bool:
        """Whether any pixel is other than grey."""
        return self._channels >= 3 and any(
            (part.pixels[..., 1:3] != part.pixels[..., :1]).any() for _, part in self.strips()
        )

    @property
    def _channels(self) -> int:
        return self.pixels.shape[2] if self.pixels.ndim == 3 else 0

    def part(self, rows: Any, columns: Any = slice(None)) -> "Picture":
        """The picture of some rows and columns, given as slices or indices."""
        return replace(self, pixels=self.pixels[rows][:, columns])

    def strips(self) -> Iterator[tuple[slice, "Picture"]]:
        """Yield runs of rows, and their pictures."""
        return ((rows, self.part(rows)) for rows in strips(*self.shape))

    def grey(self) -> Floats:
        """Return (H, W) grey levels in 0..1, or within -1..1 if the picture is signed."""
        if self.signed:
            return self.pixels / self.span
        levels = np.empty(self.shape)
        for rows, part in self.strips():
            levels[rows] = part._luma()
        return levels

    def rgb(self) -> Floats:
        """Return (H, W, 3) red, green and blue in 0..1."""
        if self._channels < 3:
            return np.dstack([self.grey()] * 3)
        values = self._above_black()
        return self._over_white(values[..., :3] / self.span, values[..., -1:])

    def _above_black(self) -> NDArray[Any]:
        whole = not self.black and self.pixels.dtype.kind != "f"
        return self.pixels if whole else self.pixels.astype(np.float64) - self.black

    def _luma(self) -> Floats:
        values = self._above_black()
        if not self._channels:
            return values / self.span
        # Whole numbers up to the one division, so that every bit depth of a picture gives the same floats.
        if self._channels < 3:
            return self._over_white(values[..., 0] / self.span, values[..., -1])
        weighted = sum(values[..., i] * np.float64(weight) for i, weight in enumerate(LUMA))
        return self._over_white(weighted / (1000 * self.span), values[..., -1])

    def _over_white(self, levels: Any, last_channel: NDArray[Any]) -> Floats:
        if self._channels in (2, 4):
            alpha = last_channel / self.span
            levels = levels * alpha + (1 - alpha)
        return np.clip(levels, 0, 1)


def _range(pixels: NDArray[Any]) -> tuple[float, float]:
    """The values that stand for black and white."""
    if pixels.dtype.kind == "u" and pixels.dtype.itemsize <= 2:
        return 0.0, float(np.iinfo(pixels.dtype).max)
    low, high = float(pixels.min()), float(pixels.max())
    if low < 0:
        return low, high
    return 0.0, next((white for white in (1.0, 255.0, 65535.0) if high <= white), high)
