"""Fit a plan to a board by arithmetic alone: neurons per core, the length of a tick, and lanes."""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from neuromatch.circuits.race.plan import RacePlan
from neuromatch.errors import DoesNotFitError
from neuromatch.network.pynn_network import SOURCE, Cells

from ..chip import Chip
from ..embedded.dialect import MOST_NEURONS_PER_CORE
from .core_load import CoreLoad, Traffic, core_load, power_of_two

_CORE_SIZES = (MOST_NEURONS_PER_CORE, 192, 160, 136, 112, 96, 80, 64, 48, 32)
_QUEUE_SLOT_BYTES = 4
_FEWER_ATOMS = "Use fewer atoms."


@dataclass(frozen=True)
class Division:
    """One lane divided among cores.

    Attributes:
        loads: by population.
        time_scale_factor: ticks last this many times their model time.
        input_queue: slots in each core's queue of packets.
    """

    loads: dict[str, CoreLoad]
    time_scale_factor: int
    input_queue: int

    @property
    def cores(self) -> int:
        """The cores of one lane."""
        return sum(load.cores for load in self.loads.values())


def fit_to_board(plan: RacePlan, chip: Chip) -> RacePlan:
    """Give a one-lane plan the lanes that its task asks for, and its real-time budget and estimates."""
    division = divide(plan, chip)
    lanes, most_lanes = _choose_lanes(plan, chip, division)
    real_time = _real_time(plan, chip, division)
    notes = [*plan.findings["notes"]]
    if division.time_scale_factor > 1:
        notes.append(
            f"On a board this network runs {division.time_scale_factor} times slower than its model time "
            "(time_scale_factor), so that every core keeps up."
        )
    if division.input_queue > chip.input_queue:
        notes.append(
            f"{real_time['most_packets_in_a_tick']:,} packets can reach a core in one tick, so its input "
            f"queue is enlarged from {chip.input_queue:,} to {division.input_queue:,}."
        )
    # Replacing the lanes would throw away the circuit that has just been built.
    fitted = plan if lanes == plan.lanes else replace(plan, lanes=lanes)
    estimates = {"most_lanes": most_lanes, **_estimates(fitted, chip, division)}
    fitted.findings.update(real_time=real_time, board_estimates=estimates, notes=notes)
    return fitted


def divide(plan: RacePlan, chip: Chip) -> Division:
    """The fastest clock at which one lane fits the board, and the fewest cores that keep up with it."""
    populations = plan.circuit.cells
    fewest = sum(math.ceil(cells.size / _sizes(cells)[0]) for cells in populations)
    _require(plan, "cores", fewest, chip.cores, _FEWER_ATOMS)
    traffic = Traffic.of(plan)

    @cache
    def load(cells: Cells, size: int) -> CoreLoad:
        return core_load(plan, traffic, cells, size)

    packets = max(load(cells, _sizes(cells)[0]).packets for cells in populations)
    queue = max(chip.input_queue, power_of_two(packets + 1))
    queue_bytes = queue * _QUEUE_SLOT_BYTES

    def within(cells: Cells, instructions: float) -> CoreLoad:
        """The fullest cores that have the memory and meet the deadline, or else the emptiest."""
        for size in _sizes(cells):
            found = load(cells, size)
            if found.instructions <= instructions and found.dtcm_bytes + queue_bytes <= chip.dtcm_bytes:
                break
        return found

    slowest = Division({cells.name: within(cells, math.inf) for cells in populations}, 0, queue)
    dtcm = max(found.dtcm_bytes for found in slowest.loads.values()) + queue_bytes
    _require(plan, "bytes of DTCM on one core", dtcm, chip.dtcm_bytes, "Use fewer atoms, and no equal ones.")
    for what, amount, limit in _needs(chip, slowest):
        _require(plan, what, amount, limit, _FEWER_ATOMS)

    per_tick, factor = chip.instructions_per_ms * plan.timestep_ms, 1
    while True:
        loads = {cells.name: within(cells, factor * per_tick) for cells in populations}
        division = Division(loads, factor, queue)
        needed = math.ceil(max(found.instructions for found in loads.values()) / per_tick)
        if needed <= factor and all(amount <= limit for _, amount, limit in _needs(chip, division)):
            return division
        factor = max(needed, factor + 1)


def _sizes(cells: Cells) -> list[int]:
    """The numbers of cells per core worth trying, from the most; each divides the population evenly."""
    if cells.role == SOURCE:
        return [cells.size]
    cores = sorted({math.ceil(cells.size / size) for size in _CORE_SIZES})
    return [math.ceil(cells.size / count) for count in cores]


def _needs(chip: Chip, division: Division) -> list[tuple[str, int, int]]:
    """What one lane takes of each of the board's resources, and how much there is."""
    sdram = 0
    for load in division.loads.values():
        if load.sdram_bytes > chip.sdram_bytes:
            return [("bytes of SDRAM on one chip", load.sdram_bytes, chip.sdram_bytes)]
        # A core cannot straddle chips, so it takes a whole share of one.
        sdram += load.cores * (chip.sdram_bytes // (chip.sdram_bytes // load.sdram_bytes))
    return [
        ("cores", division.cores, chip.cores),
        ("bytes of SDRAM", sdram, chip.chips * chip.sdram_bytes),
        # A router needs at most one entry for each core that sends.
        ("routing entries at worst", division.cores, chip.routing_entries),
    ]


def _require(plan: RacePlan, what: str, amount: int, limit: int, remedy: str, lanes: int = 1) -> None:
    if amount > limit:
        subject = f"{lanes:,} lanes of " * (lanes > 1) + f"{len(plan.program.gain):,} atoms"
        raise DoesNotFitError(
            f"{subject} need {amount:,} {what}; {plan.task.hardware.name} has {limit:,}. {remedy}"
        )


def _choose_lanes(plan: RacePlan, chip: Chip, division: Division) -> tuple[int, int]:
    """The lanes to use, and the most that fit."""
    needs, asked = _needs(chip, division), plan.task.settings.lanes
    most = min(limit // amount for _, amount, limit in needs)
    if isinstance(asked, str):
        with_spare = max(1, (chip.cores - chip.spare_cores) // division.cores)
        return min(most, with_spare, len(plan.task.signals)), most
    for what, amount, limit in needs:
        _require(plan, what, asked * amount, limit, f"Use --lanes auto, or at most {most:,}.", asked)
    return asked, most


def _real_time(plan: RacePlan, chip: Chip, division: Division) -> dict[str, Any]:
    loads, factor = division.loads, division.time_scale_factor
    available = int(chip.instructions_per_ms * plan.timestep_ms * factor)
    busiest = max(loads, key=lambda name: loads[name].instructions)
    neurons = [cells.name for cells in plan.circuit.cells if cells.role != SOURCE]
    return {
        "time_scale_factor": factor,
        "busiest_population": busiest,
        "worst_load_percent": round(100 * loads[busiest].instructions / available, 1),
        "instructions_available": available,
        "assumed_cycles_per_instruction": chip.cycles_per_instruction,
        "most_instructions_in_a_tick": {name: load.instructions for name, load in loads.items()},
        "most_packets_in_a_tick": max(load.packets for load in loads.values()),
        "most_synaptic_events_in_a_tick": max(load.synaptic_events for load in loads.values()),
        "input_queue": division.input_queue,
        "neurons_per_core": {name: loads[name].neurons_per_core for name in neurons},
        "cores_per_lane": division.cores,
    }


def _estimates(plan: RacePlan, chip: Chip, division: Division) -> dict[str, float]:
    """Speed and energy while the network runs. Mapping, loading and reading back are not counted."""
    signals = len(plan.task.signals)
    seconds = plan.duration_ms * division.time_scale_factor / 1000
    instructions = sum(load.instructions_per_signal for load in division.loads.values())
    busy_ms = instructions / chip.instructions_per_ms * plan.n_slots * plan.lanes / signals
    return {
        "seconds_running": round(seconds, 3),
        "signals_per_second": signals / seconds,
        "millijoules_per_signal_above_idle": busy_ms * chip.busy_core_watts,
        "idle_watts": chip.idle_watts,
        "idle_millijoules_per_signal": 1000 * chip.idle_watts * seconds / signals,
    }
