"""Write decoded signals in the form of their input: pictures or a table."""

from pathlib import Path

import numpy as np

from ..base.storage import atomic_file, atomic_folder, refuse_overwrite
from ..base.types import Floats, PathLike
from ..errors import InputError
from ..inputs.images import WRITTEN_SUFFIXES, write_image
from ..signals import Signals

_TABLE_DELIMITERS = {".csv": ",", ".tsv": "\t"}
_TABLE_SUFFIXES = (".npy", *_TABLE_DELIMITERS)


def check_destination(path: PathLike, signals: Signals, overwrite: bool) -> None:
    """Raise unless `write_decoded` can write these signals to `path`."""
    suffix = Path(path).suffix.lower()
    count = sum(layout.shape[0] for layout in signals.layouts)
    tables = f"a table ({', '.join(_TABLE_SUFFIXES)})"
    if suffix in _TABLE_SUFFIXES:
        pass
    elif count == 0:
        raise InputError(f"{signals.name} was a table, so there is no picture. Name {tables}.")
    elif count == 1 and suffix not in WRITTEN_SUFFIXES:
        raise InputError(f"cannot write {path}. Name a picture ({', '.join(WRITTEN_SUFFIXES)}) or {tables}.")
    elif count > 1 and suffix:
        raise InputError(f"the code holds {count} pictures. Name a folder for them, without a suffix.")
    elif count > 1 and Path(path).is_dir() and not all(map(_is_decoded, Path(path).iterdir())):
        raise InputError(f"{path} holds other files than decoded pictures. Name a new folder.")
    refuse_overwrite(path, overwrite)


def _is_decoded(path: Path) -> bool:
    return path.match("decoded-[0-9]*.png")


def write_decoded(path: PathLike, signals: Signals, values: Floats, *, overwrite: bool = False) -> None:
    """Write (signals, samples) reconstructed `values` in the form of the input that `signals` came from.

    The suffix of `path` picks a picture or a table (.npy, .csv, .tsv). Several pictures go into a folder.
    """
    check_destination(path, signals, overwrite)
    suffix = Path(path).suffix.lower()
    if suffix in _TABLE_SUFFIXES:
        with atomic_file(path, overwrite=overwrite) as scratch, scratch.open("wb") as file:
            if suffix == ".npy":
                np.save(file, signals.restore(values))
            else:
                np.savetxt(file, signals.restore(values), fmt="%s", delimiter=_TABLE_DELIMITERS[suffix])
    elif suffix:
        write_image(path, signals.pictures(values)[0], overwrite=overwrite)
    else:
        with atomic_folder(path, overwrite=overwrite) as folder:
            for index, picture in enumerate(signals.pictures(values)):
                write_image(folder / f"decoded-{index:04}.png", picture)
