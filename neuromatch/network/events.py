"""What an engine emits."""

from dataclasses import dataclass

from ..base.types import Floats, Ints


@dataclass(frozen=True, eq=False)
class Events:
    """Output spikes, in any order.

    Attributes:
        neuron: (events,) index of the recorded cell.
        time_ms: (events,) model time in milliseconds.
        run_id: names the program and input that gave these events, where known.
    """

    neuron: Ints
    time_ms: Floats
    run_id: str | None = None
