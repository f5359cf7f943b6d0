"""What travels beside an image's spikes, and turns their sum back into a picture."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..base.types import Floats
from ..inputs.whitening import block_means, unwhiten, whiten_with_scale

_BLOCK = 16
_WHITE = 255


@dataclass(frozen=True, eq=False)
class Shading:
    """The picture is `mean + scale * signal`; or, with `means`, that with the whitening undone.

    Attributes:
        means: (rows, columns) 8-bit means of 16×16 blocks, which whitening removes.
    """

    mean: float
    scale: float
    means: NDArray[np.uint8] | None = None

    def picture(self, signal: Floats) -> Floats:
        """Return the (height, width) picture in 0..1 that a reconstructed `signal` stands for."""
        picture = self.mean + self.scale * signal
        if self.means is not None:
            picture = unwhiten(_padded(picture), self.means / _WHITE)[: signal.shape[0], : signal.shape[1]]
        return np.clip(picture, 0, 1)


def block_grid(shape: tuple[int, int]) -> tuple[int, int]:
    """The shape of `Shading.means` for an image of `shape`."""
    return -(-shape[0] // _BLOCK), -(-shape[1] // _BLOCK)


def split(image: Floats, whitened: bool) -> tuple[Floats, Shading]:
    """Return the signal to be coded, and the rest. A signed image is whitened already, and coded as it is."""
    if image.min() < 0:
        return image, Shading(0.5, 0.5)
    if not whitened:
        mean = float(np.clip(image.mean(), image.min(), image.max()))  # exact for a flat image
        return image - mean, Shading(mean, 1.0)
    signal, scale = whiten_with_scale(image)
    means = np.rint(block_means(_padded(image), _BLOCK) * _WHITE).astype(np.uint8)
    return signal, Shading(0.0, scale, means)


def shown(image: Floats) -> Floats:
    """Return `image` in 0..1, as its pictures are: a signed one lies around mid-grey."""
    return (image + 1) / 2 if image.min() < 0 else image


def _padded(image: Floats) -> Floats:
    return np.pad(image, [(0, -side % _BLOCK) for side in image.shape], mode="symmetric")
