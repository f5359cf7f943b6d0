"""Hardware descriptions: what a target can represent, and how far its result may stray."""

import tomllib
from importlib import resources
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from ..base.plugins import backend_class
from ..base.types import PathLike
from ..errors import InputError

FORMAT_VERSION = 1
_BUILT_IN = resources.files("neuromatch_hardware")


class Table(BaseModel):
    """One table of a hardware file. An unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_not_a_number(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, bool) and cls.model_fields[str(info.field_name)].annotation is not bool:
            raise ValueError("true and false are not allowed here")
        return value


class Precision(Table):
    """How finely a unit-length signal is coded. Finer steps cost ticks or integer range."""

    input_steps: int = Field(default=64, ge=1, le=2**20)
    amplitude_steps: int | None = Field(default=None, ge=2, le=2**20)
    ladder_levels: int = Field(default=22, ge=2, le=2**14)
    weight_bits: int | None = Field(default=None, ge=1, le=32)


class Ranges(Table):
    """The largest magnitudes that are exact, in units of the smallest weight."""

    voltage: int = Field(default=2**18, ge=2**8, le=2**44)
    weight: int = Field(default=2**48, ge=1)
    input_per_tick: int = Field(default=2**52, ge=1)


class Timing(Table):
    """The clock of a circuit."""

    timestep_ms: float = Field(default=1.0, ge=1e-6, le=1e3)
    delay_steps: int = Field(default=1, ge=1, le=8)
    flush_cells_per_tick: int = Field(default=4096, ge=1)


class Wave(Table):
    """What the wave circuit trades for ticks."""

    levels: int | None = Field(default=None, ge=1, le=128)
    ladder_loss_db: float = Field(default=0.15, gt=0, le=10)
    input_spikes_per_tick: int = Field(default=16, ge=1)


class Capacity(Table):
    """The largest network that the target takes."""

    neurons: int = Field(default=200_000, ge=1)
    synapses: int = Field(default=50_000_000, ge=1)


class Tolerance(Table):
    """What the verifier accepts; docs/verification.md defines each measure."""

    max_loss_db: float = Field(ge=0)
    min_choice_ratio: float = Field(ge=0, le=1)
    max_amplitude_error: float = Field(ge=0)
    negligible_energy: float = Field(default=0.01, ge=0, le=1)


class Tolerances(Table):
    """One `Tolerance` for each way of coding amplitude."""

    latency: Tolerance = Tolerance(max_loss_db=0.5, min_choice_ratio=0.9, max_amplitude_error=0.2)
    rank: Tolerance = Tolerance(max_loss_db=1.0, min_choice_ratio=0.9, max_amplitude_error=0.5)

    @field_validator("*", mode="before")
    @classmethod
    def _fill_from_defaults(cls, value: Any, info: ValidationInfo) -> Any:
        default = cls.model_fields[str(info.field_name)].default
        return default.model_dump() | value if isinstance(value, dict) else value


class Hardware(Table):
    """A validated hardware file. The `chip` table belongs to `backend`, which validates it."""

    format_version: Literal[1]
    name: str
    description: str = ""
    backend: str | None = None
    analog: bool = False
    precision: Precision = Precision()
    ranges: Ranges = Ranges()
    timing: Timing = Timing()
    wave: Wave = Wave()
    capacity: Capacity = Capacity()
    tolerance: Tolerances = Tolerances()
    chip: dict[str, Any] = {}

    def updated(self, **tables: dict[str, Any]) -> "Hardware":
        """A validated copy with some keys replaced, as in `updated(precision={"weight_bits": 4})`."""
        return parse_hardware(_merge(self.model_dump(), tables), self.name)

    def to_json(self) -> dict[str, Any]:
        """The content that `parse_hardware` reads. A `wave` table of defaults is left out."""
        return self.model_dump(exclude={"wave"} if self.wave == Wave() else None)


def hardware_names() -> list[str]:
    """The names of the built-in hardware files."""
    return sorted(
        file.name.removesuffix(".toml") for file in _BUILT_IN.iterdir() if file.name.endswith(".toml")
    )


def load_hardware(source: PathLike | Hardware) -> Hardware:
    """Load a built-in description by name, or a TOML file, which may `extends` a built-in one."""
    if isinstance(source, Hardware):
        return source
    return parse_hardware(_with_base(source), str(source))


def _with_base(source: PathLike) -> dict[str, Any]:
    content = _read_toml(source)
    if "extends" not in content:
        return content
    base = content.pop("extends")
    if base not in hardware_names():
        raise InputError(f"{source}: extends = {base!r} is not one of {', '.join(hardware_names())}.")
    return _merge(_with_base(base), {"name": Path(source).stem, "description": "", **content})


def parse_hardware(content: dict[str, Any], origin: str) -> Hardware:
    """Validate the content of a hardware file; `origin` names it in errors."""
    version = content.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{origin} has format version {version}; this neuromatch reads up to {FORMAT_VERSION}. "
            "Upgrade neuromatch."
        )
    hardware = _validate(Hardware, content, origin, ())
    chip_model = None if hardware.backend is None else backend_class(hardware.backend).chip_model
    _validate(chip_model or Table, hardware.chip, origin, ("chip",))
    return hardware


def _validate(model: type[BaseModel], content: dict[str, Any], origin: str, table: tuple[str, ...]) -> Any:
    try:
        return model.model_validate(content)
    except ValidationError as error:
        # A misspelt key also leaves one missing; the misspelling is the cause.
        problem = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        key = ".".join(map(str, (*table, *problem["loc"])))
        value = "" if isinstance(problem["input"], dict) else f" = {problem['input']!r}"
        reason = problem["msg"].removeprefix("Value error, ")
        cause = {
            "extra_forbidden": f"unknown key {key}",
            "missing": f"{key} is missing",
        }.get(problem["type"], f"{key}{value}: {reason[:1].lower()}{reason[1:]}")
        raise InputError(f"hardware {origin}: {cause}. docs/hardware-files.md lists the keys.") from None


def _read_toml(source: PathLike) -> dict[str, Any]:
    try:
        built_in = str(source) in hardware_names()
        data = (_BUILT_IN / f"{source}.toml").read_bytes() if built_in else Path(source).read_bytes()
        utf16 = data[:2] in (b"\xff\xfe", b"\xfe\xff")
        return tomllib.loads(data.decode("utf-16" if utf16 else "utf-8-sig"))
    except OSError as error:
        raise InputError(
            f"cannot read hardware {source}: {error.strerror}. "
            f"Give a TOML file, or one of {', '.join(hardware_names())}."
        ) from None
    except UnicodeDecodeError:
        raise InputError(f"hardware {source} is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"hardware {source} is not valid TOML: {error}. Correct that line.") from None


def _merge(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _merge(base[key], value) if nested else value
    return merged
