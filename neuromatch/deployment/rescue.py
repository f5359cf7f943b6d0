"""Keep the events of a run whose report could not be finished: they may have cost a board's time."""

from pathlib import Path

from ..base.storage import atomic_folder, free_name
from ..base.types import PathLike
from ..verify.events_file import write_events
from .folder import EVENTS, EXTERNAL, write_deployment
from .run import Run


def keep_events(run: Run, folder: PathLike) -> Path:
    """Write all that `verify` needs into `folder`, or beside it if that is taken. Return where."""
    folder = free_name(Path(folder))
    with atomic_folder(folder) as scratch:
        write_deployment(scratch, run.backend, run.plan, {key: getattr(run, key) for key in EXTERNAL})
        write_events(scratch / EVENTS, run.events)
    return folder
