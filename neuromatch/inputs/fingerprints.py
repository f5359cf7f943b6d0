"""Recognise the files that were coded, so that decoding never replaces one with its lossy copy."""

import hashlib
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from .files import files_in, split_variable

_END_BYTES = 2**20


def fingerprint(path: Path) -> str | None:
    """A digest of a file's size and both its ends, which is quick for any size; None if it is no file."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            start, size = file.read(_END_BYTES), path.stat().st_size
            file.seek(max(len(start), size - _END_BYTES))
            return hashlib.sha256(b"%d %b%b" % (size, start, file.read())).hexdigest()[:16]
    except OSError:
        return None


def fingerprints(source: Any) -> tuple[str, ...]:
    """Those of the files that `source` names: one, a folder's, or those in a list or mapping."""
    listed: Iterable[Any] = source.values() if isinstance(source, Mapping) else [source]
    files = []
    for each in source if isinstance(source, list | tuple) else listed:
        if isinstance(each, str | os.PathLike):
            path = split_variable(each)[0]
            files += files_in(path) if path.is_dir() else [path]
    return tuple(filter(None, map(fingerprint, files)))
