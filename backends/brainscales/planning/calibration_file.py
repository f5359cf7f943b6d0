"""Calibrations on disk: an archive of kind `calibration` with the arrays of `Calibration`.

The header is `identity`. A file from an exported script also has a `run_id`, and its events' `checksums`.
Version 1 has no `nudge` and `synapse_offset`, and was measured for version 1 of the design.
"""

import hashlib
import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from neuromatch.base.storage import atomic_file, nested, read_archive, write_archive
from neuromatch.base.types import Arrays, PathLike
from neuromatch.deployment.folder import DEPLOYMENT, FORMAT_VERSION
from neuromatch.errors import InputError
from neuromatch.planning.task import Task

from ..chip import Chip
from ..embedded.corrections import CALIBRATION_VERSION, Calibration
from ..embedded.design import Design

# What brainscales2.toml asked for when designs had version 1.
_EARLIER_TAU_M_MS = 60.0


def fingerprint(*parts: Any) -> str:
    """Ten hex digits that stand for these arrays and JSON values."""
    digest = hashlib.sha256()
    for part in parts:
        is_array = isinstance(part, np.ndarray)
        digest.update(json.dumps(part.shape if is_array else part, sort_keys=True).encode())
        if is_array:
            digest.update(np.ascontiguousarray(part, "<f4").tobytes())
    return digest.hexdigest()[:10]


def identity(task: Task, refresh: int, design_version: int) -> dict[str, Any]:
    """What a calibration made for `task` says about itself: its chip, and its network."""
    hardware, dictionary = task.hardware, task.dictionary
    facts, precision = Chip.model_validate(hardware.chip).model_dump(), hardware.precision
    steps = precision.input_steps, precision.ladder_levels, precision.weight_bits
    point, routing = facts.pop("operation"), facts.pop("routing")
    # Keys that version 1 did not have must leave its fingerprints as they were.
    if not facts["mismatch"]["synapse_offset_steps"]:
        del facts["mismatch"]["synapse_offset_steps"]
    if design_version == 1:
        del point["peak_weight"]
    settings = point if design_version == 1 else [point, routing], steps, refresh, design_version
    return {
        "hardware": hardware.name,
        "seed": task.settings.seed,
        "chip": f"emulated-{fingerprint(facts, hardware.capacity.neurons, task.settings.seed)}",
        "dictionary": dictionary.name,
        "refresh": refresh,
        "design_version": design_version,
        "network": fingerprint(dictionary.atoms, dictionary.gain, dictionary.nonnegative, *settings),
    }


def checked_calibration(arrays: Arrays, design: Design) -> Calibration:
    """The calibration in these stored arrays; `ValueError` unless it suits `design`, and is finite."""
    try:
        calibration = Calibration.from_arrays(arrays)
    except KeyError as error:
        raise ValueError(f"the calibration has no {error}") from None
    for name, model in vars(Calibration.nominal(design)).items():
        values = getattr(calibration, name)
        if values.shape != model.shape or values.dtype.kind != model.dtype.kind:
            raise ValueError(f"the calibration's {name} does not suit the design")
        if not (np.isfinite(values) | ((values == np.inf) & (name == "error"))).all():
            raise ValueError(f"the calibration's {name} is not finite")
    if len(np.intersect1d(calibration.neurons, np.arange(design.sizes["match"]))) < len(calibration.neurons):
        raise ValueError("the calibration's neurons are not the design's")
    return calibration


@dataclass(frozen=True, eq=False)
class Stored:
    """The content of a calibration file, not yet held against a design."""

    path: Path
    header: dict[str, Any]
    arrays: Arrays

    @classmethod
    def read(cls, path: PathLike) -> "Stored":
        """Read a calibration file, or the calibration in a run folder."""
        path = Path(path)
        file = path / DEPLOYMENT if path.is_dir() else path
        if not file.is_file():
            raise InputError(f"{path} is neither a calibration nor a run. Give one of those, or a new file.")
        if file.name != DEPLOYMENT:
            return cls(path, *read_archive(path, "calibration", CALIBRATION_VERSION))
        header, arrays = read_archive(file, "run", FORMAT_VERSION)
        plan = header.get("plan")
        if not isinstance(plan, dict) or not isinstance(plan.get("calibration"), dict):
            raise InputError(
                f"{path} holds no calibration. Give a calibrated run on brainscales, or a new file."
            )
        return cls(path, plan["calibration"], nested("plan.calibration", arrays))

    @property
    def refresh(self) -> int:
        """The refresh interval that it was made for."""
        refresh = self.header.get("refresh")
        if not isinstance(refresh, int) or refresh < 1:
            raise self._damaged()
        return refresh

    @property
    def design_version(self) -> int:
        """The version of the design that it was made for."""
        version = self.header.get("design_version", 1)
        if not isinstance(version, int) or version < 1:
            raise self._damaged()
        return version

    def check_made_for(self, task: Task, refresh: int) -> None:
        """Refuse a calibration of another chip or network."""
        wanted, found = identity(task, refresh, self.design_version), self.header
        if found.get("chip") != wanted["chip"]:
            other = "an exported script" if found.get("chip") == "external" else f"seed {found.get('seed')}"
            raise InputError(
                f"{self.path} calibrates another chip ({found.get('hardware')}, {other}); this one is "
                f"{wanted['hardware']}, seed {wanted['seed']}. Use the same hardware file and --seed, or a "
                "new file."
            )
        if found.get("network") not in (wanted["network"], self._earlier_network(task, refresh)):
            raise InputError(
                f"{self.path} calibrates another network ({found.get('dictionary')}, refresh "
                f"{self.refresh}); this one is {wanted['dictionary']}, refresh {refresh}. Use the same "
                "atoms, signs, gains, precision and --refresh, or a new file."
            )

    def _earlier_network(self, task: Task, refresh: int) -> str:
        """The fingerprint under the earlier operating point, if the chip's DAC cannot tell the two apart."""
        chip = Chip.model_validate(task.hardware.chip)
        limits, asked = chip.limits, np.array([chip.operation.tau_m_ms, _EARLIER_TAU_M_MS])
        if self.design_version > 1 or asked[1] > limits.tau_m_ms[1]:
            return ""
        if np.ptp(limits.nearest_time_constant(asked, limits.tau_m_ms)):
            return ""
        earlier = task.hardware.updated(chip={"operation": {"tau_m_ms": _EARLIER_TAU_M_MS}})
        return str(identity(replace(task, hardware=earlier), refresh, 1)["network"])

    def calibration(self, design: Design) -> Calibration:
        """The calibration, once it is known to suit `design`."""
        try:
            return checked_calibration(self.arrays, design)
        except ValueError:
            raise self._damaged() from None

    def checksums(self, n_signals: int) -> np.ndarray:
        """Those of the events that an exported script wrote beside this file."""
        sums = self.arrays.get("checksums")
        if sums is None or sums.shape != (n_signals,) or sums.dtype != np.uint64:
            raise self._damaged()
        return sums

    def _damaged(self) -> InputError:
        return InputError(f"{self.path} is damaged. Delete it, and calibrate again.")


def save_calibration(path: PathLike, header: dict[str, Any], calibration: Calibration) -> None:
    """Write a new calibration file."""
    with atomic_file(path) as scratch:
        write_archive(scratch, "calibration", CALIBRATION_VERSION, header, vars(calibration))
