"""The options of the analog backend. `--help` imports this, so it must stay light."""

from pathlib import Path

from neuromatch.base.limits import positive_integer
from neuromatch.base.plugins import Option

OPTIONS = (
    Option(
        "refresh",
        None,
        lambda value: positive_integer(value, "the refresh interval"),
        "Spikes between the host's updates of the residual.",
        "R",
        int,
    ),
    Option("host_argmax", False, bool, "Let the host choose among the 8 earliest spikes, at refresh 1."),
    Option("calibrate", True, bool, "Measure the chip first (default)."),
    Option(
        "calibration",
        None,
        lambda path: str(Path(path)),
        "Keep the calibration in this file, or reuse it from there.",
        "FILE",
    ),
)
