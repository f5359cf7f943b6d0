"""What is to be coded, with which dictionary and for which hardware."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..base.limits import check_spikes
from ..base.storage import nested, prefixed
from ..base.types import Arrays, Floats, PathLike
from ..dictionaries.dictionary import Dictionary, load_dictionary
from ..errors import InputError
from ..hardware.description import Hardware, Tolerance, load_hardware, parse_hardware
from ..inputs.checks import as_rows
from ..quantize.program import unit_length
from ..signals import Signals, load_signals
from .settings import Settings

DEFAULT_DICTIONARY = "natural-16"
DEFAULT_SPIKES = 16
_FULL_SAMPLE = 16


@dataclass(frozen=True, eq=False)
class Drive:
    """Input that is itself a code: the signals are `coefficients @ basis`.

    Attributes:
        coefficients: (signals, lines), which the input lines carry in place of samples.
        basis: (lines, samples), the atoms of the layer before.
    """

    coefficients: Floats
    basis: Floats


@dataclass(frozen=True, eq=False)
class Task:
    """A checked request. It holds no result of any coder."""

    signals: Signals
    dictionary: Dictionary
    hardware: Hardware
    n_spikes: int
    settings: Settings = field(default_factory=Settings)
    drive: Drive | None = None

    @property
    def tolerance(self) -> Tolerance:
        """What the verifier accepts for this hardware and kind of amplitude.

        MP is chaotic, so one right signal's loss scatters by about a dB. The file's limit is for a mean over
        `_FULL_SAMPLE` signals or more; for fewer it widens as the standard error of the mean does.
        """
        tolerance: Tolerance = getattr(self.hardware.tolerance, self.settings.amplitude)
        sample = np.clip(np.count_nonzero(self.signals.values.any(axis=1)), 1, _FULL_SAMPLE)
        limit = tolerance.max_loss_db * float(np.sqrt(_FULL_SAMPLE / sample))
        return tolerance.model_copy(update={"max_loss_db": round(limit, 6)})

    def scaled_input(self, rows: slice = slice(None)) -> tuple[Floats, Floats]:
        """The (signals, lines) input, scaled to a length of at most 1, and the (signals,) scales."""
        unit, norms = unit_length(self.signals.values[rows])
        if self.drive is None:
            return unit, norms
        coefficients = self.drive.coefficients[rows]
        norms = np.maximum(norms, unit_length(coefficients)[1])
        return coefficients / np.where(norms > 0, norms, 1)[:, None], norms

    def to_arrays(self) -> tuple[dict[str, Any], Arrays]:
        """Plain data for storage: a JSON header and named arrays."""
        signals, signal_arrays = self.signals.to_arrays()
        dictionary, dictionary_arrays = self.dictionary.to_arrays()
        header = {
            "signals": signals,
            "dictionary": dictionary,
            "hardware": self.hardware.model_dump(),
            "n_spikes": self.n_spikes,
            "settings": self.settings.to_json(),
        }
        arrays = prefixed("signals", signal_arrays) | prefixed("dictionary", dictionary_arrays)
        return header, arrays | prefixed("drive", vars(self.drive) if self.drive else {})

    @classmethod
    def from_arrays(cls, header: dict[str, Any], arrays: Arrays) -> "Task":
        """The inverse of `to_arrays`."""
        drive = nested("drive", arrays)
        return cls(
            Signals.from_arrays(header["signals"], nested("signals", arrays)),
            Dictionary.from_arrays(header["dictionary"], nested("dictionary", arrays)),
            parse_hardware(header["hardware"], "of the run"),
            header["n_spikes"],
            Settings.of(**header["settings"]),
            Drive(**drive) if drive else None,
        )


def make_task(
    signals: Any,
    dictionary: Any,
    hardware: PathLike | Hardware,
    n_spikes: int | None,
    *,
    limit: int | None = None,
    nonnegative: bool | None = None,
    gain: Floats | None = None,
    basis: Floats | None = None,
    weight_bits: int | None = None,
    ladder_levels: int | None = None,
    delay_steps: int | None = None,
    **settings: Any,
) -> Task:
    """Load and check the arguments of `neuromatch.deploy`."""
    chosen = Settings.of(**settings)
    target = load_hardware(hardware).updated(
        precision=_given(weight_bits=weight_bits, ladder_levels=ladder_levels),
        timing=_given(delay_steps=delay_steps),
    )
    atoms = load_dictionary(DEFAULT_DICTIONARY if dictionary is None else dictionary)
    if gain is not None or nonnegative not in (None, atoms.nonnegative):
        # The stored statistics describe another code.
        atoms = replace(atoms, rank_quantiles=None, **_given(gain=gain, nonnegative=nonnegative))
    if n_spikes is None:
        n_spikes = atoms.n_spikes or DEFAULT_SPIKES
    check_spikes(n_spikes)

    drive = None if basis is None else _drive(signals, basis)
    loaded = load_signals(signals if drive is None else drive.coefficients @ drive.basis, atoms).take(limit)
    check_spikes(n_spikes, len(loaded))
    if drive is not None:
        drive = Drive(drive.coefficients[: len(loaded)], drive.basis)
    return Task(loaded, atoms, target, int(n_spikes), chosen, drive)


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _drive(coefficients: Any, basis: Floats) -> Drive:
    drive = Drive(as_rows(coefficients, "the coefficients"), as_rows(basis, "the basis"))
    if drive.coefficients.shape[1] != len(drive.basis):
        raise InputError(
            f"each signal has {drive.coefficients.shape[1]:,} coefficients, but the basis has "
            f"{len(drive.basis):,} rows. Give one row of the basis for each coefficient."
        )
    return drive
