"""What an exported script says about its own run, in the `origin.json` beside its events."""

import json
from pathlib import Path
from typing import Any

ORIGIN = "origin.json"
FORMAT_VERSION = 1


def read_origin(folder: Path, run_id: str) -> tuple[str, dict[str, Any]]:
    """Return a clause on whether hardware ran, and report sections as in `Outcome.details`.

    The file comes from another machine, so whatever is missing, malformed or about another run is left out.
    """
    origin = read_record(folder / ORIGIN, FORMAT_VERSION)
    if origin.get("run_id", run_id) != run_id:
        origin = {}
    details = {
        name: origin[name] for name in ("software", "provenance") if isinstance(origin.get(name), dict)
    }
    for name in "notes", "failures":
        if isinstance(origin.get(name), list):
            details[name] = [printable(text) for text in origin[name]]
    if not isinstance(origin.get("hardware"), bool):
        return "its script did not say whether hardware ran", details
    return (
        f"its script reports that {'hardware ran' if origin['hardware'] else 'no hardware was used'}",
        details,
    )


def read_record(path: Path, newest_version: int) -> dict[str, Any]:
    """A JSON object in a known format version; empty if it cannot be read as one."""
    try:
        record = json.loads(path.read_bytes(), parse_constant=str)
        return dict(record) if record["format_version"] <= newest_version else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def printable(text: Any) -> str:
    """`text` without the control characters that a terminal would obey."""
    return "".join(filter(str.isprintable, str(text)))
