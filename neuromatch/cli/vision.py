"""What `encode`, `decode` and `learn` do with `--model`: whole images in place of patches."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import DoesNotFitError, InputError
from .console import progress_bars, say

if TYPE_CHECKING:
    from ..vision import ImageCode
    from .options import Job

MODEL_HELP = "retina, v1 or conv: filters that tile the whole image, in place of patches."
PANEL = "Whole images"
_LEARNING = {"n_atoms": "n_kernels", "patch_size": "kernel_size"} | {
    name: name for name in ("n_spikes", "n_batches", "homeostasis", "learning_rate", "seed")
}
_LEARNING_FLAGS = {"n_patches": "--patches", "whitening": "--no-whitening", "coder_options": "--coder-option"}


def refuse(options: Mapping[str, Any], reason: str) -> None:
    """Raise for the first of these flags that was given, so that none is ignored."""
    for flag, value in options.items():
        if value is not None and value is not False:
            raise InputError(f"{flag} {reason}")


def encode(
    source: str | None,
    out: Path,
    model: str,
    dictionary: str | None,
    sort: bool,
    overwrite: bool,
    total_spikes: int | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Code one image, write its spikes, and say what the written file gives back. Also as JSON."""
    from ..base.storage import check_output
    from ..decode.fidelity import psnr
    from ..vision import encode_image, load_image_code, load_model, save_image_code
    from ..vision.files import check_code_name
    from ..vision.shading import shown
    from ..vision.source import one_image

    _refuse_folder(out)
    check_output(out, overwrite, inputs=[source, model, dictionary])
    check_code_name(out, sort)
    if total_spikes is not None:
        others = {"--spikes": options.get("n_spikes"), "--stop-at": options.get("stop_at")}
        refuse(others, "and --total-spikes both say where the list ends. Give one of them.")
        options["n_spikes"] = total_spikes
    filters = load_model(model, dictionary)
    read = one_image(source)
    say(read.description)
    with progress_bars() as progress:
        code = encode_image(read, filters, progress=progress, **options)
    save_image_code(code, out, sort=sort, overwrite=overwrite)
    stored, size = load_image_code(out, kernels=filters), out.stat().st_size
    image = read.picture.grey()
    say(f"Code      {_description(code)}, coded on the host")
    quality = psnr([stored.picture()], [shown(image)])
    say(f"Quality   PSNR {quality:.2f} dB")
    result = {"input": read.description, "model": filters.kind, "spikes": len(code), "bytes": size}
    result["psnr_db"] = quality if math.isfinite(quality) else None
    if out.suffix.lower() == ".npz":
        say(f"Wrote {out}, which holds the exact amplitudes and the model too.")
        return result
    per_spike = f", {8 * size / len(code):.1f} bits per spike" if len(code) else ""
    say(f"Size      {size:,} bytes, {8 * size / image.size:.3f} bits per pixel{per_spike}")
    needs_filters = filters.fingerprint != load_model(filters.kind).fingerprint
    say(f"Wrote {out}" + (f"; decode it with --dictionary {dictionary or model}" if needs_filters else ""))
    return result


def decode(
    source: Path,
    out: Path,
    spikes: int | None,
    model: str | None,
    dictionary: str | None,
    frames: int | None,
    saliency_map: bool,
    overwrite: bool,
) -> str:
    """Write the picture, saliency map, animation or table of an image's first spikes; say what they are."""
    import numpy as np

    from ..base.storage import atomic_file, check_output
    from ..inputs.images import WRITTEN_SUFFIXES, write_image
    from ..vision import load_image_code, write_animation
    from ..vision.animation import ANIMATION_SUFFIXES, DEFAULT_FRAMES
    from ..vision.files import TABLE_DELIMITERS, write_spike_table

    suffix = out.suffix.lower()
    if suffix not in (*WRITTEN_SUFFIXES, ".npy", *ANIMATION_SUFFIXES, *TABLE_DELIMITERS):
        raise InputError(
            f"cannot write {out}. Name a picture ({', '.join(WRITTEN_SUFFIXES)}, .npy), an animation "
            f"({', '.join(ANIMATION_SUFFIXES)}) or a table of spikes ({', '.join(TABLE_DELIMITERS)})."
        )
    if suffix in TABLE_DELIMITERS:
        refuse({"--saliency-map": saliency_map}, "is a picture. Name a picture or an animation for --out.")
    _refuse_folder(out)
    check_output(out, overwrite, inputs=[source, dictionary])
    code = load_image_code(source, spikes, kernels=dictionary)
    if model not in (None, code.model.kind):
        raise InputError(
            f"{source} was coded by the {code.model.kind} model, not {model}. Leave --model out."
        )
    if spikes is not None and spikes > len(code):
        raise InputError(f"the code has {len(code):,} spikes, not {spikes:,}. Ask for fewer.")
    if suffix in ANIMATION_SUFFIXES:
        with progress_bars() as progress:
            count = frames or DEFAULT_FRAMES
            write_animation(
                code, out, frames=count, saliency_map=saliency_map, overwrite=overwrite, progress=progress
            )
    elif suffix in TABLE_DELIMITERS:
        write_spike_table(code, out, overwrite=overwrite)
    else:
        picture = code.saliency_map() if saliency_map else code.picture()
        if suffix == ".npy":
            with atomic_file(out, overwrite=overwrite) as scratch, scratch.open("wb") as file:
                np.save(file, picture)
        else:
            write_image(out, picture, overwrite=overwrite)
    return f"{source.name}: {_description(code)}"


def learn(
    model: str,
    inputs: list[str] | None,
    out: Path,
    picture: Path,
    settings: dict[str, Any],
    fixed_filters: bool,
    overwrite: bool,
) -> None:
    """Learn a whole-image model from the settings of `neuromatch learn`, and write it with its picture."""
    import numpy as np

    from ..base.storage import atomic_file
    from ..inputs.sources import greys, read_pictures
    from ..vision import learn_model, plot_model
    from ..vision.source import grey_account

    flags = (
        _LEARNING_FLAGS.get(name, f"--{name.replace('_', '-')}") for name in settings if name not in _LEARNING
    )
    refuse(
        dict.fromkeys(flags, True), "applies to patch dictionaries only. Leave it out, or leave --model out."
    )
    options = {_LEARNING[name]: value for name, value in settings.items()}
    images = None
    if inputs:
        pictures = read_pictures(inputs)
        say(
            grey_account(pictures).line(
                Path(inputs[0]).name + f" and {len(inputs) - 1} more" * (len(inputs) > 1)
            )
        )
        images = greys(pictures)
    else:
        say("No image was named, so the bundled training photographs are read, in grey.")
    with progress_bars() as progress:
        learned = learn_model(model, images, fixed_filters=fixed_filters, progress=progress, **options)
    learned = replace(learned, name=out.stem)
    with atomic_file(picture, overwrite=overwrite) as scratch:
        plot_model(learned).savefig(scratch, dpi=130)
        learned.save(out, overwrite=overwrite)
    record = learned.metadata
    what = "" if learned.kernels is None else "{} kernels of {}×{}, ".format(*learned.kernels.shape)
    say(f"Learned a {learned.kind} model: {what}norms and rank tables.")
    if any(counts := record.get("kernel_spikes", ())):
        shares = np.array(counts) / np.mean(counts)
        rule = record["homeostasis"]
        say(f"Use       {shares.min():.2f} to {shares.max():.2f} of the mean, with homeostasis {rule}")
    say(f"Wrote {out} and {picture}. Use it with --model {learned.kind} --dictionary {out}.")


@contextmanager
def largest_in_errors(job: "Job") -> Iterator[None]:
    """End the error for too large a crop with what would fit. A board says that itself for the wave."""
    try:
        yield
    except DoesNotFitError as error:
        if job.model is None or _is_wave(job):
            raise
        raise DoesNotFitError(" ".join([str(error), *_largest_in_race(job)[1]])) from None


def largest_sections(job: "Job", report: dict[str, Any]) -> dict[str, Any]:
    """The sections of a plan's report that say how large a crop of this model may be."""
    if job.model is None:
        return {}
    if _is_wave(job):
        board = report.get("board_estimates", {}).get("largest_image")
        return {"crop": {"largest_side_that_fits": board["side_within_capacity"]}} if board else {}
    side, sentences = _largest_in_race(job)
    return {
        "crop": {"largest_side_that_fits": side},
        "highlights": [*report.get("highlights", []), " ".join(sentences)],
    }


def _is_wave(job: "Job") -> bool:
    return job.circuit == "wave" or job.total_spikes is not None or job.stop_at is not None


def _largest_in_race(job: "Job") -> tuple[int, list[str]]:
    from ..vision import largest_crop, load_model
    from ..vision.largest import board_limit

    model = load_model(str(job.model), job.dictionary)
    side = largest_crop(model, n_spikes=job.spikes, **job.options())
    sentences = [
        f"The largest crop that fits the race is {side}×{side}." if side else "No crop fits the race."
    ]
    if board := board_limit(model, job.backend, job.hardware):
        size = f"{board['side']}×{board['side']} ({board['ended_by']})"
        sentences.append(f"With --circuit wave, the largest image that the board holds is {size}.")
    return side, sentences


def _description(code: "ImageCode") -> str:
    height, width = code.shape
    return f"{len(code):,} spikes of {len(code.bank):,} {code.model.kind} cells on {width}×{height} pixels"


def _refuse_folder(out: Path) -> None:
    if out.is_dir():
        raise InputError(f"{out} is a folder. Give the name of a file to write.")
