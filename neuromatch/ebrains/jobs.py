"""Run an exported script as an EBRAINS job, and verify what comes back."""

import json
import re
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar
from urllib.parse import unquote, urlsplit

from ..base.limits import positive_integer
from ..base.storage import atomic_file, atomic_folder
from ..base.types import PathLike, Progress, no_progress
from ..deployment.destination import check_for_run
from ..deployment.folder import EVENTS, JOB_RECORD, SCRIPT
from ..deployment.loading import load_plan, load_run
from ..deployment.origin import printable, read_origin, read_record
from ..deployment.run import Run
from ..errors import EngineError, InputError
from .service import DEFAULT_SERVICE, MaintenanceError, Service, ServiceUnavailableError, checked_address

LOG = "ebrains-log.txt"
FORMAT_VERSION = 1

# For each backend: the queue, and the job's hardware configuration. SpiNNaker's names no version: any
# spynnaker_version makes its runner rebuild from repositories that its image lacks, which ends the job.
_PLATFORMS = {
    "spinnaker": ("SpiNNaker", {}),
    "brainscales": ("BrainScaleS-2", {"SOFTWARE_VERSION": "stable"}),
}
# What neuromatch 0.1 added unasked, so the record of a job that it queued has it.
_FORMER_DEFAULTS = {"spynnaker_version": "7.4.1"}
_ENDED = ("finished", "error", "removed")
_ATTEMPTS = 10
_LONGEST_WAIT_SECONDS = 30.0
_FIRST_WAIT_SECONDS = 1.0

_Answer = TypeVar("_Answer")


def submit(
    folder: PathLike,
    collab: str | None = None,
    *,
    job: int | None = None,
    again: bool = False,
    config: dict[str, Any] | None = None,
    service: str = DEFAULT_SERVICE,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> Run:
    """Queue an export folder's script on EBRAINS, wait for it, download its files and verify them.

    The job's number is kept in the folder, so a second call waits for the same job and spends no more
    quota. Its files and log go to `folder/job-NUMBER`. The token comes from the environment variable
    EBRAINS_TOKEN, from the Collaboratory, or from a prompt. A script above 1 MiB is first uploaded to
    the Collab's Drive.

    Args:
        folder: written by `export`.
        collab: the Collab whose quota pays; needed only to queue a job.
        job: the number of a job to wait for, in place of the folder's own.
        again: queue a new job although the folder has one.
        config: keys to add to the job's hardware configuration, or to replace in it.
        service: the address of the job service.
        out: a folder to save the verified run in.
        overwrite: replace an earlier run in `out`.
        progress: called with (stage, done, total).
    """
    folder, address = Path(folder), checked_address(service)
    backend, plan, _ = load_plan(folder)
    script = _checked_script(folder, backend, plan.run_id)
    if out is not None:
        if folder.resolve().is_relative_to(Path(out).resolve()):
            raise InputError(f"{out} is or holds the export. Give the run a folder of its own.")
        check_for_run(out, overwrite, "ebrains")
    if job is not None and (again or collab or config):
        raise InputError("--job waits for a job that exists. Leave out --again, --collab and --config.")
    platform, defaults = _PLATFORMS[backend]
    request: dict[str, Any] = {"service": address, "collab": collab, "config": defaults | (config or {})}
    if job is None and not again:
        job = _recorded_job(folder, request if config else {"service": address, "collab": collab})
    if job is None and not collab:
        raise InputError("a job needs a Collab with quota. Name it with --collab.")

    connection = Service(address)
    if job is None:
        # Opened first: a job whose number cannot be kept must not be queued.
        with atomic_file(folder / JOB_RECORD, overwrite=True) as record:
            progress("sending the script", 0, 0)
            job = _queue(connection, script, platform, request, plan.run_id)
            record.write_text(json.dumps({"format_version": FORMAT_VERSION, "job": job, **request}, indent=2))
    job = positive_integer(job, "the job's number")

    description = _await(connection, job, progress)
    results = folder / f"job-{job}"
    if not (results / EVENTS).exists():
        _download(connection, description, results, progress)
    run = _verified(folder, results, job, description, urlsplit(address).netloc)
    if out is not None:
        progress("verifying and writing", 0, 0)
        run.save(out, overwrite=overwrite)
    return run


def _checked_script(folder: Path, backend: str, run_id: str) -> Path:
    script = folder / SCRIPT
    if backend not in _PLATFORMS:
        raise InputError(f"EBRAINS has no queue for {backend}. Export for {' or '.join(_PLATFORMS)}.")
    try:
        belongs = run_id in script.read_text(encoding="utf-8")
    except (OSError, UnicodeDecodeError):
        raise InputError(f"{folder} has no readable {SCRIPT}. Give a folder that export wrote.") from None
    if not belongs:
        raise InputError(f"{script} is not the script of this folder's run, {run_id}. Export again.")
    return script


def _recorded_job(folder: Path, request: dict[str, Any]) -> int | None:
    path = folder / JOB_RECORD
    if not path.exists():
        return None
    record = read_record(path, FORMAT_VERSION)
    if not isinstance(job := record.get("job"), int):
        raise InputError(
            f"{path} is damaged or too new. Name the job with --job, or queue another with --again."
        )
    for name, value in request.items():
        accepted = [value, _FORMER_DEFAULTS | value] if name == "config" else [value]
        if value is not None and record.get(name) not in accepted:
            raise InputError(
                f"{folder} already has job {job}, with {name} {record.get(name)!r}. "
                f"Give that --{name} to wait for it, or queue another job with --again."
            )
    return job


def _queue(connection: Service, script: Path, platform: str, request: dict[str, Any], run_id: str) -> int:
    try:
        return connection.submit(
            script, platform, request["collab"], request["config"], ["neuromatch", run_id]
        )
    except MaintenanceError as error:
        raise EngineError(f"{error} No job was queued. Submit again when the service is back.") from None
    except ServiceUnavailableError as error:
        # Never sent twice: the job may have arrived although its receipt did not.
        raise EngineError(
            f"{error} If EBRAINS lists a job tagged {run_id}, wait for it with --job; otherwise submit again."
        ) from None


def _patiently(ask: Callable[[], _Answer]) -> _Answer:
    for attempt in range(_ATTEMPTS):
        try:
            return ask()
        except ServiceUnavailableError as error:
            failure = str(error)
            time.sleep(min(_FIRST_WAIT_SECONDS * 2**attempt, _LONGEST_WAIT_SECONDS))
    raise EngineError(f"{failure} The job is not affected: repeat the command to go on waiting for it.")


def _await(connection: Service, job: int, progress: Progress) -> dict[str, Any]:
    wait = _FIRST_WAIT_SECONDS
    while (status := _patiently(lambda: connection.describe(job))["status"]) not in _ENDED:
        progress(f"job {job} is {status}", 0, 0)
        time.sleep(wait)
        wait = min(1.5 * wait, _LONGEST_WAIT_SECONDS)
    return _patiently(lambda: connection.describe(job, with_log=True))


def _download(connection: Service, description: dict[str, Any], results: Path, progress: Progress) -> None:
    files = description["files"]
    names = _local_names([path or unquote(urlsplit(url).path) for path, url in files])
    with atomic_folder(results, overwrite=True) as scratch:
        (scratch / LOG).write_text(description["log"], encoding="utf-8")
        for done, (name, (_, url)) in enumerate(zip(names, files, strict=True)):
            progress("downloading", done, len(files))
            _patiently(partial(connection.download, url, _free_place(scratch, name)))


def _free_place(folder: Path, name: PurePosixPath) -> Path:
    """Make room for a file. A name that is taken gets underscores in front, so that no file is lost."""
    for depth, step in enumerate(name.parts, 1):
        path = folder / step
        while path.is_file() or (path.exists() and depth == len(name.parts)):
            path = path.with_name(f"_{path.name}")
        folder = path
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def _local_names(paths: list[str]) -> list[PurePosixPath]:
    """Paths that stay inside one folder, with the script's own working folder at the top."""
    steps = [printable(path).replace("\\", "/").replace(":", "_").split("/") for path in paths]
    names = [PurePosixPath(*[step for step in path if step.strip(". ")] or ["unnamed"]) for path in steps]
    homes = sorted((name.parent for name in names if name.name == EVENTS), key=lambda home: len(home.parts))
    return [name.relative_to(homes[0]) if homes and homes[0] in name.parents else name for name in names]


def _last_words(log: str) -> str:
    """The last error in a log, or else its last line. Vendors and runners print more as they shut down."""
    lines = log.strip().splitlines()
    errors = [line for line in lines if re.match(r"\s*(error|[\w.]*(Error|Exception)):", line)]
    return "".join((errors or lines)[-1:]).strip()[:300]


def _verified(folder: Path, results: Path, job: int, description: dict[str, Any], host: str) -> Run:
    status = description["status"]
    if not (results / EVENTS).is_file():
        last_words = _last_words(description["log"])
        raise EngineError(
            f"job {job} ended with status {status!r} and no {EVENTS}"
            + (f"; its log says {last_words!r}" if last_words else "")
            + f". Its log and files are in {results}. Queue another with --again."
        )
    run = load_run(folder, results / EVENTS)
    claim, details = read_origin(results, run.plan.run_id)
    if status != "finished":
        details.setdefault("notes", []).append(
            f"The job wrote its events, but ended with status {status!r}; see {LOG}."
        )
    details["ebrains"] = {"service": host, "job": job, "platform": description["platform"], "status": status}
    ran_on = f"Job {job} in the {description['platform']} queue at {host}; {claim}."
    return replace(run, engine="ebrains", ran_on=ran_on, details=details)
