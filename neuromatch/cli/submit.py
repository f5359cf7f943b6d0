"""`neuromatch submit`."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from ..ebrains.service import DEFAULT_SERVICE
from ..errors import InputError
from .console import progress_bars
from .options import AsJson, Overwrite, fresh_folder
from .summaries import conclude

EXAMPLE = "neuromatch export photo.jpg --out job\nneuromatch submit job --collab my-lab"

_INTERRUPTED = 130


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that export wrote.")],
    collab: Annotated[str | None, typer.Option(metavar="NAME", help="The Collab whose quota pays.")] = None,
    job: Annotated[
        int | None, typer.Option(metavar="NUMBER", help="Wait for this job, and not the folder's own.")
    ] = None,
    again: Annotated[
        bool, typer.Option("--again", help="Queue a new job although the folder has one.")
    ] = False,
    config: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="A key of the job's hardware configuration.")
    ] = None,
    service: Annotated[str, typer.Option(metavar="URL", help="The job service.")] = DEFAULT_SERVICE,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run folder. Default: a new one in runs/.")
    ] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Run an export on EBRAINS, download its output and verify it. The token comes from EBRAINS_TOKEN."""
    from ..deployment.folder import JOB_RECORD
    from ..ebrains.jobs import submit

    out = out or fresh_folder("ebrains")
    settings = dict(map(_setting, config or ()))
    try:
        with progress_bars() as progress:
            run = submit(
                folder,
                collab,
                job=job,
                again=again,
                config=settings,
                service=service,
                out=out,
                overwrite=overwrite,
                progress=progress,
            )
    except KeyboardInterrupt:
        if job is not None or (folder / JOB_RECORD).exists():
            command = f"the command{', without --again,' if again else ''}"
            print(f"Stopped waiting; the job goes on. Repeat {command} to fetch it.", file=sys.stderr)
        raise typer.Exit(_INTERRUPTED) from None
    conclude(run, out, as_json)


def _setting(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not key or not equals:
        raise InputError("each --config must be KEY=VALUE, such as SOFTWARE_VERSION=stable.")
    try:
        parsed = json.loads(value)
    except ValueError:
        return key, value
    # A version such as 7.10 must stay as it was typed.
    return key, value if isinstance(parsed, float) else parsed
