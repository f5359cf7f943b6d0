"""`neuromatch encode`: code an input on the host, in floating point."""

from pathlib import Path
from typing import Annotated, Any

import typer

from . import vision
from .console import say


def _image_option(text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=vision.PANEL, metavar=metavar, show_default=False)


def command(
    out: Annotated[
        Path, typer.Option(help="The code file to write, such as code.npz; with --model, photo.spikes.")
    ],
    source: Annotated[
        str | None,
        typer.Argument(metavar="[INPUT]", help="An image, a folder or a table. Default: a photograph."),
    ] = None,
    dictionary: Annotated[
        str | None, typer.Option(help="A built-in name or a file. Default: natural-16, or the model's own.")
    ] = None,
    spikes: Annotated[
        int | None,
        typer.Option(help="Spikes per signal, or per image with --model. Default: the dictionary's."),
    ] = None,
    method: Annotated[
        str, typer.Option(help="mp, omp, oomp, sparsenet, ista, fista, lars, sp, cem or sce.")
    ] = "mp",
    bits: Annotated[
        int | None, typer.Option(min=1, max=32, help="Bits of each stored amplitude. Default: 8.")
    ] = None,
    limit: Annotated[int | None, typer.Option(help="Code at most this many signals.")] = None,
    model: Annotated[str | None, _image_option(vision.MODEL_HELP, metavar="NAME")] = None,
    no_lateral: Annotated[
        bool, _image_option("Fire in one wave, without lateral interactions.", "--no-lateral")
    ] = False,
    tuned_norms: Annotated[bool, _image_option("Make all scales equally active.", "--tuned-norms")] = False,
    amplitude: Annotated[
        str | None,
        _image_option("exact (default), or rank to take them from the model's table.", metavar="KIND"),
    ] = None,
    saliency: Annotated[
        float | None, _image_option("Favour cells near the last spike; try 0.01.", metavar="LAMBDA")
    ] = None,
    retina_spikes: Annotated[
        int | None,
        _image_option("Spikes that drive V1; 0 shows it the pixels. Default: 4 × --spikes.", metavar="N"),
    ] = None,
    threshold: Annotated[
        float | None, _image_option("V1 cells this active fire while the retina still does.", metavar="X")
    ] = None,
    sort: Annotated[bool, _image_option("Store spikes by amplitude, in fewer bytes.", "--sort")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an existing file.")] = False,
) -> None:
    """Code an image or a table on this computer, and write a file that `decode` reads."""
    if model is not None:
        patch_options = {"--method": method != "mp", "--bits": bits, "--limit": limit}
        vision.refuse(
            patch_options, "applies to patches and tables only. Leave it out, or leave --model out."
        )
        vision.encode(
            source,
            out,
            model,
            dictionary,
            sort,
            overwrite,
            n_spikes=spikes,
            lateral=not no_lateral,
            tuned_norms=tuned_norms,
            amplitude="exact" if amplitude is None else amplitude,
            saliency=saliency or 0.0,
            retina_spikes=retina_spikes,
            threshold=threshold,
        )
        return
    image_options = {
        "--no-lateral": no_lateral,
        "--tuned-norms": tuned_norms,
        "--amplitude": amplitude,
        "--saliency": saliency,
        "--retina-spikes": retina_spikes,
        "--threshold": threshold,
        "--sort": sort,
    }
    vision.refuse(image_options, "applies to whole images. Add --model retina, v1 or conv, or leave it out.")
    _encode_signals(
        source,
        out,
        "natural-16" if dictionary is None else dictionary,
        spikes,
        method,
        bits or 8,
        limit,
        overwrite,
    )


def _encode_signals(
    source: str | None,
    out: Path,
    dictionary: str,
    spikes: int | None,
    method: str,
    bits: int,
    limit: int | None,
    overwrite: bool,
) -> None:
    from ..base.storage import refuse_overwrite
    from ..coding import encode
    from ..decode.code_file import CodeFile
    from ..dictionaries.dictionary import load_dictionary
    from ..signals import load_signals

    refuse_overwrite(out, overwrite)
    atoms = load_dictionary(dictionary)
    signals = load_signals(source, atoms).take(limit)
    code = encode(signals.values, atoms, spikes, method)
    stored = CodeFile.of(code, atoms.atoms, signals, signed=not atoms.nonnegative, bits=bits, method=method)
    stored.save(out, overwrite=overwrite)
    fired = (code.atoms >= 0).sum()
    say(f"{signals.name}: {len(signals):,} signals, {fired:,} spikes by {method} on the host")
    say(f"Quality   {stored.quality}")
    say(f"Bit rate  {stored.bit_rate()}")
    say(f"Wrote {out}, which holds the dictionary too.")
