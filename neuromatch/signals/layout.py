"""Where an image's patches lie, and what is needed to put a picture together again."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base.types import Arrays, Floats, Progress, no_progress
from ..inputs.preprocessing import Preprocessing
from ..inputs.whitening import block_means, unwhiten

_MEAN_BITS = 8
_MEAN_STEPS = 2**_MEAN_BITS - 1
_HEADER_BITS = 96  # height, width and scale
ORIGINAL_STEPS = 2**16 - 1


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

    @classmethod
    def of(cls, fields: Mapping[str, Any], means: Any, original: Any) -> "Layout":
        """Rebuild a layout from its stored fields and arrays."""
        return cls(**{**fields, "shape": tuple(fields["shape"])}, means=means, original=original)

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
            0 <= self.n_signals <= rows * columns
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
        return [] if self.original is None else list(self.original / ORIGINAL_STEPS)

    def assemble(
        self, values: Floats, preprocessing: Preprocessing, progress: Progress = no_progress
    ) -> list[Floats]:
        """Return the (height, width) frames, in 0..1, that (n_signals, samples) `values` stand for."""
        size, frames = preprocessing.patch_size, preprocessing.frames
        rows, columns = self.grid(size)
        patches = np.zeros((rows * columns, preprocessing.n_samples))
        patches[: self.n_signals] = values * self.scale
        blocks = patches.reshape(rows, columns, frames, size, size).transpose(2, 0, 3, 1, 4)
        clip: Floats = blocks.reshape(frames, rows * size, columns * size)
        if self.means is not None and preprocessing.whitening:
            clip = unwhiten(clip, self.means / _MEAN_STEPS, progress)
        elif self.means is not None:
            clip += (self.means / _MEAN_STEPS - block_means(clip, size)).repeat(size, 1).repeat(size, 2)
        count, height, width = self.shape
        return list(_shown(clip[:count, :height, :width], signed=self.means is None))

    def central_block(self, n_signals: int, size: int) -> tuple[range, range]:
        """The rows and columns of the grid that hold `n_signals` central patches."""
        all_rows, all_columns = self.grid(size)
        if n_signals >= self.n_signals:
            return range(all_rows), range(all_columns)
        full_rows = self.n_signals // all_columns
        if n_signals > full_rows * all_columns:
            return range(all_rows), range(all_columns)
        rows, columns = _block(n_signals, full_rows, all_columns)
        top, left = (full_rows - rows) // 2, (all_columns - columns) // 2
        return range(top, top + rows), range(left, left + columns)

    def part(self, rows: range, columns: range, size: int, most: int) -> tuple["Layout", NDArray[Any]]:
        """Return the layout of a block of the grid, cut to `most` patches, and their indices in this one."""
        all_columns = self.grid(size)[1]
        places = np.add.outer(np.array(rows) * all_columns, np.array(columns)).ravel()
        places = places[places < self.n_signals][:most]
        means = self.means
        if means is not None:
            means = means[:, *pixels_of(rows, columns, means.shape[2] // all_columns)]
        pixels = pixels_of(rows, columns, size)
        height, width = (len(range(whole)[part]) for whole, part in zip(self.shape[1:], pixels, strict=True))
        original = None if self.original is None else self.original[:, *pixels]
        shape = (self.shape[0], height, width)
        return replace(self, shape=shape, n_signals=len(places), means=means, original=original), places

    def centre(self, n_signals: int, size: int) -> tuple["Layout", NDArray[Any]]:
        """Return the layout of a central block of `n_signals` patches, and their indices in this one."""
        return self.part(*self.central_block(n_signals, size), size, n_signals)


def pixels_of(rows: range, columns: range, size: int) -> tuple[slice, slice]:
    """The pixels of a block of cells that are `size` a side."""
    return slice(rows.start * size, rows.stop * size), slice(columns.start * size, columns.stop * size)


def stored(layout: Any, suffix: str) -> tuple[dict[str, Any], Arrays]:
    """Return a layout's JSON fields, and its arrays under names that end in `suffix`."""
    fields = dict(vars(layout))
    arrays = {f"{key}_{suffix}": fields.pop(key) for key in ("means", "original")}
    return fields, {name: array for name, array in arrays.items() if array is not None}


def stored_arrays(arrays: Arrays, suffix: str) -> tuple[Any, Any]:
    """The means and the original that `stored` gave, or None for each."""
    return arrays.get(f"means_{suffix}"), arrays.get(f"original_{suffix}")


def _block(n: int, max_rows: int, max_columns: int) -> tuple[int, int]:
    """Rows and columns of a block that holds `n` patches: nearly square, and full if that is possible."""
    shapes = [(-(-n // columns), columns) for columns in range(1, min(n, max_columns) + 1)]

    def awkwardness(shape: tuple[int, int]) -> tuple[float, int]:
        return max(shape) / min(shape) + 1.6 * (shape[0] * shape[1] > n), shape[0]

    return min((shape for shape in shapes if shape[0] <= max_rows), key=awkwardness)


def _shown(clip: Floats, signed: bool) -> Floats:
    return np.clip((clip + 1) / 2 if signed else clip, 0, 1)


def local_means(padded: Floats, preprocessing: Preprocessing) -> NDArray[np.uint8]:
    """Return `Layout.means` of (frames, H, W) levels that fill their patches."""
    size = cell = preprocessing.patch_size
    if preprocessing.whitening:
        # Whitened atoms carry little of what is coarser than 8 pixels; larger cells leave halos at edges.
        cell = next((cell for cell in (8, 7, 6, 9, 5, 10, 11) if size % cell == 0), size)
    return np.rint(block_means(padded, cell).clip(0, 1) * _MEAN_STEPS).astype(np.uint8)


def as_original(levels: Floats, *, signed: bool = False) -> NDArray[np.uint16]:
    """Return levels as `Layout.original` holds them."""
    return np.rint(_shown(levels, signed) * ORIGINAL_STEPS).astype(np.uint16)
