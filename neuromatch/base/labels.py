"""Keys, figures and counts in words, alike in the terminal and on pages."""

from collections.abc import Mapping
from typing import Any

_MOST_ITEMS = 12
_UNITS = {
    "db": "dB",
    "mb": "MB",
    "percent": "%",
    "ms": "ms",
    "us": "µs",
    "mj": "mJ",
    "uj": "µJ",
    "mw": "mW",
    "w": "W",
    "j": "J",
}
_ACRONYMS = {"sdram", "dtcm", "cpu", "dac", "lut"}


def label_of(key: str) -> str:
    """A key of a report in words: "sdram_mb" becomes "SDRAM (MB)"."""
    words = [word.upper() if word in _ACRONYMS else word for word in key.split("_")]
    if len(words) > 1 and words[-1] in _UNITS:
        words[-1] = f"({_UNITS[words[-1]]})"
    return " ".join(words)


def figure_of(value: Any) -> str:
    """A value of a report, rounded for reading."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    if isinstance(value, list | tuple):
        more = f" and {len(value) - _MOST_ITEMS:,} more" if len(value) > _MOST_ITEMS else ""
        return ", ".join(map(figure_of, value[:_MOST_ITEMS])) + more if value else "none"
    if isinstance(value, Mapping):
        return ", ".join(f"{label_of(key)} {figure_of(item)}" for key, item in value.items())
    return str(value)


def counted(number: int, noun: str) -> str:
    """ "1 spike", or "1,024 spikes"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
