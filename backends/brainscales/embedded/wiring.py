"""Fold a calibration into a design's weights, which gives the circuit that one pass loads.

Exported scripts embed this file, so it imports only NumPy and the standard library.
"""

import numpy as np

from neuromatch.network.pynn_network import GATE, INTEGRATOR, SOURCE, Cells, Circuit, Synapses

from .corrections import Calibration
from .design import GATES, UP, Array, Design
from .pruning import prune, synapses_for
from .routing import Demand, Router, RoutingError

_ROUTABLE_ROWS = 0.7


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
        synapses = synapses_for(np.maximum(sign * weights, 0), design.top_weight)
        if design.array["shared_drivers"]:
            rows += synapses.max(axis=1).sum()
        else:
            rows += np.ceil(synapses.sum(axis=0).max() / design.merged)
    return int(rows)


def demands_of(design: Design, router: Router, circuit: Circuit) -> list[Demand]:
    """What `circuit` asks of the router. Neurons take the chip's circuits in order of creation."""
    address, merged, neurons, sources = {}, {"match": design.merged}, 0, 0
    for cells in circuit.cells:
        if cells.role == SOURCE:
            address[cells.name], sources = -1 - sources - np.arange(cells.size), sources + cells.size
        else:
            address[cells.name] = neurons + merged.get(cells.name, 1) * np.arange(cells.size)
            neurons += merged.get(cells.name, 1) * cells.size
    connections = [
        (
            address[each.pre][each.source],
            address[each.post][each.target],
            each.weight < 0,
            synapses_for(each.weight, design.top_weight) / merged.get(each.post, 1),
        )
        for each in circuit.synapses
    ]
    return router.demands(*map(np.concatenate, zip(*connections, strict=True)))


def route_refusal(design: Design, circuit: Circuit) -> str | None:
    """Why the chip's router would refuse `circuit`, as a clause; None if it routes or there is no router."""
    if design.router is None:
        return None
    router = Router(**design.router)
    return router.refusal(demands_of(design, router, circuit))


def require_route(design: Design, circuit: Circuit) -> None:
    """Raise `RoutingError` before the vendor's software would."""
    if refusal := route_refusal(design, circuit):
        raise RoutingError(f"the network cannot be routed: {refusal}")


def within_synapses(steps: Array, change: Array, top: int) -> Array:
    """`steps` with `change` added to their size, but only as far as each keeps its number of synapses."""
    most = top * synapses_for(steps, top)
    return np.asarray(np.sign(steps) * np.clip(np.abs(steps) + change, most - top + 1, most))


def pass_circuit(design: Design, calibration: Calibration, index: int) -> Circuit:
    """The circuit of one of the design's `networks`."""
    weights = pass_steps(design, calibration, index)
    if design.array["dale"]:
        pixels = weights["pixels>match"]
        copies = np.maximum(pixels, 0), np.minimum(pixels, 0)
        weights["pixels>match"] = np.stack(copies, axis=1).reshape(-1, pixels.shape[1])
    return make_circuit(design, weights, design.output, calibration.neurons)


def pass_steps(design: Design, calibration: Calibration, index: int) -> dict[str, Array]:
    """The whole (senders, receivers) weights of each projection of that circuit, by place."""
    weights, top = fixed_steps(design, calibration, index), design.top_weight
    width, network = len(design.pass_channels(index)), index // design.mirrors
    neuron = calibration.neurons[:width]
    wanted = design.pass_weights(index) * calibration.trim[network, :, :width]
    others = [matrix for name, matrix in weights.items() if name.endswith(">match")]
    # Large weights take several synapses while there are rows for them, and are clipped otherwise.
    for most in (np.inf, 2 * top, top):
        pixels = whole_steps(wanted, calibration.scale[:, neuron], calibration.offset[:, neuron], top, most)
        if design.router or rows_needed(design, [*others, pixels]) <= design.array["rows"]:
            break
    if design.router:
        pixels = _pruned(
            design, Router(**design.router), weights, pixels, neuron, calibration.scale[0, neuron]
        )
    nudge = calibration.nudge[network, :, :width]
    weights["clock>match"][UP] = within_synapses(weights["clock>match"][UP], nudge[0], top)
    return {**weights, "pixels>match": within_synapses(pixels, nudge[1:], top)}


def fixed_steps(design: Design, calibration: Calibration, index: int) -> dict[str, Array]:
    """As `pass_steps`, but only the weights that cannot be pruned: all but the input's."""
    channel = design.pass_channels(index)
    neuron = calibration.neurons[: len(channel)]
    wanted = {"clock>match": design.weights["clock>match"][:, channel]}
    if design.refresh > 1:
        wanted["match>match"] = np.diag(calibration.reset[neuron])
        wanted["stop>match"] = design.weights["stop>match"]
        wanted["burst>match"] = design.weights["burst>match"] * calibration.latch[:, None]
    correction = calibration.scale[:, neuron], calibration.offset[:, neuron], design.top_weight
    weights = {name: whole_steps(matrix, *correction) for name, matrix in wanted.items()}
    weights["clock>match"][UP] = calibration.clock[neuron]
    return {**weights, **_gate_weights(design, calibration)}


def _pruned(
    design: Design, router: Router, fixed: dict[str, Array], pixels: Array, neuron: Array, scale: Array
) -> Array:
    """The input weights that fit into what the `fixed` ones leave of each half."""
    clock = fixed["clock>match"]
    steps = np.concatenate([clock, pixels])
    worth = np.concatenate([np.full(clock.shape, np.inf), np.ones(pixels.shape) / scale])
    for demand in demands_of(design, router, make_circuit(design, fixed, design.output, neuron)):
        if (own := neuron * design.merged // router.columns == demand.half).any():
            free = router.free_drivers(demand.internal)
            steps[:, own] = prune(
                router, free, steps[:, own], worth[:, own], design.top_weight, design.merged
            )
    return steps[len(clock) :]


def _gate_weights(design: Design, calibration: Calibration) -> dict[str, Array]:
    weights = {}
    for name, nominal in design.weights.items():
        post = name.split(">")[1]
        if post in GATES:
            factor = calibration.gates[GATES.index(post), : nominal.shape[1]]
            most = design.top_weight * _gate_synapses(design, int((nominal > 0).sum(axis=0).max()))
            inhibition = nominal * calibration.rivalry if name == "match>winner" else nominal
            weights[name] = np.rint(np.where(nominal > 0, np.minimum(nominal * factor, most), inhibition))
    return weights


def _gate_synapses(design: Design, inputs: int) -> int:
    """The most synapses for each of a gate's excitatory inputs."""
    # The inhibition among the winners takes one row for each channel; excitation shares the rest.
    rows = int(design.array["rows"])
    share = (rows - design.sizes["winner"]) // max(inputs, 8)
    if design.router is None:
        return share
    # Groups of sources never share a row, so the router cannot fill them all.
    return min(share, max((int(_ROUTABLE_ROWS * rows) - design.sizes["winner"]) // max(inputs, 8), 2))
