"""Signals that run in time: what is kept of their form, and how they are cut into frames."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from ..base.limits import positive_number
from ..base.types import Floats
from ..errors import InputError
from .checks import as_rows, numeric_array
from .clocks import Clock, runs_like_time, unnamed_unit
from .tables import NumberTable, TableHints

DEFAULT_FRAME = 128
SAMPLES_PER_SPIKE = 8
_HEADER_BITS = 96  # length, channels and rate


@dataclass(frozen=True)
class Framing:
    """Says that a dictionary codes the frames of a recording, each as long as an atom and without its mean.

    Attributes:
        rate: samples a second of the recordings that it was made for, if that is known.
    """

    rate: float | None = None

    def __post_init__(self) -> None:
        if self.rate is not None:
            object.__setattr__(self, "rate", positive_number(self.rate, "the sampling rate"))


@dataclass(frozen=True)
class Track:
    """The form of one recording, which decoding gives back. Its signals go frame by frame, then by channel.

    Attributes:
        name: the recording's name.
        length: samples in each channel.
        channels: signals for each frame.
        rate: samples a second, if that is known.
        encoding: of a sound file, in soundfile's words, such as "PCM_16"; None for a table or an array.
        arrangement: whether an array was a vector, or had its channels in columns or in rows.
        headings: the channels' names, if a table gave any.
        clock: a time column's heading, first value and step.
    """

    name: str
    length: int
    channels: int
    rate: float | None = None
    encoding: str | None = None
    arrangement: Literal["vector", "columns", "rows"] = "columns"
    headings: tuple[str, ...] = ()
    clock: tuple[str, float, float] | None = None

    side_bits = _HEADER_BITS

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Track":
        """The inverse of `vars`, after a trip through JSON."""
        plain: dict[str, Any] = {key: tuple(x) if isinstance(x, list) else x for key, x in fields.items()}
        return cls(**plain)

    def is_valid(self) -> bool:
        """Whether the parts make sense, as they may not in a file."""
        counts = all(isinstance(count, int) and count > 0 for count in (self.length, self.channels))
        return counts and (self.rate is None or self.rate > 0) and len(self.headings) in (0, self.channels)

    def n_signals(self, frame: int) -> int:
        """Frames of all channels."""
        return -(-self.length // frame) * self.channels

    def first(self, n_signals: int, frame: int) -> "Track":
        """The beginning that has at most `n_signals` signals. It loses channels only if they are more."""
        channels = min(self.channels, n_signals)
        length = min(self.length, n_signals // channels * frame)
        return replace(self, length=length, channels=channels, headings=self.headings[:channels])

    def cut(self, samples: Floats, frame: int) -> Floats:
        """Return the (signals, frame) frames of (length, channels) `samples`, mirrored to fill the last."""
        samples = samples[: self.length, : self.channels]
        padded = np.pad(samples, ((0, -self.length % frame), (0, 0)), mode="symmetric")
        by_channel = padded.reshape(-1, frame, self.channels).swapaxes(1, 2)
        return np.ascontiguousarray(by_channel).reshape(-1, frame)

    def join(self, frames: Floats) -> Floats:
        """The inverse of `cut`."""
        by_channel = frames.reshape(-1, self.channels, frames.shape[1])
        return by_channel.swapaxes(1, 2).reshape(-1, self.channels)[: self.length]


def first_tracks(tracks: Sequence[Track], limit: int, frame: int) -> tuple[Track, ...]:
    """Whole recordings, then the beginning of the next, up to `limit` signals."""
    kept = []
    for track in tracks:
        if limit <= 0:
            break
        kept.append(track.first(limit, frame))
        limit -= track.n_signals(frame)
    return tuple(kept)


@dataclass(frozen=True, eq=False)
class Recording:
    """A recording as it was read.

    Attributes:
        track: the form of all of it.
        samples: (samples, channels); of a long sound file, perhaps only the beginning that was asked for.
        left_out: what else an array held, in words.
    """

    track: Track
    samples: Floats
    left_out: tuple[str, ...] = ()

    @classmethod
    def of_array(
        cls, source: Any, name: str, subject: str, rate: float | None, columns: Any = None
    ) -> "Recording":
        """Take a vector, or a matrix in which time runs along the longer side.

        `columns` picks channels, as in `TableHints`. Without it, times or an index are left out.
        """
        array = numeric_array(source, subject)
        if array.ndim not in (1, 2):
            raise InputError(f"{subject} has shape {array.shape}. Give a recording as (samples, channels).")
        in_rows = array.ndim == 1 or array.shape[1] > len(array)
        samples = as_rows(array, subject).T if in_rows else as_rows(array, subject)
        every = range(samples.shape[1])
        chosen = TableHints(columns=columns).chosen_columns(subject, (), len(every))
        timing = [] if chosen else [each for each in every if runs_like_time(samples[:, each])]
        timing = timing if len(timing) < len(every) else []
        kept = chosen or [each for each in every if each not in timing]
        track = Track(name, len(samples), len(kept), rate)
        if in_rows:
            track = replace(track, arrangement="vector" if array.ndim == 1 else "rows")
        for times in (samples[:, each] for each in timing):
            if track.clock is None and (unit := unnamed_unit(times)):
                finest = float(np.spacing(np.abs(times).max().astype(np.result_type(array, np.float32))))
                track = _timed(track, Clock.of("time_s" if unit == 1 else "time", times, unit, finest))
        left_out = (f"{'row' if in_rows else 'column'} {each + 1} (times or an index)" for each in timing)
        return cls(track, samples if kept == list(every) else samples[:, kept], tuple(left_out))

    @classmethod
    def of_table(cls, table: NumberTable, name: str, rate: float | None) -> "Recording":
        """Take a text table. `rate`, if given, overrules its time column."""
        length, channels = table.values.shape
        if table.time is None and channels > length:
            return cls.of_array(table.values, name, name, rate)
        track = Track(name, length, channels, rate, headings=table.names)
        return cls(_timed(track, table.time) if table.time else track, as_rows(table.values, name))


def _timed(track: Track, clock: Clock) -> Track:
    return replace(track, rate=track.rate or clock.rate, clock=(clock.name, clock.start, clock.step))
