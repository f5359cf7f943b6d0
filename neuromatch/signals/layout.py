"""Cut an image into patches, and keep what is needed to put a picture together again."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base.types import Floats
from ..inputs.preprocessing import Preprocessing, without_means
from ..inputs.whitening import block_means, is_whitened, unwhiten, whiten_with_scale

_MEAN_BITS = 8
_MEAN_STEPS = 2**_MEAN_BITS - 1
_HEADER_BITS = 96  # height, width and scale
_ORIGINAL_STEPS = 2**16 - 1


@dataclass(frozen=True, eq=False)
class Layout:
    """Where consecutive signals lie in one image, or in one clip of frames, and its side information.

    Attributes:
        name: the image's name.
        shape: (frames, height, width) of the picture. Its patch grid may reach beyond the last pixels.
        n_signals: patches coded, row by row. Any further places of the grid show their mean only.
        scale: the factor from signal values to whitened pixels.
        means: (frames, rows, columns) 8-bit means of cells that tile the patch grid; None if the image
            came whitened already. It is then shown around mid-grey.
        original: the input as 16-bit grey levels, where it is known. It is no part of the code.
    """

    name: str
    shape: tuple[int, int, int]
    n_signals: int
    scale: float
    means: NDArray[np.uint8] | None
    original: NDArray[np.uint16] | None = None

    @property
    def side_bits(self) -> int:
        """Bits that a decoder needs besides the signals."""
        return _HEADER_BITS + (0 if self.means is None else _MEAN_BITS * self.means.size)

    def grid(self, size: int) -> tuple[int, int]:
        """Rows and columns of patches."""
        return -(-self.shape[1] // size), -(-self.shape[2] // size)

    def fits(self, preprocessing: Preprocessing) -> bool:
        """Whether the parts agree with each other and with these patches, as they may not in a file."""
        size = preprocessing.patch_size
        rows, columns = self.grid(size)
        cells = 1 if self.means is None else self.means.shape[-1] // max(columns, 1)
        return (
            0 < self.n_signals <= rows * columns
            and 0 < self.shape[0] <= preprocessing.frames
            and cells > 0
            and size % cells == 0
            and (
                self.means is None
                or self.means.shape == (preprocessing.frames, rows * cells, columns * cells)
            )
            and (self.original is None or self.original.shape == self.shape)
        )

    def originals(self) -> list[Floats]:
        """The input's frames in 0..1; none if it is not known."""
        return [] if self.original is None else list(self.original / _ORIGINAL_STEPS)

    def assemble(self, values: Floats, preprocessing: Preprocessing) -> list[Floats]:
        """Return the (height, width) frames, in 0..1, that (n_signals, samples) `values` stand for."""
        size, frames = preprocessing.patch_size, preprocessing.frames
        rows, columns = self.grid(size)
        patches = np.zeros((rows * columns, preprocessing.n_samples))
        patches[: self.n_signals] = values * self.scale
        blocks = patches.reshape(rows, columns, frames, size, size).transpose(2, 0, 3, 1, 4)
        clip: Floats = blocks.reshape(frames, rows * size, columns * size)
        if self.means is not None and preprocessing.whitening:
            clip = unwhiten(clip, self.means / _MEAN_STEPS)
        elif self.means is not None:
            clip += (self.means / _MEAN_STEPS - block_means(clip, size)).repeat(size, 1).repeat(size, 2)
        count, height, width = self.shape
        return list(_shown(clip[:count, :height, :width], signed=self.means is None))

    def centre(self, n_signals: int, size: int) -> tuple["Layout", NDArray[Any]]:
        """Return the layout of a central block of `n_signals` patches, and their indices in this one."""
        all_rows, all_columns = self.grid(size)
        if self.n_signals < all_rows * all_columns:
            all_rows = self.n_signals // all_columns
            if n_signals > all_rows * all_columns:
                return replace(self, n_signals=n_signals), np.arange(n_signals)
        rows, columns = _block(n_signals, all_rows, all_columns)
        top, left = (all_rows - rows) // 2, (all_columns - columns) // 2
        places = (top + np.arange(rows))[:, None] * all_columns + left + np.arange(columns)
        height = min(rows * size, self.shape[1] - top * size)
        width = min(columns * size, self.shape[2] - left * size)
        means = self.means
        if means is not None:
            cells = means.shape[2] // all_columns
            means = means[:, top * cells : (top + rows) * cells, left * cells : (left + columns) * cells]
        pixels = np.s_[:, top * size : top * size + height, left * size : left * size + width]
        layout = replace(
            self,
            shape=(self.shape[0], height, width),
            n_signals=n_signals,
            means=means,
            original=None if self.original is None else self.original[pixels],
        )
        return layout, places.ravel()[:n_signals]


def _block(n: int, max_rows: int, max_columns: int) -> tuple[int, int]:
    """Rows and columns of a block that holds `n` patches: nearly square, and full if that is possible."""
    shapes = [(-(-n // columns), columns) for columns in range(1, min(n, max_columns) + 1)]

    def awkwardness(shape: tuple[int, int]) -> tuple[float, int]:
        return max(shape) / min(shape) + 1.6 * (shape[0] * shape[1] > n), shape[0]

    return min((shape for shape in shapes if shape[0] <= max_rows), key=awkwardness)


def _cell_size(patch_size: int) -> int:
    """Whitened atoms carry little of what is coarser than 8 pixels; larger cells leave halos at edges."""
    return next((cell for cell in (8, 7, 6, 9, 5, 10, 11) if patch_size % cell == 0), patch_size)


def _shown(clip: Floats, signed: bool) -> Floats:
    return np.clip((clip + 1) / 2 if signed else clip, 0, 1)


def cut(name: str, clip: Floats, preprocessing: Preprocessing) -> tuple[Floats, Layout]:
    """Return the (patches, samples) signals of a (frames, H, W) clip, and their layout.

    The clip is mirrored to fill its last patches, and its last frame is held to fill the signal.
    """
    size, frames = preprocessing.patch_size, preprocessing.frames
    count, height, width = clip.shape
    padded = np.pad(clip, ((0, 0), (0, -height % size), (0, -width % size)), mode="symmetric")
    padded = padded[np.minimum(np.arange(frames), count - 1)]
    raw = not is_whitened(clip)
    cell = _cell_size(size) if preprocessing.whitening else size
    means = np.rint(block_means(padded, cell).clip(0, 1) * _MEAN_STEPS).astype(np.uint8) if raw else None
    scale = 1.0
    if raw and preprocessing.whitening:
        padded, scale = whiten_with_scale(padded)
    blocks = padded.reshape(frames, -1, size, padded.shape[2] // size, size).transpose(1, 3, 0, 2, 4)
    values = blocks.reshape(-1, preprocessing.n_samples)
    if raw and not preprocessing.whitening:
        values = without_means(values, frames)
    original = np.rint(_shown(clip, signed=not raw) * _ORIGINAL_STEPS).astype(np.uint16)
    layout = Layout(name, (count, height, width), len(values), scale, means, original)
    return values * preprocessing.window(), layout
