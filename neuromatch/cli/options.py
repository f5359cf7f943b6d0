"""The options that deploy, plan and export share, declared once."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Annotated, Any

import typer

from ..base.plugins import DEFAULT_BACKEND, Option, backend_options
from ..errors import InputError

AsJson = Annotated[bool, typer.Option("--json", help="Print the report as JSON, and nothing else.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier run in --out.")]

_CODING, _IMAGES, _PRECISION = "Coding", "Whole-image models", "Precision"


def _option(text: str, panel: str | None, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, metavar=metavar, show_default=False)


@dataclass(frozen=True)
class Job:
    """What to deploy. An option left at None takes the default of `neuromatch.deploy`."""

    input: Annotated[
        Path | None,
        typer.Argument(
            metavar="[INPUT]",
            help="An image, a folder of images, or a table with one signal per row. "
            "Default: a bundled photograph.",
            show_default=False,
        ),
    ] = None
    backend: Annotated[str, typer.Option(metavar="NAME", help="spinnaker, brainscales, brian2 or nest.")] = (
        DEFAULT_BACKEND
    )
    hardware: Annotated[
        str | None,
        _option("ideal, spinnaker, brainscales2, brainscales1, spikey, or a TOML file.", None, "NAME|FILE"),
    ] = None
    dictionary: Annotated[
        str | None,
        _option("natural-16 (default), natural-8, natural-6, or a file of atoms.", _CODING, "NAME|FILE"),
    ] = None
    spikes: Annotated[
        int | None, _option("Spikes per signal. Default: the dictionary's own, or 16.", _CODING, "K")
    ] = None
    limit: Annotated[
        int | None, _option("Code a table's first N rows, or an image's N central patches.", _CODING, "N")
    ] = None
    amplitude: Annotated[
        str | None, _option("Read amplitudes from a spike's latency (default) or its rank.", _CODING, "KIND")
    ] = None
    nonnegative: Annotated[
        bool | None,
        _option("Allow positive coefficients only, or both.", _CODING, None, "--nonnegative/--signed"),
    ] = None
    seed: Annotated[
        int | None, _option("Picks the calibration sample and the emulated chip. Default: 0.", _CODING, "S")
    ] = None
    model: Annotated[
        str | None,
        _option(
            "Code crops with a whole-image model; --dictionary then names its kernels.",
            _IMAGES,
            "retina|v1|conv",
        ),
    ] = None
    crop: Annotated[
        int | None, _option("Pixels a side. Default: 16 for the retina, else 8.", _IMAGES, "N")
    ] = None
    weight_bits: Annotated[int | None, _option("Bits of magnitude per weight.", _PRECISION, "BITS")] = None
    ladder_levels: Annotated[
        int | None, _option("Levels per rank: fewer are faster, more lose less.", _PRECISION, "N")
    ] = None
    delay_steps: Annotated[
        int | None, _option("2 doubles all delays, so that a late packet does no harm.", _PRECISION, "1|2")
    ] = None
    backend_options: dict[str, Any] = field(default_factory=dict)

    def options(self) -> dict[str, Any]:
        """The keyword arguments of `neuromatch.deploy` that do not say what is coded."""
        what = ("input", "dictionary", "spikes", "limit", "model", "crop", "backend_options")
        given = {name: value for name, value in vars(self).items() if value is not None and name not in what}
        return given | self.backend_options

    def arguments(self) -> dict[str, Any]:
        """The keyword arguments for `neuromatch.deploy`, `plan` and `export`."""
        if self.model is not None:
            from ..vision import crop_problem

            signals, dictionary = crop_problem(
                self.input,
                self.model,
                crop=self.crop,
                kernels=self.dictionary,
                n_spikes=self.spikes,
                limit=self.limit,
            )
            return {"signals": signals, "dictionary": dictionary, **self.options()}
        if self.crop is not None:
            raise InputError(
                "--crop belongs to the whole-image models. Add --model, or use --limit for patches."
            )
        what = {
            "signals": self.input,
            "dictionary": self.dictionary,
            "n_spikes": self.spikes,
            "limit": self.limit,
        }
        return what | self.options()


def with_job(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command all the options of `Job`; it receives them as its first argument."""
    common = list(inspect.signature(Job).parameters.values())[:-1]
    declared = [_parameter(*declaration) for declaration in backend_options().values()]
    shared = [*common, *declared]
    own = list(inspect.signature(command).parameters.values())[1:]

    @functools.wraps(command)
    def wrapper(**options: Any) -> None:
        job = {each.name: options.pop(each.name) for each in common}
        given = {each.name: value for each in declared if (value := options.pop(each.name)) is not None}
        command(Job(**job, backend_options=given), **options)

    wrapper.__signature__ = inspect.Signature([*shared, *own])  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in [*shared, *own]}
    return wrapper


def _parameter(backend: str, option: Option) -> inspect.Parameter:
    """The flag for an option that a backend declares."""
    name, switch = option.name.replace("_", "-"), isinstance(option.default, bool)
    flag = typer.Option(
        f"--{name}/--no-{name}" if switch else f"--{name}",
        help=option.help,
        rich_help_panel=f"With --backend {backend}",
        metavar=option.metavar,
        parser=None if switch else option.parse,
        show_default=False,
    )
    annotation = Annotated[bool | None, flag] if switch else Annotated[str | None, flag]
    return inspect.Parameter(
        option.name, inspect.Parameter.POSITIONAL_OR_KEYWORD, default=None, annotation=annotation
    )


def fresh_folder(stem: str) -> Path:
    """The first of runs/STEM-1, runs/STEM-2, ... that does not exist."""
    if Path("runs").is_file():
        raise InputError("runs is a file, so the run cannot go into runs/. Name a folder with --out.")
    return next(path for n in count(1) if not (path := Path("runs") / f"{stem}-{n}").exists())
