"""Read and write sound files. Full scale is 1 at every bit depth."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..base.headers import decoding
from ..base.limits import MAX_VALUES, check_limit
from ..base.types import Floats, PathLike, Progress, no_progress
from ..errors import InputError
from .checks import numeric_array
from .files import display_name
from .recordings import Recording, Track

WRITTEN_FORMATS = {".wav": "WAV", ".flac": "FLAC", ".ogg": "OGG"}
_BLOCK = 2**15  # libsndfile's Vorbis encoder overflows its stack on a long one
_UNKNOWN_LENGTH = 2**62
_STREAMED = 2**31 - 2**16  # a writer that cannot seek back leaves at least this as the data's size
_FLOATS = ("FLOAT", "DOUBLE")
_DEEP = ("PCM_24", "PCM_32", *_FLOATS)
# Channels, and the lowest and highest rate.
_HOLDS = {"WAV": (1024, 1, 2**31 - 1), "FLAC": (8, 1, 655_350), "OGG": (255, 8_000, 192_000)}


def read_sound(path: PathLike, most_samples: int | None, progress: Progress = no_progress) -> Recording:
    """Read a sound file, or only the first `most_samples` of each channel."""
    import soundfile

    name = display_name(path)
    with decoding(path, "a sound file"), Path(path).open("rb") as file:
        try:
            sound = soundfile.SoundFile(file)
        except soundfile.LibsndfileError as error:
            raise ValueError(error.error_string.rstrip(".")) from None
        with sound:
            length, channels = sound.frames, sound.channels
            if length >= _UNKNOWN_LENGTH or _data_is_missing(sound.extra_info):
                raise ValueError("its end is missing")
            if length == 0:
                raise InputError(f"{path} holds no samples. Record or export it again.")
            wanted = min(length, most_samples or length)
            remedy = "Code its beginning with --limit, or split it."
            check_limit(str(path), wanted * channels, MAX_VALUES, "samples", remedy)
            progress(f"reading {name}", 0, 0)
            samples = sound.read(wanted, always_2d=True)  # at once, as MP3 does not decode rightly in pieces
            progress(f"reading {name}", 1, 1)
            if len(samples) < wanted:
                if sound.format != "MP3":  # whose length may be an estimate
                    raise ValueError(f"it ends after {len(samples):,} of {length:,} samples")
                length = len(samples)
            track = Track(name, length, channels, float(sound.samplerate), sound.subtype)
    if channels == 1:
        track = replace(track, arrangement="vector")
    return Recording(track, numeric_array(samples, str(path)))


def _data_is_missing(log: str) -> bool:
    """libsndfile reads what there is of a file that was cut short, and only logs it."""
    if "lacks an end-of-stream bit" in log and "Junk after the last page" in log:
        return True
    found = re.search(r"^ *(?:data|SSND) : (\d+) \(should be (\d+)\)", log, re.MULTILINE)
    return found is not None and int(found[2]) + 1 < int(found[1]) < _STREAMED


def check_writable(path: PathLike, track: Track) -> None:
    """Raise unless the sound format that `path` names can hold this recording."""
    kind = WRITTEN_FORMATS[Path(path).suffix.lower()]
    if track.rate is None:
        raise InputError(
            f"the sampling rate of {track.name} is unknown, so it cannot become sound. Name a table "
            "(.csv, .npy), or code it again with --rate."
        )
    channels, lowest, highest = _HOLDS[kind]
    other = "a table (.csv, .npy)" if kind == "WAV" else "a .wav file"
    if track.encoding is None and kind != "WAV":
        raise InputError(f"{track.name} has units of its own, which {kind} would clip. Name {other}.")
    if track.channels > channels or not lowest <= round(track.rate) <= highest:
        raise InputError(
            f"{kind} holds up to {channels:,} channels at {lowest:,} to {highest:,} Hz, but {track.name} has "
            f"{track.channels:,} at {track.rate:,g} Hz. Name {other}."
        )


def write_sound(path: Path, track: Track, samples: Floats) -> int:
    """Write (length, channels) `samples`, at the input's depth if the format has it.

    Returns how many lay beyond full scale and were clipped. Use it inside `atomic_file`.
    """
    import soundfile

    check_writable(path, track)
    kind = WRITTEN_FORMATS[path.suffix.lower()]
    encoding, clipped = _encoding(kind, track.encoding or "FLOAT"), 0
    rate = round(track.rate or 0)
    with (
        path.open("w+b") as file,
        soundfile.SoundFile(file, "w", rate, track.channels, encoding, format=kind) as sound,
    ):
        for start in range(0, len(samples), _BLOCK):
            block = samples[start : start + _BLOCK]
            if encoding not in _FLOATS:
                clipped += int(np.count_nonzero(np.abs(block) > 1))
                block = block.clip(-1, 1)
            sound.write(block)
    return clipped


def _encoding(kind: str, own: str) -> str:
    if kind == "OGG":
        return "VORBIS"
    if kind == "WAV" and own in (*_DEEP, "PCM_U8"):
        return own
    return "PCM_24" if own in _DEEP else "PCM_16"
