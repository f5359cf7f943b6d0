"""Open a run or export folder."""

import os
from pathlib import Path
from typing import Any

from ..backend import load_backend
from ..base.storage import nested, read_archive
from ..base.types import PathLike
from ..errors import InputError, NeuromatchError
from ..planning.plan import Plan
from ..planning.task import Task
from ..verify.events_file import read_events
from .folder import DEPLOYMENT, EVENTS, EXTERNAL, FORMAT_VERSION
from .origin import ORIGIN, read_origin
from .run import Run


def load_plan(folder: PathLike) -> tuple[str, Plan, dict[str, Any]]:
    """The backend's name, the plan and what ran, from a run or export folder."""
    path = Path(folder) / DEPLOYMENT
    if not path.is_file():
        raise InputError(
            f"{folder} is not a run: it has no {DEPLOYMENT}. Give a folder that deploy or export wrote."
        )
    header, arrays = read_archive(path, "run", FORMAT_VERSION)
    try:
        task = Task.from_arrays(header["task"], nested("task", arrays))
        plan = load_backend(header["backend"]).restore(task, header["plan"], nested("plan", arrays))
        return header["backend"], plan, header["origin"]
    except NeuromatchError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged. Deploy or export again.") from error


def load_run(folder: PathLike, events: Any = None) -> Run:
    """Open a run or export folder. The code and verdict are worked out afresh from the events.

    Args:
        folder: written by `deploy` or `export`.
        events: to verify in place of the folder's own: a CSV file, or Neo objects.
    """
    backend, plan, origin = load_plan(folder)
    own = Path(folder) / EVENTS
    if events is None and not own.exists():
        raise InputError(f"{folder} has no {EVENTS}. Run its run.py there, or give the file with --events.")
    source, origin = (own, origin) if events is None else (events, EXTERNAL)
    if origin["engine"] == "external" and isinstance(source, str | os.PathLike):
        origin = _scripts_origin(Path(source).parent, plan) or origin
    return Run(backend, events=read_events(source), plan=plan.for_events(source), **origin)


def _scripts_origin(folder: Path, plan: Plan) -> dict[str, Any] | None:
    if not (folder / ORIGIN).is_file():
        return None
    claim, details = read_origin(folder, plan.run_id)
    return EXTERNAL | {"ran_on": f"An exported job that was run elsewhere; {claim}.", "details": details}
