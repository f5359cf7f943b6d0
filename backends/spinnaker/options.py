"""The options of the SpiNNaker backend. `--help` imports this, so it must stay light."""

from typing import Any

from neuromatch.base.limits import positive_integer
from neuromatch.base.plugins import Option


def _lanes(value: Any) -> int | str:
    return "auto" if value == "auto" else positive_integer(value, "lanes, unless it is 'auto',")


OPTIONS = (
    Option(
        "lanes",
        1,
        _lanes,
        "Copies of the network; auto fills the board.",
        "N|auto",
        lambda text: int(text) if text.isdecimal() else text,
    ),
)
