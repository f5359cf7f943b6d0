"""Terminal output shared by the commands: results on stdout, progress on stderr."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..base.types import Progress

INTERRUPTED = 130
"""The exit status after Ctrl-C."""


def say(text: str, style: str | None = None) -> None:
    """Print a line as it is: file names and other user text are never read as markup."""
    from rich.console import Console

    Console(soft_wrap=True).print(text, style=style, markup=False, highlight=False, emoji=False)


@contextmanager
def progress_bars() -> Iterator["Progress"]:
    """Yield a `Progress` that draws one bar per stage, with the time left, when stderr is a terminal."""
    from rich import progress as rich
    from rich.console import Console

    console = Console(stderr=True)
    bars = rich.Progress(
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(),
        rich.TaskProgressColumn(),
        rich.TimeRemainingColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
    stages: dict[str, rich.TaskID] = {}

    def update(stage: str, done: int, total: int) -> None:
        if stage not in stages:
            stages[stage] = bars.add_task(stage, total=None)
        bars.update(stages[stage], completed=done, total=total or None)

    with bars:
        yield update
