"""Read image files and arrays as grey levels, and write pictures."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps
from PIL.ImageFile import ImageFile

from ..base.headers import decoding
from ..base.limits import MAX_PIXELS, check_pixels, check_values
from ..base.storage import atomic_file
from ..base.types import Floats, PathLike
from ..errors import InputError
from .checks import numeric_array
from .files import IMAGE_SUFFIXES, kind_of
from .tiff import deep_pages, page_pixels, page_values
from .whitening import is_whitened

_LUMA = np.array([299, 587, 114])  # ITU-R BT.601, in thousandths
_FORMATS = ("PNG", "JPEG", "TIFF", "PPM", "BMP", "GIF", "WEBP", "JPEG2000", "AVIF")
WRITTEN_SUFFIXES = (".png", ".tif", ".tiff", ".pgm", ".bmp", ".jpg", ".jpeg")


def grey_levels(pixels: NDArray[Any], *, colour: bool = False) -> Floats:
    """Return pixels of any type as grey levels in 0..1; whitened ones keep their sign, within -1..1.

    With `colour`, the last axis is grey and alpha, RGB or RGBA. What is transparent becomes white.
    """
    low, white = _range(pixels)
    if low < 0 and not colour and is_whitened(pixels):
        return pixels / max(-low, white)
    if low or pixels.dtype.kind == "f":
        pixels = pixels.astype(np.float64) - low
    white = (white - low) or 1.0
    if not colour:
        return pixels / white
    # Whole numbers up to the one division, so that every bit depth of a picture gives the same floats.
    channels = pixels.shape[-1]
    if channels < 3:
        grey = pixels[..., 0] / white
    else:
        grey = sum(pixels[..., i] * np.float64(weight) for i, weight in enumerate(_LUMA)) / (1000 * white)
    if channels in (2, 4):
        alpha = pixels[..., -1] / white
        grey = grey * alpha + (1 - alpha)
    return np.clip(grey, 0, 1)


def _range(pixels: NDArray[Any]) -> tuple[float, float]:
    """The values that stand for black and white."""
    if pixels.dtype.kind == "u" and pixels.dtype.itemsize <= 2:
        return 0.0, float(np.iinfo(pixels.dtype).max)
    low, high = float(pixels.min()), float(pixels.max())
    if low < 0:
        return low, high
    return 0.0, next((white for white in (1.0, 255.0, 65535.0) if high <= white), high)


@contextmanager
def _opened(path: PathLike) -> Iterator[ImageFile]:
    Image.init()
    formats = [name for name in _FORMATS if name in Image.OPEN]
    with decoding(path, "an image in a known format"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about odd metadata, and sizes that are checked here
        try:
            # Given a name, Pillow maps an uncompressed TIFF into memory and garbles a rotated one.
            with Path(path).open("rb") as file, Image.open(file, formats=formats) as image:
                yield image
        except Image.UnidentifiedImageError:
            raise ValueError("its header is not understood") from None
        except Image.DecompressionBombError as error:
            pixels = re.search(r"\d+", str(error))
            check_pixels(str(path), int(pixels[0]) if pixels else MAX_PIXELS + 1)
            raise


def _frames(path: PathLike, image: ImageFile) -> Iterator[ImageFile]:
    """Visit each frame without decoding it, checking the size so far."""
    total = 0
    # The further frames in a camera's JPEG are previews and depth maps.
    for index in range(1 if image.format == "MPO" else getattr(image, "n_frames", 1)):
        image.seek(index)
        total += image.width * image.height
        check_pixels(str(path), image.width * image.height)
        check_values(str(path), total)
        yield image


def count_pixels(path: PathLike) -> int:
    """Return the pixels in all frames of an image file, from its headers."""
    if kind_of(path) == "folder":
        raise InputError(f"{path} is a folder. Give one image file.")
    with deep_pages(path) as pages:
        if pages:
            return sum(map(page_pixels, pages))
    with _opened(path) as image:
        if image.format != "TIFF":
            check_pixels(str(path), image.width * image.height)
            frames = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
            return image.width * image.height * frames
        return sum(frame.width * frame.height for frame in _frames(path, image))


def read_frames(path: PathLike) -> list[Floats]:
    """Return each frame or page of an image file as (H, W) grey levels in 0..1, upright."""
    check_values(str(path), count_pixels(path))
    with deep_pages(path) as pages:
        frames = [page_values(page) for page in pages]
    if not frames:
        with _opened(path) as image:
            frames = [_pixels(path, frame) for frame in _frames(path, image)]
    frames = [numeric_array(frame, str(path)) for frame in frames]
    if len({(frame.shape, frame.dtype) for frame in frames}) == 1:  # one range for all
        return list(grey_levels(np.stack(frames), colour=frames[0].ndim == 3))
    return [grey_levels(pixels, colour=pixels.ndim == 3) for pixels in frames]


def read_image(path: PathLike) -> Floats:
    """Return an image file as (H, W) grey levels in 0..1, turned upright as its EXIF data says."""
    frames = read_frames(path)
    if len(frames) > 1:
        raise InputError(f"{path} holds {len(frames)} frames where one image is needed. Save one alone.")
    return frames[0]


def _pixels(path: PathLike, image: ImageFile) -> NDArray[Any]:
    """Return (H, W) grey or (H, W, channels) colour values, at the file's own depth."""
    packing = image.tile[0].args if image.format == "PNG" and image.tile else None
    upright = ImageOps.exif_transpose(image)
    if not upright.mode.startswith(("I", "F")) and upright.mode not in ("L", "LA", "RGB", "RGBA"):
        return np.asarray(upright.convert("RGBA" if upright.has_transparency_data else "RGB"))
    pixels = np.asarray(upright)
    if upright.mode == "I" and image.format in ("PNG", "PPM"):
        pixels = pixels.astype(np.uint16)
    if packing in ("RGB;16B", "RGBA;16B") and getattr(image, "n_frames", 1) == 1:
        pixels = pixels.astype(np.uint16) << 8 | _low_bytes(path, packing)
    clear = upright.info.get("transparency")
    if clear is None or upright.mode.endswith("A"):
        return pixels
    if packing in ("L;2", "L;4") and clear < (levels := 2 ** int(packing[-1])):
        clear *= 255 // (levels - 1)  # Pillow scales these pixels to 8 bits, but not the transparent value
    hidden = (np.atleast_3d(pixels) == clear).all(axis=-1)
    pixels = pixels.copy()
    pixels[hidden] = np.iinfo(pixels.dtype).max
    return pixels


def _low_bytes(path: PathLike, packing: str) -> NDArray[np.uint8]:
    """Pillow keeps the high byte of 16-bit colour. Told the opposite byte order, it gives the other."""
    with _opened(path) as image:
        image.tile = [tile._replace(args=packing.replace("16B", "16L")) for tile in image.tile]
        return np.asarray(ImageOps.exif_transpose(image))


def image_files(folder: Path) -> list[Path]:
    """Return a folder's visible image files in natural order, frame2 before frame10."""

    def natural(path: Path) -> tuple[list[Any], str]:
        parts = re.split(r"([0-9]+)", path.name.casefold())
        return [int(part) if index % 2 else part for index, part in enumerate(parts)], path.name

    try:
        files = [path for path in folder.iterdir() if path.suffix.lower() in IMAGE_SUFFIXES]
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}. Check its permissions.") from error
    files = [path for path in files if not path.name.startswith(".") and not path.is_dir()]
    if not files:
        raise InputError(f"{folder} has no image files directly in it. Give the folder that holds them.")
    return sorted(files, key=natural)


def write_image(path: PathLike, picture: Floats, *, overwrite: bool = False) -> None:
    """Write (H, W) grey levels in 0..1 as an 8-bit image, in the format that the suffix names."""
    if Path(path).suffix.lower() not in WRITTEN_SUFFIXES:
        raise InputError(f"{path} does not name a picture. End it with one of {', '.join(WRITTEN_SUFFIXES)}.")
    options = {"quality": 95} if Path(path).suffix.lower() in (".jpg", ".jpeg") else {}
    with atomic_file(path, overwrite=overwrite) as scratch:
        Image.fromarray(np.rint(np.clip(picture, 0, 1) * 255).astype(np.uint8)).save(scratch, None, **options)
