"""Choose the neurons that race: the most exact ones that the router can connect.

Exported scripts embed this file, so it imports only NumPy and the standard library.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..corrections import Calibration
from ..design import Array, Design
from ..routing import RoutingError
from ..wiring import fixed_steps, make_circuit, route_refusal


def expected_errors(design: Design, scale: Array, error: Array) -> Array:
    """Each neuron's `error`, and its weights': a strong one's are coarse, a weak one's may be clipped."""
    weights = np.abs(design.weights["pixels>match"][::2].astype(float))
    largest = np.sort(weights, axis=0)[-8:].mean(axis=1)
    clipped = np.maximum(largest[:, None] - design.top_weight / scale.max(axis=0), 0)
    variance = (clipped**2).sum(axis=0) / len(weights) + 1 / (12 * scale.min(axis=0) ** 2)
    return np.asarray(np.sqrt(error**2 + variance / design.unit_weight**2))


def choose_neurons(design: Design, calibration: Calibration, preferred: Array) -> Calibration:
    """`calibration` with the first of the `preferred` neurons whose connections can be routed together."""
    width = len(calibration.neurons)
    chosen = preferred[:width].tolist()
    # A neuron's spikes can take one bus only, so too many from the same columns overfill it.
    if design.refresh > 1 and (refusal := _refusal(design, calibration, chosen)):
        chosen = []
        for neuron in preferred.tolist():
            if len(chosen) < width and not _refusal(design, calibration, [*chosen, neuron]):
                chosen.append(neuron)
        if len(chosen) < width:
            raise RoutingError(f"only {len(chosen)} of {width} channels can be routed: with all, {refusal}")
    return replace(calibration, neurons=np.array(chosen))


@lru_cache(maxsize=2)
def nominal_calibration(design: Design) -> Calibration:
    """The data sheet's values, on neurons that the router can connect. Do not change the result."""
    preferred = np.arange(design.sizes["match"])
    if design.router and design.refresh > 1:
        # Dealt over one group on each bus, they mostly route at the first try.
        columns = design.router["group_columns"]
        preferred = np.lexsort((preferred % columns, preferred // (columns * design.router["buses"])))
    return choose_neurons(design, Calibration.nominal(design), preferred)


def _refusal(design: Design, calibration: Calibration, chosen: list[int]) -> str | None:
    """The router's answer if only the first channels have a neuron, and the input has no synapses yet."""
    neuron = np.resize(chosen, len(calibration.neurons))
    weights = fixed_steps(design, replace(calibration, neurons=neuron), 0)
    for name, matrix in weights.items():
        if name.startswith("match>"):
            matrix[len(chosen) :] = 0
        if name.endswith(">match"):
            matrix[:, len(chosen) :] = 0
    return route_refusal(design, make_circuit(design, weights, design.output, neuron))
