"""What one core of a population must hold, and the most it must do in a tick.

For each phase of a slot (the flush, the loading of the input, and two moments of the race) we count the
spikes that a tick can hold, and charge every core for the most expensive cells that could have sent them.
"""

import math
from dataclasses import dataclass

import numpy as np

from neuromatch.base.types import Floats, Ints
from neuromatch.circuits.race.plan import RacePlan
from neuromatch.network.pynn_network import SOURCE, Cells

# ARM instructions of IF_curr_delta.aplx and of the spike source, rounded up from counts on the firmware
# engine. benchmarks/spinnaker_real_time.py holds the model against those counts.
_PER_TICK = 1150
_PER_NEURON, _PER_RING_SLOT, _PER_NEURON_WITH_INPUT = 97, 16, 9
_PER_SPIKE_SENT, _PER_SOURCE_SPIKE = 50, 100
_PER_PACKET, _PER_ROW, _PER_SYNAPSE = 205, 400, 25

_WORD, _ROW_HEADER_WORDS = 4, 3
_SDRAM_PER_CORE, _SDRAM_PER_NEURON, _DTCM_PER_NEURON = 4096, 480, 64
# Veto, flush and park.
_CLOCK_LINES_IN_A_FLUSH = 3


@dataclass(frozen=True)
class Traffic:
    """The spikes of one lane, by population.

    Attributes:
        phases: for each phase, the most spikes in one tick.
        per_signal: the spikes that each cell sends for an average signal, from above.
    """

    phases: dict[str, dict[str, int]]
    per_signal: dict[str, Floats]

    @classmethod
    def of(cls, plan: RacePlan) -> "Traffic":
        """Bounds for the signals of `plan`."""
        layout, rounds = plan.layout, plan.program.n_spikes
        size = {cells.name: cells.size for cells in plan.circuit.cells}
        input_spikes = np.abs(plan.counts[: len(plan.task.signals)]).sum(axis=1)
        clock = plan.stimuli(0, 1)[0]["clock"]
        ties = plan.findings["ranges"]["most_ties"]
        racing = dict.fromkeys(size.keys() - {"pixels", "match", "block"}, 1)
        racing["clock"] = int(np.bincount(np.concatenate(clock)).max())
        phases = {
            "flush": {
                "match": math.ceil(layout.contenders / layout.flush_groups),
                "clock": _CLOCK_LINES_IN_A_FLUSH,
            },
            "load": {"pixels": math.ceil(input_spikes.max() / plan.program.input_steps), "clock": 1},
            "ties": racing | {"match": ties},
            # A delay later, and before the next round can begin.
            "tie-break": racing | {"block": min(ties, size.get("block", 0))},
        }
        spikes = dict.fromkeys(size, float(rounds)) | {
            "pixels": input_spikes.mean(),
            "match": layout.contenders + rounds,
            "latch": plan.schedule.period / layout.delay_steps,
            "burst": len(clock[layout.pulse]),
        }
        per_signal: dict[str, Floats] = {name: np.full(n, spikes[name] / n) for name, n in size.items()}
        return cls(phases, per_signal | {"clock": np.array([len(line) for line in clock], float)})


@dataclass(frozen=True)
class CoreLoad:
    """A population divided among cores. All but the last figure are for its worst core and tick.

    Attributes:
        dtcm_bytes: without the input queue.
        sdram_bytes: without recordings and input spikes.
        instructions_per_signal: of all its cores together.
    """

    neurons_per_core: int
    cores: int
    instructions: int
    packets: int
    synaptic_events: int
    dtcm_bytes: int
    sdram_bytes: int
    instructions_per_signal: float


def core_load(plan: RacePlan, traffic: Traffic, cells: Cells, neurons_per_core: int) -> CoreLoad:
    """The load of `cells` when each core takes this many."""
    cores, phases = math.ceil(cells.size / neurons_per_core), traffic.phases
    per_spike = _PER_SOURCE_SPIKE if cells.role == SOURCE else _PER_SPIKE_SENT
    neurons = 0 if cells.role == SOURCE else neurons_per_core
    # The ring buffer has a slot for each neuron, and more up to a power of two.
    ring_slots = power_of_two(neurons) if neurons else 0
    idle = _PER_TICK + _PER_NEURON * neurons + _PER_RING_SLOT * ring_slots
    fixed = idle + _PER_NEURON_WITH_INPUT * neurons
    instructions = {
        phase: np.full(cores, fixed + per_spike * min(spikes.get(cells.name, 0), neurons_per_core))
        for phase, spikes in phases.items()
    }
    events = {phase: np.zeros(cores, np.int64) for phase in phases}
    packets = dict.fromkeys(phases, 0)
    per_signal = plan.schedule.period * cores * idle + per_spike * traffic.per_signal[cells.name].sum()
    sdram = _SDRAM_PER_CORE + _SDRAM_PER_NEURON * neurons
    dtcm, longest_delay = _DTCM_PER_NEURON * neurons, 0

    for synapses in (synapses for synapses in plan.circuit.synapses if synapses.post == cells.name):
        senders = len(traffic.per_signal[synapses.pre])
        pair = synapses.target // neurons_per_core * np.int64(senders) + synapses.source
        # Each sign is a projection of its own, in which every sender has a row as long as the longest.
        rows = [
            np.bincount(pair[sign], minlength=cores * senders).reshape(cores, senders)
            for sign in (synapses.weight > 0, synapses.weight < 0)
            if sign.any()
        ]
        if not rows:
            continue
        reached = np.sum(rows, axis=0)
        # A filter of one bit per sender spares the rows of those that reach no neuron on this core.
        cost = _PER_PACKET + _PER_ROW * len(rows) * (reached > 0) + _PER_SYNAPSE * reached
        dtcm += senders // 8 + 16 * _WORD
        sdram += sum(senders * (int(row.max()) + _ROW_HEADER_WORDS) * _WORD for row in rows) + senders // 8
        longest_delay = max(longest_delay, synapses.delay)
        per_signal += cost.sum(axis=0) @ traffic.per_signal[synapses.pre]
        for phase, spikes in phases.items():
            if count := spikes.get(synapses.pre, 0):
                groups = plan.layout.flush_groups if (phase, synapses.pre) == ("flush", "match") else None
                instructions[phase] += _worst_sum(cost, count, groups)
                events[phase] += _worst_sum(reached, count, groups)
                packets[phase] += count

    # Two bytes for each receptor, slot and delay.
    dtcm += 2 * 2 * ring_slots * power_of_two(longest_delay + 1)
    return CoreLoad(
        neurons_per_core,
        cores,
        int(np.max(list(instructions.values()))),
        max(packets.values()),
        int(np.max(list(events.values()))),
        dtcm,
        sdram,
        float(per_signal),
    )


def power_of_two(at_least: int) -> int:
    """The smallest power of two that is not below this."""
    return 1 << (at_least - 1).bit_length()


def _worst_sum(cost: Ints, count: int, groups: int | None) -> Ints:
    """Each core's highest total of (cores, senders) `cost`: of any `count` senders, or of one flush group."""
    if groups:
        return np.asarray(np.max([cost[:, group::groups].sum(axis=1) for group in range(groups)], axis=0))
    if count == 1:
        return np.asarray(cost.max(axis=1))
    # Most costs are equal, which makes np.partition slow. All fit 16 bits, which sort in linear time.
    ascending = np.sort(cost.astype(np.uint16), axis=1, kind="stable")
    return np.asarray(ascending[:, -count:].sum(axis=1, dtype=np.int64))
