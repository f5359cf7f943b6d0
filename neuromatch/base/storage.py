"""Atomic output, and the versioned archive that holds every stored array."""

import errno
import json
import os
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain, count
from mimetypes import guess_type
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from .headers import checked_npz_shapes
from .types import Arrays, PathLike

_HEADER = "neuromatch_header"
# Kinds of file that `mimetypes` may not know.
_KINDS = {".npy", ".npz", ".mat", ".spikes", ".toml", ".flac", ".ogg", ".webp", ".xlsx", ".h5", ".md", ".pkl"}


def refuse_overwrite(path: PathLike, overwrite: bool) -> None:
    """Raise unless `path` is free, an empty folder, or may be replaced. Call it before long work."""
    path = Path(path)
    _refuse_file_as_folder(path)
    if not overwrite and os.path.exists(path) and not (path.is_dir() and not any(path.iterdir())):
        raise InputError(f"{path} already exists. Choose another name, or replace it with --overwrite.")


def free_name(path: Path) -> Path:
    """`path`, or if that exists the first of NAME-2.SUFFIX, NAME-3.SUFFIX, ... that does not."""
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
    return next(name for name in chain([path], numbered) if not os.path.lexists(name))


def check_output(
    path: PathLike, overwrite: bool, *, inputs: Iterable[Any] = (), suffixes: Sequence[str] | None = None
) -> None:
    """Refuse, before any work, an output that would lose something or mislead.

    Args:
        path: the file or folder to write.
        overwrite: whether an earlier output may be replaced.
        inputs: as for `refuse_over_inputs`.
        suffixes: those that tell the content. Any other that names a known kind of file is refused.
    """
    refuse_over_inputs(path, inputs)
    suffix = Path(path).suffix.lower()
    if suffixes is not None and suffix not in suffixes and (suffix in _KINDS or guess_type(f"a{suffix}")[0]):
        raise InputError(
            f"{path} would not be a {suffix} file. Name it {Path(path).with_suffix(suffixes[0]).name}."
        )
    refuse_overwrite(path, overwrite)


def refuse_over_inputs(path: PathLike, inputs: Iterable[Any]) -> None:
    """Raise if `path` is an input, a folder that holds one, or a file in a folder that is one.

    Links count as what they lead to. Lists are looked into, and whatever is not a path is passed over.
    """
    if not os.path.exists(path):
        return
    target = Path(path).resolve()
    for source in _existing_paths(inputs):
        found = source.resolve()
        if found.samefile(target) or found.is_relative_to(target):
            relation = "is" if found.samefile(target) else "holds"
            raise InputError(
                f"{path} {relation} the input {source}, which would be lost. Choose another name."
            )
        if target.is_file() and target.parent.samefile(found):
            raise InputError(
                f"{path} is a part of the input {source}, and would be lost. Choose another name."
            )


def _existing_paths(inputs: Iterable[Any]) -> Iterator[Path]:
    for source in inputs:
        if isinstance(source, Mapping):
            yield from _existing_paths(source.values())
        elif isinstance(source, list | tuple) and source and isinstance(source[0], str | os.PathLike):
            yield from _existing_paths(source)
        elif isinstance(source, str | os.PathLike):
            # "data.npz:X" names one array of a file.
            names = os.fspath(source), os.fspath(source).rpartition(":")[0]
            yield from (Path(name) for name in names if os.path.exists(name))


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


def _refuse_file_as_folder(path: Path) -> None:
    for parent in path.parents:
        if os.path.isfile(parent):
            raise InputError(f"cannot write {path}: {parent} is a file, not a folder. Choose another place.")


@contextmanager
def _staging_folder(path: Path) -> Iterator[Path]:
    """A scratch folder on the same file system as `path`, so that a rename publishes its content."""
    try:
        parent = path.absolute().parent
        parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".neuromatch-partial-", dir=parent) as folder:
            yield Path(folder)
    except OSError as error:
        _refuse_file_as_folder(path)
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        remedy = "Free some space, or choose" if full else "Choose"
        raise InputError(
            f"cannot write {path}: {error.strerror or error}. {remedy} another place."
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
