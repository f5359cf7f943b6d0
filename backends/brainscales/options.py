"""The options of the analog backend. `--help` imports this, so it must stay light."""

from pathlib import Path

from neuromatch.base.limits import positive_integer
from neuromatch.base.plugins import Option
from neuromatch.errors import InputError


def _chip_or_host(value: object) -> str:
    if not isinstance(value, str) or value not in ("chip", "host"):
        raise InputError(f"unknown --argmax {value!r}. Use chip or host.")
    return value


OPTIONS = (
    Option(
        "refresh",
        None,
        lambda value: positive_integer(value, "the refresh interval"),
        "Spikes between the host's updates of the residual.",
        "R",
        int,
    ),
    Option(
        "argmax",
        None,
        _chip_or_host,
        "Who picks the winner: the chip, by its first spike, or the host, among the 8 earliest.",
        "chip|host",
    ),
    Option("calibrate", True, bool, "Measure the chip first (default)."),
    Option(
        "calibration",
        None,
        lambda path: str(Path(path)),
        "Keep the calibration in this file, or reuse it from there.",
        "FILE",
    ),
)
