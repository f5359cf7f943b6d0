"""`neuromatch plan`."""

from typing import Annotated

import typer

from ..base.types import Progress
from ..errors import DoesNotFitError
from .console import progress_bars
from .options import AsJson, Job, with_job
from .summaries import print_json, print_plan


@with_job
def command(
    job: Job,
    max_loss: Annotated[
        float | None, typer.Option(metavar="DB", help="Find the fastest setting that loses at most this.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Say whether a deployment fits, what it needs and what it loses, without running it."""
    from ..deployment.deploying import plan
    from ..sweeps import fastest_within

    with progress_bars() as progress:
        try:
            arguments = {**job.arguments(), "progress": progress}
            report = (
                plan(**arguments) if max_loss is None else fastest_within(max_loss, **arguments)
            ).report()
        except DoesNotFitError as error:
            if job.model is not None and (side := _largest_crop(job, progress)):
                raise DoesNotFitError(f"{error} The largest crop that fits is {side}×{side}.") from None
            raise
        if job.model is not None:
            report["crop"] = {"largest_side_that_fits": _largest_crop(job, progress)}
    (print_json if as_json else print_plan)(report)


def _largest_crop(job: Job, progress: Progress) -> int:
    from ..vision import largest_crop

    return largest_crop(
        job.model, kernels=job.dictionary, n_spikes=job.spikes, progress=progress, **job.options()
    )
