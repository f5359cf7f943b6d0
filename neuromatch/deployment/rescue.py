"""Keep the events of a run whose folder could not be finished: they may have cost a board's time."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..base.storage import atomic_folder, free_name
from ..base.types import PathLike
from ..errors import InputError
from ..verify.events_file import write_events
from .folder import EVENTS, EXTERNAL, write_deployment
from .run import Run


@contextmanager
def events_kept_on_failure(run: Run, folder: PathLike) -> Iterator[None]:
    """If the block fails, write all that `verify` needs into `folder` or beside it, and note where."""
    try:
        yield
    except BaseException as failure:
        if (kept := _keep(run, free_name(Path(folder)))) is None:
            raise
        name = shlex.quote(str(kept))
        note = f"The spikes were kept in {name}; `neuromatch verify {name}` judges them."
        if isinstance(failure, InputError):
            raise InputError(f"{failure} {note}") from failure
        failure.add_note(note)
        raise


def _keep(run: Run, folder: Path) -> Path | None:
    try:
        with atomic_folder(folder) as scratch:
            write_deployment(scratch, run.backend, run.plan, {key: getattr(run, key) for key in EXTERNAL})
            write_events(scratch / EVENTS, run.events)
    except InputError:
        return None
    return folder
