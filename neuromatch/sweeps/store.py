"""The sweep folder: each point is kept as soon as it is done, which is what lets a sweep resume."""

import hashlib
import json
from pathlib import Path
from typing import Any

from ..base.storage import atomic_file
from ..base.types import PathLike
from ..errors import InputError
from .figure import front_png
from .points import DOES_NOT_FIT, FAILED, VERIFIED, Result
from .table import MEASURES, Sweep

FORMAT_VERSION = 1
RECORD, TABLE, FIGURE, POINTS = "sweep.json", "sweep.csv", "front.png", "points"


class Store:
    """The folder of the sweep whose points have these `keys`. Opening it refuses a folder of other work.

    `former` gives, for a key, the one under which an earlier release has kept that point here.
    """

    def __init__(self, folder: PathLike, keys: list[str], former: dict[str, str], overwrite: bool) -> None:
        self._folder = folder = Path(folder)
        self._grid = _grid_name(keys)
        self._former = former
        own = self._grid, _grid_name([former.get(key, key) for key in keys])
        if folder.is_file():
            raise InputError(f"{folder} is a file. Give the name of a folder to write.")
        in_use = folder.is_dir() and any(not path.name.startswith(".") for path in folder.iterdir())
        if in_use and not (folder / RECORD).is_file():
            raise InputError(
                f"{folder} already holds files, and is not a sweep. Choose a new or empty folder."
            )
        if (folder / TABLE).exists() and _read(folder / RECORD).get("grid") not in own and not overwrite:
            raise InputError(
                f"{folder} holds the table of another sweep. Choose another folder, or replace the table "
                "with --overwrite, which reuses the points that both have."
            )
        if not in_use:
            _write(folder / RECORD, _as_json({"grid": self._grid}))

    def result(self, key: str) -> Result | None:
        """What an earlier call found for a point; None if it must be run."""
        result = _read(point_file(self._folder, key)) or _read(
            point_file(self._folder, self._former.get(key, key))
        )
        if result.get("status") in (VERIFIED, FAILED):
            return result if all(isinstance(result.get(name), int | float) for name in MEASURES) else None
        return result if result.get("status") == DOES_NOT_FIT else None

    def keep(self, key: str, result: Result) -> None:
        """Save one point."""
        _write(point_file(self._folder, key), _as_json(result))

    def finish(self, result: Sweep) -> None:
        """Write the table, the picture and the front."""
        figure = front_png(result.settings, result.front, result.label, result.ran_on)
        _write(
            self._folder / RECORD,
            _as_json({"grid": self._grid, "ran_on": result.ran_on, "front": result.front}),
        )
        _write(self._folder / TABLE, result.to_csv().encode())
        _write(self._folder / FIGURE, figure)


def point_file(folder: PathLike, key: str) -> Path:
    """Where a sweep's folder keeps a point."""
    return Path(folder) / POINTS / f"{key}.json"


def _grid_name(keys: list[str]) -> str:
    return hashlib.sha256(" ".join(keys).encode()).hexdigest()[:24]


def _read(path: Path) -> dict[str, Any]:
    """A file of the present format; empty if it is missing or damaged, since it can be made again."""
    try:
        content = json.loads(path.read_bytes())
        return dict(content) if content["format_version"] == FORMAT_VERSION else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _as_json(content: dict[str, Any]) -> bytes:
    return (json.dumps({"format_version": FORMAT_VERSION, **content}, indent=2) + "\n").encode()


def _write(path: Path, content: bytes) -> None:
    with atomic_file(path, overwrite=True) as scratch:
        scratch.write_bytes(content)
