"""`neuromatch deploy`."""

from pathlib import Path
from typing import Annotated

import typer

from .console import progress_bars
from .options import AsJson, Job, Overwrite, fresh_folder, with_job
from .summaries import conclude


@with_job
def command(
    job: Job,
    engine: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="board, emulator or firmware; see `neuromatch backends`."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run folder. Default: a new one in runs/.")
    ] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Code an image or a table in spikes, and verify the result."""
    from ..deployment.deploying import deploy

    out = out or fresh_folder(job.backend)
    with progress_bars() as progress:
        run = deploy(**job.arguments(), engine=engine, out=out, overwrite=overwrite, progress=progress)
    conclude(run, out, as_json)
