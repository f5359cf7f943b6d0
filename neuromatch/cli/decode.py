"""`neuromatch decode`: turn a code file or a run back into a picture or a table."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import InputError
from . import vision
from .console import say

if TYPE_CHECKING:
    from ..base.types import Floats
    from ..coding.code import Code
    from ..signals import Signals


class Decoder(StrEnum):
    """Where a run's amplitudes come from."""

    HARDWARE = "hardware"
    RANK = "rank"
    QUANTILE = "quantile"


def command(
    source: Annotated[Path, typer.Argument(metavar="FILE|RUN", help="Written by encode, or by deploy.")],
    out: Annotated[
        Path,
        typer.Option(
            help="A picture (.png), an animation (.gif), a table (.csv, .tsv, .npy), or a folder for several."
        ),
    ],
    spikes: Annotated[int | None, typer.Option(min=1, help="Use each signal's first spikes only.")] = None,
    decoder: Annotated[
        Decoder | None,
        typer.Option(
            help="A run's amplitudes: from its hardware table (default), or from spike order alone."
        ),
    ] = None,
    frames: Annotated[int | None, typer.Option(min=1, help="Of an animation, at most. Default: 40.")] = None,
    model: Annotated[
        str | None, typer.Option(help="Check that this model made the file.", rich_help_panel=vision.PANEL)
    ] = None,
    dictionary: Annotated[
        str | None,
        typer.Option(help="Your own filters, if encode was given any.", rich_help_panel=vision.PANEL),
    ] = None,
    saliency_map: Annotated[
        bool,
        typer.Option("--saliency-map", help="Show where the last spikes fell.", rich_help_panel=vision.PANEL),
    ] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an existing file.")] = False,
) -> None:
    """Rebuild the picture or table from a code file or a run folder."""
    from ..vision.animation import ANIMATION_SUFFIXES
    from ..vision.files import is_image_code

    if out.suffix.lower() not in ANIMATION_SUFFIXES:
        vision.refuse(
            {"--frames": frames}, f"applies to an animation. End --out with {', '.join(ANIMATION_SUFFIXES)}."
        )
    if decoder and not source.is_dir():
        raise InputError("--decoder applies to a run folder; a code file holds its amplitudes. Leave it out.")
    if is_image_code(source):
        vision.decode(
            source, out, spikes, model and model.lower(), dictionary, frames, saliency_map, overwrite
        )
    else:
        image_options = {"--model": model, "--dictionary": dictionary, "--saliency-map": saliency_map}
        vision.refuse(image_options, "applies to a file written by `encode --model`. Leave it out.")
        if source.is_dir():
            _decode_run(source, out, spikes, decoder or Decoder.HARDWARE, frames, overwrite)
        else:
            _decode_file(source, out, spikes, frames, overwrite)
    say(f"Wrote {out}")


def _decode_file(path: Path, out: Path, spikes: int | None, frames: int | None, overwrite: bool) -> None:
    from ..decode.code_file import CodeFile

    stored = CodeFile.load(path)
    code = _prefix(stored.code, spikes)
    _write(out, stored.signals, code, stored.atoms, frames, overwrite)
    say(f"{stored.signals.name}: {_size(code)}, coded by {stored.method} on the host")
    if code.atoms.shape == stored.code.atoms.shape:
        say(f"Quality   {stored.quality}")
    say(f"Bit rate  {stored.bit_rate(spikes)}")


def _decode_run(
    folder: Path, out: Path, spikes: int | None, decoder: Decoder, frames: int | None, overwrite: bool
) -> None:
    from ..decode.fidelity import quality
    from ..decode.lookup import with_table_amplitudes
    from ..decode.rate import bit_rate
    from ..deployment.loading import load_run

    run = load_run(folder)
    signals, dictionary = run.task.signals, run.task.dictionary
    code, levels, table = _prefix(run.code, spikes), 2**run.plan.amplitude_bits, "the hardware's table"
    if decoder is not Decoder.HARDWARE:
        code, table = with_table_amplitudes(code, signals, dictionary, decoder.value)
        levels = 1
    _write(out, signals, code, dictionary.atoms, frames, overwrite)
    say(f"{signals.name}: {_size(code)}, amplitudes from {table}")
    say(run.ran_on)
    if not run.verdict.passed:
        say(f"This run fails verification; `neuromatch verify {folder}` says why.", "yellow")
    say(f"Quality   {quality(signals, code.reconstruct(dictionary.atoms))}")
    say(f"Bit rate  {bit_rate(code, signals, signed=not dictionary.nonnegative, levels=levels)}")


def _write(
    out: Path, signals: "Signals", code: "Code", atoms: "Floats", frames: int | None, overwrite: bool
) -> None:
    from ..decode.output import write_decoded
    from ..vision.animation import ANIMATION_SUFFIXES, DEFAULT_FRAMES, frame_counts, write_frames

    if out.suffix.lower() not in ANIMATION_SUFFIXES:
        write_decoded(out, signals, code.reconstruct(atoms), overwrite=overwrite)
    elif [layout.shape[0] for layout in signals.layouts] != [1]:
        raise InputError(
            f"an animation shows one picture, and {signals.name} is not one. Name another --out."
        )
    else:
        counts = frame_counts(code.atoms.shape[1], frames or DEFAULT_FRAMES, signals.n_pixels)
        pictures = (signals.pictures(code.prefix(count).reconstruct(atoms))[0] for count in counts)
        write_frames(pictures, out, overwrite=overwrite)


def _prefix(code: "Code", spikes: int | None) -> "Code":
    if spikes is not None and spikes > code.atoms.shape[1]:
        raise InputError(
            f"the code has {code.atoms.shape[1]} spikes per signal, not {spikes}. Ask for fewer."
        )
    return code if spikes is None else code.prefix(spikes)


def _size(code: "Code") -> str:
    return f"{len(code.atoms):,} signals, {(code.atoms >= 0).sum():,} spikes"
