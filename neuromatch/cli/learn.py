"""`neuromatch learn`: learn a dictionary from images or a table of signals."""

import math
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import InputError
from . import vision
from .console import progress_bars, say

if TYPE_CHECKING:
    from ..dictionaries.dictionary import Dictionary

_INTERRUPTED = 130
_CODE, _STEPS, _IMAGES = "The code", "Learning", "Images"


def _option(panel: str, metavar: str | None, text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, metavar=metavar, show_default=False)


def command(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The dictionary to write, such as mine.npz.")],
    inputs: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="IMAGE",
            help="Images, folders of them, or one table with a signal per row. Default: bundled photographs.",
        ),
    ] = None,
    atoms: Annotated[int | None, _option(_CODE, "M", "Default: 81/64 of the samples; 324 for 16×16.")] = None,
    spikes: Annotated[
        int | None, _option(_CODE, "K", "Per signal. Default: the root of the samples.")
    ] = None,
    nonnegative: Annotated[
        bool, _option(_CODE, None, "Positive coefficients only.", "--nonnegative")
    ] = False,
    hardware: Annotated[str | None, _option(_CODE, "NAME|FILE", "Fit the atoms to a chip's weights.")] = None,
    prefilter: Annotated[str | None, _option(_CODE, "rpca", "Learn on Robust PCA's sparse part.")] = None,
    prefilter_strength: Annotated[
        float | None,
        _option(_CODE, "X", "RPCA's lambda over the reference. Default: 0.8 if whitened, or 0.5."),
    ] = None,
    homeostasis: Annotated[
        str | None, _option(_STEPS, "RULE", "none, ols, emp, hap (default) or heh.")
    ] = None,
    coder: Annotated[
        str | None,
        _option(_STEPS, "NAME", "mp (default), omp, oomp, sparsenet, ista, fista, lars, sp, cem, sce."),
    ] = None,
    coder_option: Annotated[
        list[str] | None, _option(_STEPS, "NAME=NUMBER", "Such as penalty=0.1; may be repeated.")
    ] = None,
    batches: Annotated[int | None, _option(_STEPS, "N", "Learning steps. Default: 4096.")] = None,
    batch_size: Annotated[int | None, _option(_STEPS, "N", "Signals per step. Default: 256.")] = None,
    learning_rate: Annotated[float | None, _option(_STEPS, "X", "At the first step. Default: 0.15.")] = None,
    seed: Annotated[
        int | None, _option(_STEPS, "S", "The same seed gives the same atoms. Default: 0.")
    ] = None,
    patch_size: Annotated[int | None, _option(_IMAGES, "P", "Side of a patch. Default: 16.")] = None,
    patches: Annotated[int | None, _option(_IMAGES, "N", "How many to draw. Default: up to 131072.")] = None,
    frames: Annotated[int | None, _option(_IMAGES, "T", "Frames in one signal. Default: 1.")] = None,
    mask: Annotated[bool, _option(_IMAGES, None, "Keep the disc inside each patch.", "--mask")] = False,
    no_whitening: Annotated[
        bool, _option(_IMAGES, None, "Only remove patch means.", "--no-whitening")
    ] = False,
    model: Annotated[
        str | None,
        _option(vision.PANEL, "NAME", f"{vision.MODEL_HELP} --atoms and --patch-size then describe kernels."),
    ] = None,
    fixed_filters: Annotated[
        bool,
        _option(vision.PANEL, None, "Keep V1's Gabor filters; learn its tables only.", "--fixed-filters"),
    ] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier result.")] = False,
) -> None:
    """Learn a dictionary that `deploy --dictionary` takes. After Ctrl-C, the same command resumes."""
    from ..learning import learn

    given = {
        "n_atoms": atoms,
        "n_spikes": spikes,
        "nonnegative": nonnegative or None,
        "hardware": hardware,
        "prefilter": prefilter,
        "prefilter_strength": prefilter_strength,
        "homeostasis": homeostasis and homeostasis.lower(),
        "coder": coder and coder.lower(),
        "coder_options": dict(map(_name_and_number, coder_option)) if coder_option else None,
        "n_batches": batches,
        "batch_size": batch_size,
        "learning_rate": learning_rate,
        "seed": seed,
        "patch_size": patch_size,
        "n_patches": patches,
        "frames": frames,
        "mask": mask or None,
        "whitening": False if no_whitening else None,
    }
    settings = {name: value for name, value in given.items() if value is not None}
    picture, checkpoint = _output_files(out, inputs or [], overwrite)
    if model is not None:
        vision.learn(model.lower(), inputs, out, picture, settings, fixed_filters, overwrite)
        return
    vision.refuse({"--fixed-filters": fixed_filters}, "applies to --model v1. Add that, or leave it out.")
    if checkpoint.exists():
        say(f"Resuming from {checkpoint}.")
    try:
        with progress_bars() as progress:
            dictionary = learn(inputs or None, checkpoint=checkpoint, progress=progress, **settings)
        _write(replace(dictionary, name=out.stem), out, picture, overwrite)
    except KeyboardInterrupt:
        kept = f" Run the same command to resume from {checkpoint}." if checkpoint.exists() else ""
        print(f"Interrupted.{kept}", file=sys.stderr)
        raise typer.Exit(_INTERRUPTED) from None
    checkpoint.unlink(missing_ok=True)
    for line in _summary(dictionary):
        say(line)
    say(f"Wrote {out} and {picture}.")


def _name_and_number(text: str) -> tuple[str, Any]:
    name, _, value = text.partition("=")
    try:
        number = int(value) if value.strip().isdecimal() else float(value)
    except ValueError:
        raise InputError(f"cannot read the coder option {text!r}. Write it as penalty=0.1.") from None
    return name.strip().replace("-", "_"), number


def _output_files(out: Path, inputs: list[str], overwrite: bool) -> tuple[Path, Path]:
    """Return the names of the picture and the checkpoint, once all results are known to be writable."""
    from ..base.storage import refuse_overwrite

    picture = out.parent / f"{out.stem}-atoms.png"
    for path in (out, picture):
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file to write.")
        if any(path.resolve() == Path(source).resolve() for source in inputs):
            raise InputError(f"{path} is also an input. Choose another name for --out.")
        refuse_overwrite(path, overwrite)
    return picture, out.parent / f"{out.name}.checkpoint"


def _write(dictionary: "Dictionary", out: Path, picture: Path, overwrite: bool) -> None:
    from ..base.storage import atomic_file
    from ..learning import plot_dictionary

    with atomic_file(picture, overwrite=overwrite) as scratch:
        plot_dictionary(dictionary).savefig(scratch, dpi=130)
        dictionary.save(out, overwrite=overwrite)


def _summary(dictionary: "Dictionary") -> list[str]:
    record = dictionary.metadata["learning"]
    settings, scores = record["settings"], record["scores"]
    deployed = scores["deployed"]
    n_images = len(record["images"])
    source = f"patches of {n_images:,} image{'s' * (n_images > 1)}" if n_images else "rows of a table"
    lines = [
        f"Learned {len(dictionary.atoms):,} atoms of {dictionary.atoms.shape[1]:,} samples from "
        f"{record['signals']:,} {source}, with coder {settings['coder']} and homeostasis "
        f"{settings['homeostasis']}.",
        f"Residual  {deployed['residual']:.3f} of a training signal's energy after "
        f"{dictionary.n_spikes} spikes of float MP",
        f"Use       entropy {deployed['usage_entropy']:.4f} (1 is even)",
    ]
    if dictionary.gain is not None:
        lines.append(f"Gains     {dictionary.gain.min():.2f} to {dictionary.gain.max():.2f}")
    if curves := scores.get("with_curves"):
        loss = 10 * math.log10(max(deployed["residual"], 1e-12) / max(curves["residual"], 1e-12))
        lines.append(
            f"Curves    deployed as best-fit gains: residual {loss:+.2f} dB, "
            f"entropy {deployed['usage_entropy'] - curves['usage_entropy']:+.4f} against COMP"
        )
    if settings["hardware"]:
        lines.append(f"Hardware  fitted to {settings['hardware']['name']}; `plan` gives the loss")
    return lines
