"""`neuromatch verify`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import AsJson, Overwrite
from .summaries import conclude


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that deploy or export wrote.")],
    events: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Events to verify in place of the folder's own.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also save the result, with its report, as a new run.")
    ] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Hold a run's events against the integer reference and float Matching Pursuit."""
    from ..deployment.loading import load_run

    run = load_run(folder, events)
    if out is not None:
        run.save(out, overwrite=overwrite)
    conclude(run, out, as_json)
