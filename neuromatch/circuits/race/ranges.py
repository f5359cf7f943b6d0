"""The proof that the race stays within a target's capacity and integer ranges."""

from ...hardware.description import Hardware
from ...network.pynn_network import Circuit
from ...quantize.program import Program
from ..common.ranges import largest_weight, require_ranges
from .reference import Race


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
        "largest_weight": largest_weight(circuit),
        "largest_input_per_tick": _largest_input(program),
        "most_ties": race.most_ties,
    }
    require_ranges(hardware, len(program.gain), circuit, found)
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
