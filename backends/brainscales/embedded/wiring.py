"""Fold a calibration into a design's weights, which gives the circuit that one pass loads.

Exported scripts embed this file, so it imports only NumPy and the standard library.
"""

import numpy as np

from neuromatch.network.pynn_network import GATE, INTEGRATOR, SOURCE, Cells, Circuit, Synapses

from .design import GATES, UP, Array, Calibration, Design


def make_circuit(design: Design, weights: dict[str, Array], output: str, neuron: Array) -> Circuit:
    """Wire whole `weights`, whose rows and columns for `match` stand for the neurons `neuron`.

    Every circuit has all of the design's neurons, so that each keeps its place on the chip.
    """
    roles = {"clock": SOURCE, "pixels": SOURCE, "match": INTEGRATOR}
    sizes = {**design.sizes, "pixels": len(weights["pixels>match"]) if "pixels>match" in weights else 1}
    cells = tuple(Cells(name, roles.get(name, GATE), size) for name, size in sizes.items())
    synapses = []
    for name, matrix in sorted(weights.items()):
        pre, post = name.split(">")[:2]
        source, target = np.nonzero(matrix)
        weight = matrix[source, target].astype(np.int64)
        source, target = (
            neuron[cell] if side == "match" else cell for side, cell in ((pre, source), (post, target))
        )
        synapses.append(Synapses(pre, post, source, target, weight, 1))
    return Circuit(cells, tuple(synapses), output)


def whole_steps(wanted: Array, scale: Array, offset: Array, top: int, most: float = np.inf) -> Array:
    """The (senders, neurons) settings whose effect is nearest to `wanted`; 0 is no synapse at all."""
    negative = wanted < 0
    size = np.abs(wanted) * np.where(negative, scale[1], scale[0])
    added = np.maximum(np.ceil(np.minimum(size, most) / top), 1) * np.where(negative, offset[1], offset[0])
    steps = np.clip(np.rint(size - added), 1, most)
    return np.asarray(np.where(np.abs(steps + added - size) < size, np.sign(wanted) * steps, 0))


def rows_needed(design: Design, inputs: list[Array]) -> int:
    """Synapse rows for `match` neurons with these (senders, neurons) weights."""
    weights, rows = np.concatenate(inputs), 0
    for sign in (1, -1):
        synapses = np.ceil(np.maximum(sign * weights, 0) / design.top_weight)
        if design.array["shared_drivers"]:
            rows += synapses.max(axis=1).sum()
        else:
            rows += np.ceil(synapses.sum(axis=0).max() / design.merged)
    return int(rows)


def pass_circuit(design: Design, calibration: Calibration, index: int) -> Circuit:
    """The circuit of one pass."""
    channel = design.pass_channels(index)
    neuron, top = calibration.neurons[: len(channel)], design.top_weight
    scale, offset = calibration.scale[:, neuron], calibration.offset[:, neuron]
    inputs = {"clock": whole_steps(design.weights["clock>match"][:, channel], scale, offset, top)}
    inputs["clock"][UP] = calibration.clock[neuron]
    weights = {}
    if design.refresh > 1:
        wanted = {
            "match": np.diag(calibration.reset[neuron]),
            "stop": design.weights["stop>match"],
            "burst": design.weights["burst>match"] * calibration.latch[:, None],
        }
        inputs.update({pre: whole_steps(matrix, scale, offset, top) for pre, matrix in wanted.items()})
        weights = _gate_weights(design, calibration)

    pixels = design.pass_weights(index) * calibration.trim[index, :, : len(channel)]
    # Large weights take several synapses while there are rows for them, and are clipped otherwise.
    for most in (np.inf, 2 * top, top):
        inputs["pixels"] = whole_steps(pixels, scale, offset, top, most)
        if rows_needed(design, list(inputs.values())) <= design.array["rows"]:
            break
    if design.array["dale"]:
        copies = np.maximum(inputs["pixels"], 0), np.minimum(inputs["pixels"], 0)
        inputs["pixels"] = np.stack(copies, axis=1).reshape(-1, len(channel))

    weights.update({f"{pre}>match": matrix for pre, matrix in inputs.items()})
    return make_circuit(design, weights, design.output, neuron)


def _gate_weights(design: Design, calibration: Calibration) -> dict[str, Array]:
    # The inhibition among the winners takes one row for each channel; excitation shares the rest.
    free_rows = design.array["rows"] - design.sizes["winner"]
    weights = {}
    for name, nominal in design.weights.items():
        post = name.split(">")[1]
        if post in GATES:
            factor = calibration.gates[GATES.index(post), : nominal.shape[1]]
            most = design.top_weight * (free_rows // max((nominal > 0).sum(axis=0).max(), 8))
            inhibition = nominal * calibration.rivalry if name == "match>winner" else nominal
            weights[name] = np.rint(np.where(nominal > 0, np.minimum(nominal * factor, most), inhibition))
    return weights
