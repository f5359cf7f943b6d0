"""Put a difference from the integer reference into words."""

from ...network.events import Events
from ...planning.plan import Divergence, Identity

JITTER = 0.1
"""In ticks: far above the jitter of floats and spreadsheets, far below a real delay."""

Spike = tuple[int, float]
"""A neuron, and a time in ms."""


def divergence_of(
    signal: int, rank: int, expected: Spike | None, observed: Spike | None, also_right: bool = False
) -> Divergence:
    """Name a difference; `also_right` says that the expected spike came too."""
    if observed is None:
        kind, detail = "missing spike", f"expected {_words(expected)}"
    elif expected is None:
        kind, detail = "extra spike", _words(observed)
    elif also_right:
        kind, detail = "extra spike", f"{_words(observed)}, beside the expected {_words(expected)}"
    else:
        timing = "late spike" if observed[1] > expected[1] else "early spike"
        kind = timing if observed[0] == expected[0] else "wrong neuron"
        detail = f"expected {_words(expected)}, found {_words(observed)}"
    message = f"signal {signal}, rank {rank}: {kind}; {detail}."
    (expected_neuron, expected_ms), (neuron, time_ms) = expected or (None, None), observed or (None, None)
    return Divergence(signal, rank, kind, expected_neuron, expected_ms, neuron, time_ms, message)


def identity_of(identical: int, divergence: Divergence | None, stray: Events, foreign: bool) -> Identity:
    """The answer. `stray` events belong to no signal; `foreign` says that hardly any of plenty agree."""
    failures = [f"First divergence: {divergence.message}"] if divergence else []
    if len(stray.neuron):
        first = stray.time_ms.argmin()
        failures.append(
            f"Events outside the run's neurons or time: {len(stray.neuron):,}. The first is an extra "
            f"spike of {_words((int(stray.neuron[first]), float(stray.time_ms[first])))}."
        )
    if foreign:
        failures.append(
            "Hardly a spike agrees: these events may come from another run, or be in other units."
        )
    return Identity(identical, divergence, tuple(failures))


def _words(spike: Spike | None) -> str:
    return f"neuron {spike[0]} at {spike[1]:.12g} ms" if spike else "none"
