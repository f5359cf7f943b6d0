"""An analog chip behind PyNN's API. It sees populations, synapses and spike times, and nothing of MP.

    parameters    values outside the range are refused; voltages and 1 / tau are rounded to the DAC's steps
    weights       rounded to whole steps; one above a synapse's range takes several
    rows          each has one sign across a block; merged circuits add rows; the router's rule holds
    mismatch      fixed for each neuron, connection and sender; normal, with factors of at least 0.3
    noise         white current noise, so slower and smaller membranes are noisier
    links         input spikes queue; input and output spikes are lost when a queue is full
    readout       time stamps are truncated, and `v` passes an ADC
    voltage       a membrane saturates at the lowest one

It does not model routing across a wafer, saturation of synaptic currents, crosstalk, drift, or the change in
BrainScaleS-1's floating gates from one writing to the next. A connection keeps its mismatch when the rest of
the network changes, though a real router may then move it to another synapse.
"""

from collections import Counter
from typing import Any

import numpy as np

from neuromatch.base.types import Floats, Ints, PathLike
from neuromatch.errors import InputError
from neuromatch.hardware.description import Hardware, load_hardware

from ...emulation import Activity, Netlist, Simulator, models, module_getattr
from ..chip import Chip
from .membranes import SAFE_DEVIATIONS, Neurons, State, Wiring, integrate, through_link
from .placement import Placement, place
from .rounding import ChipRounding
from .silicon import Silicon

_NORMALS = 2**17
_SPIKES_AT_ONCE = 2**16


class Emulator(Simulator):
    """One chip, to be used like a PyNN simulator module.

    Its mismatch stays the same from one `setup()` to the next, while its noise moves on. As on the real
    chips, a run starts at rest whatever the initial values say, and delays cannot be set.
    `additional_parameters={"circuits": n}` merges n circuits into each neuron of a population.

    Args:
        hardware: the name of a built-in analog chip, such as "brainscales2", or a hardware file.
        seed: picks the chip.

    Attributes:
        weight_step: as given to `setup`.
        lost: how many "input" and "output" events the links have dropped.
    """

    name = "analog emulator"
    IF_curr_exp = models.IF_curr_exp
    IF_cond_exp = models.IF_cond_exp

    def __init__(self, hardware: PathLike | Hardware = "brainscales2", *, seed: int = 0) -> None:
        self.hardware = load_hardware(hardware)
        if not self.hardware.analog:
            raise InputError(f"{self.hardware.name} is not analog. Use brainscales2, brainscales1 or spikey.")
        self.chip = Chip.model_validate(self.hardware.chip)
        self.lost: Counter[str] = Counter()
        self._silicon = Silicon(self.chip.mismatch, seed)
        self._rng = np.random.default_rng(seed)
        self._normals = self._rng.standard_normal(_NORMALS + self.hardware.capacity.neurons, np.float32)
        super().__init__()
        self.setup()

    def setup(
        self,
        timestep: float | None = None,
        min_delay: Any = "auto",
        max_delay: Any = "auto",
        *,
        weight_step: tuple[float, float] | None = None,
        **others: Any,
    ) -> int:
        """Clear the chip.

        Args:
            timestep: of the integration, in ms; by default the hardware file's.
            min_delay, max_delay: "auto", or the chip's own delay.
            weight_step: what one excitatory and one inhibitory step are worth, in nA or µS. Weights are
                rounded to it. By default the chip's largest.
        """
        delay = self.chip.links.delay_ms
        if {min_delay, max_delay} - {"auto", None, delay}:
            raise InputError(f"delays on {self.hardware.name} are fixed, at {delay:g} ms. Leave them out.")
        self.weight_step = weight_step or (self.chip.limits.weight_step[1],) * 2
        timestep = self.hardware.timing.timestep_ms if timestep is None else timestep
        return super().setup(timestep, delay, delay, **others)

    def build_rounding(self, timestep_ms: float) -> ChipRounding:
        return ChipRounding(timestep_ms, self.chip, lambda: self.weight_step)

    def build_kernel(self, netlist: Netlist) -> "_Kernel":
        hardware = self.hardware
        placement = place(netlist, self.chip, hardware.name, hardware.capacity.neurons, self.weight_step)
        return _Kernel(self, netlist, placement)


class _Kernel:
    """One configuration of the chip. Neurons that nothing can make fire are left out of the integration."""

    def __init__(self, emulator: Emulator, netlist: Netlist, placement: Placement) -> None:
        self._emulator, self._netlist = emulator, netlist
        chip, dt = emulator.chip, netlist.timestep_ms
        real = emulator._silicon.neurons(placement.place, placement.parameters)
        noise = chip.noise.on(real["tau_m"], real["cm"])
        needed = np.maximum(real["v_rest"], real["v_reset"]) + SAFE_DEVIATIONS * noise >= real["v_thresh"]
        for reached in (netlist.record_v, *(synapses.target for synapses in placement.synapses)):
            needed[reached] = True
        self._cell = cell = np.flatnonzero(needed & (placement.circuits > 0))
        self._sender = np.full(netlist.n_cells, -1)
        senders = np.r_[cell, np.flatnonzero(placement.circuits == 0)]
        self._sender[senders] = np.arange(len(senders))
        self._delay_ms = chip.links.delay_ms * emulator._silicon.delay_factors(placement.place)

        real = {name: values[cell] for name, values in real.items()}
        self._rest = rest = real["v_rest"]
        pull = [real["e_rev_E"] - rest, real["e_rev_I"] - rest] if chip.conductance else [[1.0], [-1.0]]
        constants = Neurons(
            leak=dt / real["tau_m"],
            threshold=real["v_thresh"] - rest,
            reset=real["v_reset"] - rest,
            floor=chip.limits.voltage_mv[0] - rest,
            refractory=real["tau_refrac"] / dt,
            noise=noise[cell],
            pull=np.ones((2, len(cell))) * pull,
            rate=dt / np.array([real["tau_syn_E"], real["tau_syn_I"]]),
            shunt=float(chip.conductance),
        )
        self._neurons = Neurons(*map(np.float32, constants))
        self._wiring = self._wire(placement, len(senders), dt / real["cm"])
        v = noise[cell] * emulator._rng.standard_normal(len(cell))
        self._state = State.resting(v, self._wiring.delay.max(initial=0))
        # While all is quiet, `_tick` waits behind `_now` for the next input.
        self._tick, self._now, self._output_free_at, self._labels = 0, 0, np.zeros(1), placement.labels
        self._given, self._lost_input = (np.empty(0, np.int64), np.empty(0)), 0

    def _wire(self, placement: Placement, n_senders: int, per_nanoampere: Floats) -> Wiring:
        emulator, n = self._emulator, len(self._cell)
        weight = np.zeros((n_senders, 2, n), np.float32)
        reach = np.tile([n, 0], (n_senders, 2, 1))
        for receptor, synapses in enumerate(placement.synapses):
            source, target = placement.place[synapses.source], placement.place[synapses.target]
            steps = emulator._silicon.efficacy(receptor, source, target, synapses.copy, synapses.steps)
            if emulator.chip.conductance:
                steps = np.maximum(steps, 0)
            live = self._sender[synapses.source] >= 0
            row, column = self._sender[synapses.source[live]], self._sender[synapses.target[live]]
            summed = np.bincount(row * n + column, steps[live], n_senders * n).reshape(n_senders, n)
            weight[:, receptor] = summed * (emulator.weight_step[receptor] * per_nanoampere)
            np.minimum.at(reach[:, receptor, 0], row, column)
            np.maximum.at(reach[:, receptor, 1], row, column + 1)
        return Wiring(weight, reach, self._delay_ms[self._cell] / self._netlist.timestep_ms)

    def _stamped(self, time_ms: Floats) -> Floats:
        return self._emulator.state.rounding.spike_times(time_ms)

    def load(self, cell: Ints, time_ms: Floats) -> None:
        # Spikes that have been sent may still be on their way, or hold up a link.
        now, (old_cell, old_ms) = (self._now - 1e-6) * self._netlist.timestep_ms, self._given
        past, future = old_ms < now, time_ms >= now
        cell, time_ms = np.r_[old_cell[past], cell[future]], np.r_[old_ms[past], time_ms[future]]
        self._given, sent = (cell, time_ms), len(cell)
        links, time_ms = self._emulator.chip.links, self._stamped(time_ms)
        # Each source's own line, then the link that all share.
        for per_ms, shared in (links.line_per_ms, False), (links.input_per_ms, True):
            order = np.argsort(time_ms, kind="stable")
            cell, free_at = cell[order].astype(np.int64), np.zeros(self._netlist.n_cells)
            link, cycles = (0 * cell, self._labels[cell]) if shared else (cell, np.ones_like(cell))
            time_ms = through_link(time_ms[order], link, cycles, free_at, 1 / per_ms, links.queue_events)
            cell, time_ms = cell[~np.isnan(time_ms)], time_ms[~np.isnan(time_ms)]
        self._emulator.lost["input"] += sent - len(cell) - self._lost_input
        self._lost_input = sent - len(cell)
        arrival = (time_ms + self._delay_ms[cell]) / self._netlist.timestep_ms
        order = np.argsort(arrival, kind="stable")
        self._input = self._sender[cell[order]], arrival[order]

    def advance(self, ticks: int) -> Activity:
        emulator, netlist, end = self._emulator, self._netlist, self._now + ticks
        self._now, waiting = end, False
        traced = self._sender[netlist.record_v]
        trace = np.empty((ticks, len(traced)))
        cells, times = [np.empty(0, np.int64)], [np.empty(0)]
        while self._tick < end and not waiting:
            room = _SPIKES_AT_ONCE + len(self._cell)
            fired, fired_at = np.empty(room, np.int64), np.empty(room)
            network = self._neurons, self._wiring, self._state, *self._input
            noise = emulator._normals, emulator._rng
            self._tick, count = integrate(*network, self._tick, end, *noise, traced, trace, fired, fired_at)
            waiting = count + len(self._cell) <= room
            recorded = np.flatnonzero(netlist.record_spikes[self._cell[fired[:count]]])
            cells.append(self._cell[fired[recorded]])
            times.append(fired_at[recorded] * netlist.timestep_ms)
        limits = emulator.chip.limits
        voltages = limits.nearest_voltage(trace + self._rest[traced], limits.adc_bits)
        return Activity(*self._read_out(np.concatenate(cells), np.concatenate(times)), voltages)

    def _read_out(self, cell: Ints, time_ms: Floats) -> tuple[Ints, Floats]:
        """Spikes are stamped before they queue, so a busy link loses them but does not shift them."""
        links, order = self._emulator.chip.links, np.argsort(time_ms, kind="stable")
        link = np.zeros(len(cell), np.int64)
        left = through_link(
            time_ms[order], link, link + 1, self._output_free_at, 1 / links.output_per_ms, links.queue_events
        )
        kept = order[~np.isnan(left)]
        self._emulator.lost["output"] += len(cell) - len(kept)
        return cell[kept], self._stamped(time_ms[kept])


__getattr__ = module_getattr(__name__, Emulator)
