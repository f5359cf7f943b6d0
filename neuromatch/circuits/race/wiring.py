"""The race circuit: correlation, ArgMax and subtraction in spikes. docs/race.md explains it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ...hardware.description import Timing
from ...network.pynn_network import GATE, INTEGRATOR, SOURCE, Cells, Circuit
from ...quantize.program import Program
from ...quantize.weights import with_off_rows
from ..common.wiring import FlushLines, Wiring, clock_line

# Up to here each channel inhibits all later ones directly; beyond, those synapses would outnumber the rest.
_LARGEST_FLAT_TIE_BREAK = 160


def block_size(contenders: int) -> int:
    """How many of these contenders break ties among themselves directly."""
    return contenders if contenders <= _LARGEST_FLAT_TIE_BREAK else math.isqrt(contenders)


@dataclass(frozen=True)
class Layout(FlushLines):
    """The sizes and clock lines on which the circuit and its schedule agree.

    The clock's lines are, in order: `step_bits` binary-weighted steps, pulse, clear, veto, then one
    flush line and one park line for each of the `flush_groups`.
    """

    contenders: int
    step_bits: int
    flush_groups: int
    delay_steps: int

    @classmethod
    def of(cls, program: Program, timing: Timing) -> "Layout":
        """The layout for this program on this clock."""
        contenders = program.n_channels + 1
        groups = math.ceil(contenders / timing.flush_cells_per_tick)
        return cls(contenders, program.hold.bit_length(), groups, timing.delay_steps)

    @property
    def block_size(self) -> int:
        """Contenders that break ties among themselves directly."""
        return block_size(self.contenders)

    @property
    def winner_lag(self) -> int:
        """Delays from a `match` spike to the `winner` spike."""
        return 1 if self.block_size == self.contenders else 2

    @property
    def pulse(self) -> int:
        """The line that lets a latched winner subtract once."""
        return self.step_bits

    @property
    def clear(self) -> int:
        """The line that ends a round by clearing the latch."""
        return self.step_bits + 1

    @property
    def veto(self) -> int:
        """The line that keeps the spikes of a flush from counting as a race."""
        return self.step_bits + 2

    @property
    def own_lines(self) -> int:
        return self.veto + 1


def race_circuit(program: Program, layout: Layout) -> Circuit:
    """Wire the circuit. A `match` cell's voltage is threshold + correlation - current level."""
    channels, contenders = program.n_channels, layout.contenders
    cell = np.arange(contenders)
    block = cell // layout.block_size
    blocks = int(block[-1]) + 1
    cells = [
        Cells("pixels", SOURCE, 2 * program.input_weights.shape[0]),
        Cells("clock", SOURCE, layout.lines),
        Cells("match", INTEGRATOR, contenders, program.threshold),
        Cells("stop", GATE, 1, 1),
        Cells("winner", GATE, contenders, 1),
        Cells("latch", GATE, channels, 1),
        Cells("burst", GATE, channels, 2),
    ]
    wire = Wiring(layout.delay_steps)

    # Correlation: each sample has an ON line and an OFF line.
    wire("pixels", "match", with_off_rows(program.input_weights))

    # ArgMax: the clock raises all voltages together, and the first spike holds the rest down.
    wire("clock", "match", _clock_to_match(program, layout))
    wire("match", "stop", np.ones((contenders, 1)))
    wire("stop", "match", np.full((1, contenders), -program.hold))
    wire("clock", "stop", clock_line(layout.veto, 1, -contenders))
    # Returns what the reset took. It arrives with the hold, or the cell would fire again.
    wire("match", "match", program.threshold * sparse.eye_array(contenders), delay=2)

    # Among ties the lowest index wins: first within a block, then between blocks.
    within = 2 * np.eye(layout.block_size) - np.triu(np.ones((layout.block_size, layout.block_size)))
    tie_break = sparse.block_diag([sparse.coo_array(within)] * blocks, format="csr")[:contenders, :contenders]
    wire("match", "winner", tie_break, layout.winner_lag)
    wire("clock", "winner", clock_line(layout.veto, contenders, -1), layout.winner_lag)
    if blocks > 1:
        cells.append(Cells("block", GATE, blocks, 1))
        wire("match", "block", (np.ones(contenders), (cell, block)))
        wire("block", "winner", -1 * (np.arange(blocks)[:, None] < block))
        wire("clock", "block", clock_line(layout.veto, blocks, -layout.block_size))

    # Subtraction: the latch remembers the winner, and each pulse it lets through removes one step.
    identity = sparse.eye_array(channels)
    wire("winner", "latch", identity)
    wire("latch", "latch", identity)
    wire("clock", "latch", clock_line(layout.clear, channels, -1))
    wire("latch", "burst", identity)
    wire("clock", "burst", clock_line(layout.pulse, channels, 1))
    wire("burst", "match", -program.lateral_weights)
    return Circuit(tuple(cells), tuple(wire.synapses), output="winner")


def _clock_to_match(program: Program, layout: Layout) -> Any:
    cell = np.arange(layout.contenders)
    # Groups interleave, so that the cores of a chip share each tick's flush.
    group = cell % layout.flush_groups
    weights = np.zeros((layout.lines, layout.contenders), np.int64)
    weights[: layout.step_bits] = 2 ** np.arange(layout.step_bits)[:, None]
    # More than the threshold, for simulators that start a cell below 0.
    weights[layout.flush.start + group, cell] = program.threshold + program.hold
    weights[layout.park.start + group, cell] = -program.hold
    # The null channel's correlation is fixed at the lowest level, so that every round has a winner.
    weights[layout.park.start + group[-1], -1] += program.floor
    return weights
