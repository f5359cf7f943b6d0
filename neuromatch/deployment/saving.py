"""Write a run or an export as a folder, whole or not at all, and keep what else that folder held."""

import base64
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ..base.storage import atomic_folder
from ..base.types import PathLike
from ..errors import InputError
from ..planning.plan import Plan
from ..verify.events_file import holds_events, write_events
from .destination import check_for_export, check_for_run
from .folder import EVENTS, EXTERNAL, FIGURES, PAGE, REPORT, SCRIPT, SPIKES, as_json, write_deployment
from .spikes_file import spikes_text

if TYPE_CHECKING:
    from ..report.result import Result


def save_run(run: "Result", folder: PathLike, overwrite: bool) -> Path:
    """Write `run` with its report, and return the folder's path."""
    from ..report import write_report

    folder = Path(folder)
    check_for_run(folder, overwrite, run.engine, run.plan.run_id, run.events)
    with _replacing(folder, overwrite) as scratch:
        write_deployment(scratch, run.backend, run.plan, {key: getattr(run, key) for key in EXTERNAL})
        # A file that already holds these events may be a board's own, and stays as it is.
        if not holds_events(folder / EVENTS, run.events):
            write_events(scratch / EVENTS, run.events)
        (scratch / SPIKES).write_text(spikes_text(run.reading), encoding="utf-8", newline="")
        (scratch / REPORT).write_text(as_json(run.report()) + "\n", encoding="utf-8")
        write_report(run, scratch)
    return folder


def save_export(backend: str, plan: Plan, script: str, folder: PathLike, overwrite: bool) -> None:
    """Write `plan` with the text of the `script` that runs it."""
    check_for_export(folder, overwrite)
    with _replacing(Path(folder), overwrite) as scratch:
        write_deployment(scratch, backend, plan)
        (scratch / SCRIPT).write_text(script, encoding="utf-8", newline="\n")


@contextmanager
def _replacing(folder: Path, overwrite: bool) -> Iterator[Path]:
    with atomic_folder(folder, overwrite=overwrite) as scratch:
        yield scratch
        if folder.is_dir():
            _carry_over(folder, scratch, _drawn_figures(folder))


def _drawn_figures(folder: Path) -> set[Path]:
    """The earlier report's figures. Its page embeds each, which tells them from pictures of the user's."""
    page = (folder / PAGE).read_bytes() if (folder / PAGE).is_file() else b""
    pictures = (path for path in (folder / FIGURES).glob("*.png") if path.is_file())
    return {path for path in pictures if b"base64," + base64.b64encode(path.read_bytes()) + b'"' in page}


def _carry_over(old: Path, new: Path, obsolete: set[Path]) -> None:
    """Give `new` all that `old` has and it lacks. `old` is not touched, so a failure loses nothing."""
    for source in set(old.iterdir()) - obsolete:
        target, is_folder = new / source.name, source.is_dir() and not source.is_symlink()
        if target.exists() and target.is_dir() != is_folder:
            kind = "folder" if target.is_dir() else "file"
            raise InputError(f"{source} is in the way of the run's {kind} of that name. Move it away.")
        if is_folder:
            target.mkdir(exist_ok=True)
            _carry_over(source, target, obsolete)
        elif not target.exists():
            _link_or_copy(source, target)
    shutil.copymode(old, new)


def _link_or_copy(source: Path, target: Path) -> None:
    try:
        os.link(source, target, follow_symlinks=False)
    except (OSError, NotImplementedError):
        shutil.copy2(source, target, follow_symlinks=False)
