"""The proof that a circuit stays within a target's capacity and integer ranges."""

import numpy as np

from ...errors import DoesNotFitError
from ...hardware.description import Hardware
from ...network.pynn_network import Circuit
from ...quantize.program import Program
from .reference import Race

_CELLS_PER_CHANNEL = 4


def check_capacity(hardware: Hardware, n_atoms: int, *, signed: bool) -> None:
    """Refuse a dictionary that plainly has too many atoms, before any weight is computed."""
    per_atom = _CELLS_PER_CHANNEL * (2 if signed else 1)
    if n_atoms * per_atom > hardware.capacity.neurons:
        raise DoesNotFitError(
            f"{n_atoms:,} atoms need more than {n_atoms * per_atom:,} neurons; {hardware.name} has "
            f"{hardware.capacity.neurons:,}. Use fewer than {hardware.capacity.neurons // per_atom:,} atoms."
        )


def prove_ranges(hardware: Hardware, program: Program, circuit: Circuit, race: Race) -> dict[str, int]:
    """Return the extremes that the circuit reaches, or raise if one is beyond `hardware`.

    Weights, each tick's summed input, and the voltages while a signal loads are bounded for every
    possible signal. Voltages after subtraction depend on the winners, so they are bounded by `race`,
    the exact integer trajectory of the signals to be deployed.
    """
    top = max(int(ladder[0]) for ladder in program.levels)
    peak = max(race.peak, program.ceiling)
    found = {
        # Lowest: held, on the top level, with the most negative correlation.
        "lowest_voltage": program.threshold - peak - top - program.hold,
        # A cell that goes higher fires in that tick.
        "highest_voltage": program.threshold - 1,
        "largest_weight": max(int(np.abs(synapses.weight).max(initial=0)) for synapses in circuit.synapses),
        "largest_input_per_tick": _largest_input(program),
        "most_ties": race.most_ties,
    }
    ranges, capacity = hardware.ranges, hardware.capacity
    fewer_atoms, lower_voltage = "Use fewer atoms.", "Lower ranges.voltage in the hardware file."
    for what, amount, limit, remedy in (
        ("neurons", circuit.n_neurons, capacity.neurons, fewer_atoms),
        ("synapses", circuit.n_synapses, capacity.synapses, fewer_atoms),
        ("voltage steps", program.threshold - found["lowest_voltage"], ranges.voltage, "Use fewer spikes."),
        ("weight steps", found["largest_weight"], ranges.weight, lower_voltage),
        ("input steps in a tick", found["largest_input_per_tick"], ranges.input_per_tick, lower_voltage),
    ):
        if amount > limit:
            raise DoesNotFitError(
                f"{len(program.gain):,} atoms need {amount:,} {what}; {hardware.name} has {limit:,}. {remedy}"
            )
    return found


def _largest_input(program: Program) -> int:
    """A bound on what one receptor of one cell sums in a tick, over the phases of a slot."""
    flush = program.threshold + program.hold
    subtraction = int(abs(program.lateral_weights).max())
    # Either sign of the load is bounded like the whole; it can meet the flush's last autapse.
    loading = program.threshold + program.ceiling
    racing = program.threshold + program.hold + subtraction
    gates = program.n_channels + 1
    return max(flush + subtraction, loading, racing, gates)
