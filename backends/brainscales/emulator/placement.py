"""Put a PyNN network on the emulated chip, and refuse what the real one would not take."""

from dataclasses import dataclass

import numpy as np

from neuromatch.base.types import Floats, Ints
from neuromatch.errors import DoesNotFitError, InputError

from ...emulation import Netlist
from ...emulation.refusals import not_offered
from ..chip import Chip
from ..embedded.routing import Router

RECEPTORS = ("excitatory", "inhibitory")
_VOLTAGES = ("v_rest", "v_reset", "v_thresh", "e_rev_E", "e_rev_I")


@dataclass(frozen=True, eq=False)
class Synapses:
    """(synapses,) physical synapses of one sign; `copy` numbers those that share one connection."""

    source: Ints
    target: Ints
    copy: Ints
    steps: Ints


@dataclass(frozen=True, eq=False)
class Placement:
    """A network as the chip holds it. Arrays are (cells,), spike sources included.

    Attributes:
        circuits: neuron circuits merged into each cell; 0 for a spike source.
        place: a neuron's first circuit, in order of creation. Sources are numbered after all circuits.
        parameters: PyNN's, rounded to the DAC's steps.
        synapses: excitatory and inhibitory.
        labels: the events that the input link sends for each spike of a source, one for each half it reaches.
    """

    circuits: Ints
    place: Ints
    parameters: dict[str, Floats]
    synapses: tuple[Synapses, ...]
    labels: Ints


def place(
    netlist: Netlist, chip: Chip, name: str, capacity: int, weight_step: tuple[float, float]
) -> Placement:
    """Map `netlist` to the `capacity` circuits of the chip called `name`."""
    circuits = np.zeros(netlist.n_cells, np.int64)
    model = "IF_cond_exp" if chip.conductance else "IF_curr_exp"
    for group in netlist.groups:
        if group.is_source:
            continue
        if group.model != model:
            raise InputError(f"{name} has {chip.synapse} synapses, so no {group.model}. Use {model}.")
        for option in group.options.keys() - {"circuits"}:
            raise not_offered(f"{option} for {group.label}", ["circuits"])
        circuits[group.cells] = merged = group.options.get("circuits", 1)
        if merged not in chip.array.merged_circuits:
            raise DoesNotFitError(
                f"{group.label} has {merged} circuits per neuron; {name} takes {chip.array.merged_circuits}."
            )
    if circuits.sum() > capacity:
        raise DoesNotFitError(
            f"the network needs {circuits.sum():,} neuron circuits; {name} has {capacity:,}. Use fewer "
            "neurons."
        )
    first = np.where(circuits > 0, np.cumsum(circuits) - circuits, capacity + np.cumsum(circuits == 0))
    for step in weight_step:
        _require("the weight step", np.array([step]), chip.limits.weight_step, name)
    synapses = tuple(
        _synapses(netlist, chip, name, *pair) for pair in zip(RECEPTORS, weight_step, strict=True)
    )
    parameters = _parameters(netlist, chip, name, circuits > 0)
    placement = Placement(circuits, first, parameters, synapses, _labels(first, synapses, chip.router))
    _check_rows(placement, chip, name)
    if chip.router:
        _check_route(placement, chip.router, name)
    return placement


def _require(what: str, values: Floats, span: tuple[float, float], name: str) -> None:
    outside = values[~((values >= span[0] - 1e-9) & (values <= span[1] + 1e-9))]
    if len(outside):
        raise DoesNotFitError(
            f"{what} is {outside[0]:g}; {name} reaches {span[0]:g} to {span[1]:g}. Choose a value in that "
            "range."
        )


def nearest_setting(key: str, values: Floats, chip: Chip) -> Floats:
    """The values of the PyNN parameter `key` that the chip's DACs can give."""
    limits = chip.limits
    if key in _VOLTAGES:
        return limits.nearest_voltage(values)
    if key.startswith(("tau_m", "tau_syn")):
        return limits.nearest_time_constant(values, limits.tau_m_ms if key == "tau_m" else limits.tau_syn_ms)
    return values


def _parameters(netlist: Netlist, chip: Chip, name: str, is_neuron: np.ndarray) -> dict[str, Floats]:
    limits = chip.limits
    spans = dict.fromkeys(_VOLTAGES[: 5 if chip.conductance else 3], limits.voltage_mv)
    spans |= {"tau_m": limits.tau_m_ms, "tau_syn_E": limits.tau_syn_ms, "tau_syn_I": limits.tau_syn_ms}
    spans |= {"tau_refrac": limits.refractory_ms, "cm": limits.cm_nf, "i_offset": (0, 0)}
    parameters = {}
    for key, span in spans.items():
        values = netlist.column(key, missing=span[0])
        _require(key, values[is_neuron], span, name)
        parameters[key] = nearest_setting(key, values, chip)
    return parameters


def _synapses(netlist: Netlist, chip: Chip, name: str, receptor: str, step: float) -> Synapses:
    """A weight beyond one synapse's range takes several."""
    sign = -1 if receptor == "inhibitory" and not chip.conductance else 1
    parts = [np.empty((3, 0), np.int64)]
    for connections in netlist.connections:
        if connections.receptor != receptor:
            continue
        if not (sign * connections.weight >= 0).all():
            raise InputError(f"{connections.label}: an {receptor} weight has the wrong sign. Negate it.")
        if not np.allclose(connections.delay_ms, chip.links.delay_ms):
            raise DoesNotFitError(
                f"{connections.label}: delays on {name} are fixed, at {chip.links.delay_ms:g} ms. Leave "
                "them out."
            )
        steps = np.rint(sign * connections.weight / step)
        parts.append(np.array([connections.source, connections.target, steps], np.int64))
    source, target, steps = np.concatenate(parts, axis=1)
    top = chip.array.top_weight
    copies = np.maximum(-(-steps // top), 1)
    if copies.max(initial=0) > chip.array.rows * max(chip.array.merged_circuits):
        raise DoesNotFitError(
            f"a weight of {steps.max():,} steps is beyond all synapses of a neuron. Lower it."
        )
    own = np.repeat(np.arange(len(steps)), copies)
    copy = np.arange(len(own)) - (np.cumsum(copies) - copies)[own]
    return Synapses(source[own], target[own], copy, np.minimum(steps[own] - copy * top, top))


def _check_rows(placement: Placement, chip: Chip, name: str) -> None:
    """The sign belongs to a row, and a row runs across a whole block of neurons."""
    array, cells = chip.array, len(placement.place)
    excitatory, inhibitory = (np.bincount(each.source, minlength=cells) > 0 for each in placement.synapses)
    if array.dale and (both := np.count_nonzero(excitatory & inhibitory)):
        raise DoesNotFitError(
            f"{both:,} sources both excite and inhibit; on {name} each has one sign. Use a copy for each "
            "sign."
        )
    block = placement.place // array.block_neurons
    rows = np.zeros(block[placement.circuits > 0].max(initial=0) + 1, np.int64)
    for synapses in placement.synapses:
        if array.shared_drivers:
            drivers = np.zeros((len(rows), cells), np.int64)
            np.maximum.at(drivers, (block[synapses.target], synapses.source), synapses.copy + 1)
            rows += drivers.sum(axis=1)
        else:
            fan_in, most = np.bincount(synapses.target, minlength=cells), np.zeros_like(rows)
            used = np.flatnonzero(fan_in)
            np.maximum.at(most, block[used], -(-fan_in[used] // placement.circuits[used]))
            rows += most
    if rows.max() > array.rows:
        raise DoesNotFitError(
            f"a block of neurons needs {rows.max():,} synapse rows; {name} has {array.rows:,}. "
            "Use fewer inputs per neuron, or merge circuits where the chip can."
        )


def _labels(place: Ints, synapses: tuple[Synapses, ...], router: Router | None) -> Ints:
    if router is None:
        return np.ones(len(place), np.int64)
    reached = np.zeros((len(place), place.max(initial=0) // router.columns + 1), bool)
    for each in synapses:
        reached[each.source, place[each.target] // router.columns] = True
    return np.asarray(np.maximum(reached.sum(axis=1), 1))


def _check_route(placement: Placement, router: Router, name: str) -> None:
    circuits, (excitatory, inhibitory) = placement.circuits, placement.synapses
    address = np.where(circuits > 0, placement.place, -np.cumsum(circuits == 0))
    source, target = np.r_[excitatory.source, inhibitory.source], np.r_[excitatory.target, inhibitory.target]
    sign = np.arange(len(source)) >= len(excitatory.source)
    if refusal := router.refusal(
        router.demands(address[source], address[target], sign, 1 / circuits[target])
    ):
        raise DoesNotFitError(
            f"{name} cannot route the network: {refusal}. Use fewer or smaller weights, or let the neurons "
            "of a half share their sources."
        )
