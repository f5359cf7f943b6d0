"""What an engine is given, whatever the circuit."""

from typing import Any, Protocol

from ...base.types import Arrays
from ...network.streaming import Streamable


class Workload(Streamable, Protocol):
    """A program and its input spikes, and nothing else of a plan: no reference, and no float."""

    def lane(self, index: int) -> "Workload":
        """One lane alone, on the same timetable."""

    def worst_case(self, lanes: int) -> "Workload":
        """One slot of this many lanes, each with the busiest signal."""

    def to_arrays(self) -> tuple[dict[str, Any], Arrays]:
        """Plain data for another process, which `catalogue.restore_workload` reads."""
