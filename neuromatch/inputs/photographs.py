"""CC0 and public-domain photographs that come inside the scikit-image wheel. Nothing is downloaded.

docs/inputs.md gives their credits.
"""

from importlib.util import find_spec
from pathlib import Path

from ..base.types import Floats
from ..errors import InputError
from .images import read_image

DEFAULT_PHOTOGRAPH = "camera.png"
_TRAINING = ("astronaut.png", "brick.png", "chelsea.png", "grass.png", "gravel.png", "rocket.jpg")
_HELD_OUT = (DEFAULT_PHOTOGRAPH, "coffee.png")


def photograph_file(file_name: str) -> Path:
    """Where scikit-image keeps a photograph."""
    # The files are read directly: skimage.data would download any that is missing.
    package = find_spec("skimage")
    path = Path(package.origin).parent / "data" / file_name if package and package.origin else None
    if path is None or not path.is_file():
        raise InputError(f"scikit-image's {file_name} is not installed. Reinstall it, or give an image.")
    return path


def training_photographs() -> dict[str, Floats]:
    """The (H, W) grey photographs, in 0..1, that the built-in dictionaries are learned on."""
    return {Path(name).stem: read_image(photograph_file(name)) for name in _TRAINING}


def held_out_photographs() -> dict[str, Floats]:
    """(H, W) grey photographs, in 0..1, that no built-in dictionary has seen."""
    return {Path(name).stem: read_image(photograph_file(name)) for name in _HELD_OUT}


def default_photograph() -> Floats:
    """The 512×512 held-out photograph that is coded when no input is given."""
    return read_image(photograph_file(DEFAULT_PHOTOGRAPH))
