"""Divide one lane among cores: neurons per core, the length of a tick, and the input queue."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from neuromatch.backend import DigitalPlan
from neuromatch.base.types import Ints
from neuromatch.network.pynn_network import Cells

from ..chip import Chip
from .core_load import CoreLoad, LoadModel, core_sizes
from .memory import QUEUE_SLOT_BYTES, RING_TICKS, queue_slots
from .resources import Need, first_unmet, one_core_needs, refusal, shared_needs

_FEWER_ATOMS = "Use fewer atoms."


@dataclass(frozen=True)
class Division:
    """One lane divided among cores.

    Attributes:
        loads: by population.
        time_scale_factor: ticks last this many times their model time.
        input_queue: slots in each core's queue of packets.
        in_pieces: whether each core has a PyNN population of its own.
    """

    loads: dict[str, CoreLoad]
    time_scale_factor: int
    input_queue: int
    in_pieces: bool

    @property
    def cores(self) -> int:
        """The cores of one lane."""
        return sum(load.cores for load in self.loads.values())

    @property
    def sdram(self) -> Ints:
        """(cores,) bytes, with the least that the buffers need."""
        return np.concatenate([load.sdram_by_core + load.buffer_bytes for load in self.loads.values()])


def divide(plan: DigitalPlan, chip: Chip) -> Division:
    """The fastest clock at which one lane fits the board, and the fewest cores that keep up with it."""
    circuit, in_pieces = plan.circuit, plan.task.dictionary.tiling is not None
    sizes = {cells: core_sizes(cells, in_pieces=in_pieces) for cells in circuit.cells}
    fewest = sum(math.ceil(cells.size / tried[0]) for cells, tried in sizes.items())
    require(plan, [Need("cores", fewest, chip.cores)], _FEWER_ATOMS)
    delay = max(synapses.delay for synapses in circuit.synapses)
    require(plan, [Need("ticks of delay in a ring buffer", delay, RING_TICKS)], "Use fewer --delay-steps.")
    load = cache(LoadModel(circuit, plan.traffic(), in_pieces=in_pieces).load)

    packets = max(load(cells, tried[0]).packets for cells, tried in sizes.items())
    queue = queue_slots(packets, chip.input_queue)
    queue_bytes = queue * QUEUE_SLOT_BYTES

    def within(cells: Cells, instructions: float) -> CoreLoad:
        """The fullest cores that have the memory and meet the deadline, or else the emptiest."""
        for size in sizes[cells]:
            found = load(cells, size)
            if found.instructions <= instructions and found.dtcm_bytes + queue_bytes <= chip.dtcm_bytes:
                break
        return found

    slowest = Division({cells.name: within(cells, math.inf) for cells in sizes}, 0, queue, in_pieces)
    dtcm = max(found.dtcm_bytes for found in slowest.loads.values()) + queue_bytes
    require(plan, shared_needs(chip, slowest.sdram), _FEWER_ATOMS)
    require(plan, one_core_needs(chip, slowest.sdram, dtcm), "Use fewer atoms, and no equal ones.")

    per_tick, factor = chip.instructions_per_ms * plan.timestep_ms, 1
    while True:
        loads = {cells.name: within(cells, factor * per_tick) for cells in sizes}
        division = Division(loads, factor, queue, in_pieces)
        needed = math.ceil(max(found.instructions for found in loads.values()) / per_tick)
        if needed <= factor and first_unmet(shared_needs(chip, division.sdram)) is None:
            return division
        factor = max(needed, factor + 1)


def require(plan: DigitalPlan, needs: list[Need], remedy: str, lanes: int = 1) -> None:
    """Raise unless the board meets the `needs` of this many lanes."""
    if unmet := first_unmet(need._replace(amount=lanes * need.amount) for need in needs):
        subject = f"{lanes:,} lanes of " * (lanes > 1) + f"{len(plan.program.gain):,} atoms"
        raise refusal(subject, unmet, plan.task.hardware.name, remedy)
