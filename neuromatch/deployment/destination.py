"""Which folders a run or an export may replace.

Only what a command writes itself is ever replaced. Other files stay, and where one of them would then
mislead, or spikes would be lost that cannot be made again, the command refuses.
"""

from pathlib import Path

from ..base.storage import read_archive, refuse_overwrite
from ..base.types import PathLike
from ..errors import InputError
from ..network.events import Events
from ..verify.events_file import holds_events
from .folder import DEPLOYMENT, EVENTS, EXTERNAL, FORMAT_VERSION, JOB_RECORD, PAGE, REPORT, SCRIPT, SPIKES
from .origin import ORIGIN

# Their events come from hardware, or may.
_UNREPEATABLE = ("board", "ebrains", EXTERNAL["engine"])


def check_for_export(folder: PathLike, overwrite: bool) -> None:
    """Refuse, before any work, a folder that an export may not be written to."""
    _check_place(Path(folder), overwrite)
    _refuse_stale(Path(folder), [EVENTS, SPIKES, REPORT, PAGE, ORIGIN, JOB_RECORD], "export")


def check_for_run(
    folder: PathLike, overwrite: bool, engine: str, run_id: str | None = None, events: Events | None = None
) -> None:
    """Refuse a folder that a run of `engine` may not be written to.

    Before the work, its `run_id` and `events` are unknown, and count as new ones.
    """
    folder = Path(folder)
    _check_place(folder, overwrite)
    if (folder / EVENTS).exists() and not _is_replaceable(folder, engine, events):
        raise InputError(
            f"{folder / EVENTS} may be a board's only record, and would be lost. "
            "Choose another folder, or move that file away."
        )
    stale = [name for name in (SCRIPT, ORIGIN) if not _mentions(folder / name, run_id)]
    _refuse_stale(folder, [*stale, JOB_RECORD] if SCRIPT in stale else stale, "run")


def _check_place(folder: Path, overwrite: bool) -> None:
    if folder.is_file():
        raise InputError(f"{folder} is a file. Give the name of a folder to write.")
    if Path.cwd().is_relative_to(folder.resolve()):
        raise InputError(f"{folder} is or holds the working folder. Give the run a folder of its own.")
    if folder.is_dir() and any(folder.iterdir()) and not (folder / DEPLOYMENT).is_file():
        raise InputError(f"{folder} already holds files, and is not a run. Choose a new or empty folder.")
    refuse_overwrite(folder, overwrite)


def _refuse_stale(folder: Path, names: list[str], kind: str) -> None:
    if found := [name for name in names if (folder / name).exists()]:
        raise InputError(
            f"{folder} holds {', '.join(found)} of an earlier job, which this {kind} would not replace and "
            "will not remove. Choose another folder, or move them away."
        )


def _is_replaceable(folder: Path, engine: str, events: Events | None) -> bool:
    if events is not None and holds_events(folder / EVENTS, events):
        return True
    if (folder / ORIGIN).exists() or not (folder / SPIKES).exists():
        return False  # A script or the user put these events here.
    try:
        earlier = read_archive(folder / DEPLOYMENT, "run", FORMAT_VERSION)[0]["origin"]["engine"]
    except (InputError, KeyError, TypeError):
        return True  # Deploying again is the remedy for a damaged run.
    return earlier == engine or earlier not in _UNREPEATABLE


def _mentions(path: Path, run_id: str | None) -> bool:
    return run_id is not None and path.is_file() and run_id.encode() in path.read_bytes()
