"""Atomic output, and the versioned archive that holds every stored array."""

import json
import os
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from .headers import checked_npz_shapes
from .types import Arrays, PathLike

_HEADER = "neuromatch_header"


def refuse_overwrite(path: PathLike, overwrite: bool) -> None:
    """Raise unless `path` is free, an empty folder, or may be replaced. Call it before long work."""
    path = Path(path)
    if not overwrite and path.exists() and not (path.is_dir() and not any(path.iterdir())):
        raise InputError(f"{path} already exists. Choose another name, or replace it with --overwrite.")


@contextmanager
def _staging_folder(path: Path) -> Iterator[Path]:
    """A scratch folder on the same file system as `path`, so that a rename publishes its content."""
    try:
        parent = path.absolute().parent
        parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".neuromatch-partial-", dir=parent) as folder:
            yield Path(folder)
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror or error}. Free some space or choose another place."
        ) from error


@contextmanager
def atomic_file(path: PathLike, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a scratch path with the same name; it becomes `path` only if the block completes."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to write.")
    refuse_overwrite(path, overwrite)
    with _staging_folder(path) as staging:
        yield staging / path.name
        refuse_overwrite(path, overwrite)
        (staging / path.name).replace(path)


@contextmanager
def atomic_folder(path: PathLike, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield an empty scratch folder; it becomes `path` only if the block completes."""
    path = Path(path)
    if path.is_file():
        raise InputError(f"{path} is a file. Give the name of a folder to write.")
    refuse_overwrite(path, overwrite)
    # Resolved, so that a link keeps pointing at the folder and "." has a name.
    target = path.resolve()
    with _staging_folder(target) as staging:
        fresh, previous = staging / "new", staging / "previous"
        fresh.mkdir()
        yield fresh
        refuse_overwrite(path, overwrite)
        if target.exists():
            target.rename(previous)
        try:
            fresh.rename(target)
        except BaseException:
            if previous.exists():
                previous.rename(target)
            raise


def write_archive(
    path: PathLike, kind: str, version: int, header: Mapping[str, Any], arrays: Mapping[str, Any]
) -> None:
    """Write named arrays and a JSON header as one .npz file. Use it inside `atomic_file`."""
    text = json.dumps({"kind": kind, "format_version": version, **header}, allow_nan=False)
    content: dict[str, Any] = {_HEADER: np.array(text), **arrays}
    with Path(path).open("wb") as file:
        np.savez_compressed(file, **content)
        file.flush()
        os.fsync(file.fileno())


def is_archive(path: PathLike) -> bool:
    """Whether `path` was written by `write_archive`."""
    try:
        with zipfile.ZipFile(path) as archive:
            return f"{_HEADER}.npy" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def read_archive(
    path: PathLike, kind: str, newest_version: int, *, any_size: bool = False
) -> tuple[dict[str, Any], Arrays]:
    """Return the header and arrays of an archive of this kind and at most this format version.

    One that would unpack beyond the limits is refused; `any_size` is for what this process has written.
    """
    if not any_size and zipfile.is_zipfile(path):
        checked_npz_shapes(path)
    try:
        with Path(path).open("rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = {name: archive[name] for name in archive.files}
        header = json.loads(str(arrays.pop(_HEADER)))
        found, version = header["kind"], int(header["format_version"])
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the name.") from None
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path} is damaged or is not a neuromatch {kind}. Write it again.") from error
    if found != kind:
        raise InputError(f"{path} holds a {found}, not a {kind}. Check the name.")
    if version > newest_version:
        raise InputError(
            f"{path} has format version {version}; this neuromatch reads up to {newest_version}. "
            "Upgrade neuromatch."
        )
    return header, arrays


def prefixed(prefix: str, arrays: Mapping[str, Any]) -> Arrays:
    """Rename one object's arrays so that they can share an archive with another's."""
    return {f"{prefix}.{name}": array for name, array in arrays.items()}


def nested(prefix: str, arrays: Arrays) -> Arrays:
    """The inverse of `prefixed`: the arrays of one object, under their own names."""
    start = f"{prefix}."
    return {name.removeprefix(start): array for name, array in arrays.items() if name.startswith(start)}
