"""Write the run folder. docs/file-formats.md describes its files."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.types import PathLike
from ..errors import InputError
from ..planning.plan import Plan

if TYPE_CHECKING:
    from ..report.result import Result
from ..base.storage import atomic_folder, prefixed, refuse_overwrite, write_archive
from ..verify.events_file import write_events

FORMAT_VERSION = 2
DEPLOYMENT = "deployment.npz"
EVENTS = "events.csv"
SCRIPT = "run.py"

EXTERNAL: dict[str, Any] = {
    "engine": "external",
    "ran_on": "Events supplied by the user; neuromatch cannot tell what produced them.",
    "details": {},
}


def check_destination(folder: PathLike, overwrite: bool) -> None:
    """Refuse, before any work, a folder that may not be written. Only a run is ever replaced."""
    folder = Path(folder)
    if folder.is_file():
        raise InputError(f"{folder} is a file. Give the name of a folder to write.")
    if Path.cwd().is_relative_to(folder.resolve()):
        raise InputError(f"{folder} is or holds the working folder. Give the run a folder of its own.")
    if folder.is_dir() and any(folder.iterdir()) and not (folder / DEPLOYMENT).is_file():
        raise InputError(f"{folder} already holds files, and is not a run. Choose a new or empty folder.")
    refuse_overwrite(folder, overwrite)


def write_deployment(folder: Path, backend: str, plan: Plan, origin: dict[str, Any] | None = None) -> None:
    """Write all that `verify` needs besides the events; `origin` says what ran, if anything has."""
    task_header, task_arrays = plan.task.to_arrays()
    plan_header, plan_arrays = plan.to_arrays()
    header = {"backend": backend, "origin": origin or EXTERNAL, "task": task_header, "plan": plan_header}
    arrays = prefixed("task", task_arrays) | prefixed("plan", plan_arrays)
    write_archive(folder / DEPLOYMENT, "run", FORMAT_VERSION, header, arrays)


def save_run(run: "Result", folder: PathLike, overwrite: bool) -> Path:
    """Write `run` as a folder, whole or not at all."""
    from ..report import write_report

    check_destination(folder, overwrite)
    with atomic_folder(folder, overwrite=overwrite) as scratch:
        write_deployment(scratch, run.backend, run.plan, {key: getattr(run, key) for key in EXTERNAL})
        write_events(scratch / EVENTS, run.events)
        _write_spikes(scratch / "spikes.csv", run)
        (scratch / "report.json").write_text(as_json(run.report()) + "\n", encoding="utf-8")
        write_report(run, scratch)
    return Path(folder)


def as_json(report: dict[str, Any]) -> str:
    """A report as strict JSON text."""
    return json.dumps(report, indent=2, allow_nan=False)


def _write_spikes(path: Path, run: "Result") -> None:
    code = run.code
    signal, rank = np.nonzero(code.atoms >= 0)
    columns = (code.atoms, code.coefficients, run.reading.time_ms)
    rows = zip(signal, rank, *(column[signal, rank] for column in columns), strict=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write("signal,rank,atom,coefficient,time_ms\n")
        file.writelines("{},{},{},{:.12g},{:.12g}\n".format(*row) for row in rows)
