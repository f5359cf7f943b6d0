"""What one core of a population must hold, and the most it must do in a tick.

A circuit's traffic says who may send in one tick of each phase. Every core is charged for the most
expensive of those cells, from each population at once.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from neuromatch.base.types import Ints
from neuromatch.network.pynn_network import SOURCE, Cells, Circuit
from neuromatch.network.traffic import Traffic

from ..embedded.dialect import MOST_NEURONS_PER_CORE
from ..embedded.pieces import LINES_PER_SOURCE_CORE
from . import memory
from .inflow import Inflow, membership

# ARM instructions of IF_curr_delta.aplx and of the spike source, rounded up from counts on the firmware
# engine. benchmarks/spinnaker_real_time.py holds the model against those counts.
_PER_TICK = 1150
_PER_NEURON, _PER_RING_SLOT, _PER_NEURON_WITH_INPUT = 97, 16, 9
_PER_SPIKE_SENT, _PER_SOURCE_SPIKE = 50, 135
_PER_PACKET, _PER_ROW, _PER_SYNAPSE = 205, 400, 25

_CORE_SIZES = (MOST_NEURONS_PER_CORE, 192, 160, 136, 112, 96, 80, 64, 48, 32)
# Each divides the one before, so a sender's piece lies within the largest, whichever size it is given.
_PIECE_SIZES = (MOST_NEURONS_PER_CORE, 128, 64)


@dataclass(frozen=True, eq=False)
class CoreLoad:
    """A population divided among cores. Counts of work are for its worst core and tick.

    Attributes:
        dtcm_bytes: of the fullest core, without the input queue.
        sdram_by_core: (cores,) bytes, without recordings and input spikes.
        buffer_bytes: the least SDRAM that a core needs for those.
        instructions_per_signal: of all its cores together.
    """

    neurons_per_core: int
    instructions: int
    packets: int
    synaptic_events: int
    dtcm_bytes: int
    sdram_by_core: Ints
    buffer_bytes: int
    instructions_per_signal: float

    @property
    def cores(self) -> int:
        """The cores of the population."""
        return len(self.sdram_by_core)


def core_sizes(cells: Cells, *, in_pieces: bool) -> list[int]:
    """The numbers of cells per core worth trying, from the most."""
    if cells.role == SOURCE:
        return [min(cells.size, LINES_PER_SOURCE_CORE) if in_pieces else cells.size]
    if in_pieces:
        return list(_PIECE_SIZES)
    cores = sorted({math.ceil(cells.size / size) for size in _CORE_SIZES})
    return [math.ceil(cells.size / count) for count in cores]


class LoadModel:
    """The loads that one lane's traffic puts on cores.

    Args:
        circuit: the lane.
        traffic: its spikes.
        in_pieces: whether each core has a PyNN population of its own, and hears only its neighbours.
    """

    def __init__(self, circuit: Circuit, traffic: Traffic, *, in_pieces: bool) -> None:
        self._circuit, self._traffic = circuit, traffic
        size, grain = (
            {cells.name: cells.size for cells in circuit.cells},
            _PIECE_SIZES[-1] if in_pieces else 1,
        )
        self._piece = {
            cells.name: core_sizes(cells, in_pieces=True)[0] if in_pieces else None for cells in circuit.cells
        }
        self._inflows: dict[str, dict[str, Inflow]] = {name: {} for name in size}
        for pre, post in dict.fromkeys(
            (each.pre, each.post) for each in circuit.synapses if len(each.weight)
        ):
            synapses = [each for each in circuit.synapses if (each.pre, each.post) == (pre, post)]
            self._inflows[post][pre] = Inflow.of(synapses, size[pre], size[post], grain)

    def load(self, cells: Cells, neurons_per_core: int) -> CoreLoad:
        """The load of `cells` when each core takes this many."""
        traffic, is_source = self._traffic, cells.role == SOURCE
        home = membership(np.arange(cells.size) // neurons_per_core)
        cores, neurons = home.shape[1], 0 if is_source else min(neurons_per_core, cells.size)
        per_spike = _PER_SOURCE_SPIKE if is_source else _PER_SPIKE_SENT
        idle = _PER_TICK + _PER_NEURON * neurons + _PER_RING_SLOT * memory.ring_slots(neurons)
        sent = self._worst(cells.name, home)
        instructions = idle + _PER_NEURON_WITH_INPUT * neurons + per_spike * sent
        packets, events, all_rows = np.zeros_like(sent), np.zeros_like(sent), []
        per_signal = (
            traffic.ticks_per_signal * cores * idle + per_spike * traffic.per_signal[cells.name].sum()
        )

        for pre, inflow in self._inflows[cells.name].items():
            reached, rows = inflow.on_cores(neurons_per_core, self._piece[pre])
            projections = csr_array(rows.projections)[np.arange(len(rows.senders)).repeat(rows.senders)]
            heard = projections.sign()
            # A packet that reaches any neuron of a core fetches its row in every projection, even if empty.
            cost = _PER_PACKET * heard + _PER_ROW * projections * reached.sign() + _PER_SYNAPSE * reached
            instructions += self._worst(pre, cost)
            packets += self._worst(pre, heard)
            events += self._worst(pre, reached)
            per_signal += cost.sum(axis=1) @ traffic.per_signal[pre]
            all_rows.append(rows)

        delay = max((each.delay for each in self._circuit.synapses if each.post == cells.name), default=0)
        buffer = memory.source_buffer_bytes(int(sent.max())) if is_source else 0
        return CoreLoad(
            neurons_per_core,
            int(instructions.max()),
            int(packets.max()),
            int(events.max()),
            memory.dtcm_bytes(neurons, all_rows, delay),
            memory.sdram_bytes(neurons, cores, all_rows),
            memory.recording_buffer_bytes(neurons) if cells.name == self._circuit.output else buffer,
            float(per_signal),
        )

    def _worst(self, population: str, cost: csr_array) -> Ints:
        """The (phases, cores) highest totals of (senders, cores) `cost` in one tick of `population`."""
        phases = self._traffic.phases.values()
        return np.array([_worst_sum(cost, phase.get(population, 0)) for phase in phases], np.int64)


def _worst_sum(cost: csr_array, senders: int | csr_array) -> Ints:
    """Each core's highest total: of any so many senders, or of those in any one row of a matrix."""
    if isinstance(senders, csr_array):
        if senders.nnz:
            return np.asarray((senders @ cost).max(axis=0).toarray().ravel())
    elif senders:
        by_core = cost.tocsc()
        columns = np.split(by_core.data, by_core.indptr[1:-1])
        return np.array([np.sort(column)[-senders:].sum() for column in columns])
    return np.zeros(cost.shape[1], np.int64)
