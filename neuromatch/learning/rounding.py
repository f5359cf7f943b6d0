"""Learning with a chip's weight rounding in the loop.

A chip holds two rounded matrices: the atoms, as input weights, and their overlaps, as lateral weights.
Three things make the rounding cost less:

- batches are coded with the rounded weights, so the atoms learn to suit the codes that the chip emits;
- each overlap is pulled toward the nearest value that a lateral synapse can hold;
- a few outlying samples are clipped, because the largest weight sets the step for all the others.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..base.types import Floats
from ..coding.code import Code
from ..coding.ranks import peak_scaled_gain
from ..dictionaries.dictionary import Dictionary
from ..hardware.description import Hardware
from ..quantize.quantizer import quantize, rank_statistics
from ..quantize.weights import input_weights, lateral_weights
from .costs import usage_entropy
from .homeostasis import Homeostasis
from .loop import Scores, State, advance, hebbian_term

# Strength of the pull on overlaps beside the Hebbian term. The result is flat from half to twice this.
_PULL = 0.4


class Grid(NamedTuple):
    """The integer weights that stand for 1.0, and the largest magnitude allowed to an atom's sample."""

    input_scale: float
    lateral_scale: float
    ceiling: float


@dataclass(frozen=True)
class Chip:
    """The learning step for one target. Homeostasis rests: a moving gain would move every weight."""

    hardware: Hardware
    rule: Homeostasis
    n_spikes: int
    nonnegative: bool

    def grid(self, state: State, signals: Floats) -> Grid:
        """Ask the quantiser how it would scale the present atoms. Raises if they do not fit."""
        dictionary = Dictionary(state.atoms, self._gain(state), self.nonnegative)
        statistics, _ = rank_statistics(dictionary, self.n_spikes, signals.astype(float), seed=0)
        program, _ = quantize(dictionary, self.hardware, statistics, "latency")
        return Grid(
            program.full_scale / program.input_steps,
            program.full_scale / program.amplitude_steps,
            best_ceiling(state.atoms, self.hardware.precision.weight_bits),
        )

    def step(self, state: State, signals: Floats, learning_rate: float) -> tuple[State, Scores]:
        """Learn from one batch, on the grid that `state` holds."""
        atoms, gain, grid = state.atoms, self._gain(state), Grid(*state.grid)
        forward, lateral = self._rounded_weights(atoms, gain, grid)
        code = self._pursue(signals @ forward, lateral, gain)
        term, residual = hebbian_term(signals, atoms, code)

        error = lateral * (gain[:, None] / gain) - atoms @ atoms.T
        np.fill_diagonal(error, 0)
        activity = np.sum(code.coefficients**2) / len(atoms)
        term += _PULL * min(1, atoms.shape[1] / len(atoms)) * activity * ((error + error.T) @ atoms)

        state = advance(state, term, learning_rate)
        clipped = np.clip(state.atoms, -float(grid.ceiling), float(grid.ceiling))
        clipped /= np.linalg.norm(clipped, axis=1, keepdims=True)
        return replace(state, atoms=clipped), (residual, usage_entropy(code))

    def _gain(self, state: State) -> Floats:
        gain = self.rule.deployed_gain(state.memory)
        return peak_scaled_gain(gain, len(state.atoms)).astype(np.float32)

    def _rounded_weights(self, atoms: Floats, gain: Floats, grid: Grid) -> tuple[Floats, Floats]:
        """The quantiser's own weights for the ON channels, back in float units."""
        bits = self.hardware.precision.weight_bits
        forward, _ = input_weights(atoms, gain, grid.input_scale, bits, False)
        lateral, _ = lateral_weights(atoms, gain, grid.lateral_scale, bits, False, len(atoms) ** 2)
        return (
            (forward.toarray() / grid.input_scale).astype(np.float32),
            (lateral.toarray() / grid.lateral_scale).astype(np.float32),
        )

    def _pursue(self, scores: Floats, lateral: Floats, gain: Floats) -> Code:
        rows = np.arange(len(scores))
        winners = np.empty((len(scores), self.n_spikes), np.int64)
        heights = np.empty(winners.shape, np.float32)
        for rank in range(self.n_spikes):
            winners[:, rank] = (scores if self.nonnegative else np.abs(scores)).argmax(axis=1)
            heights[:, rank] = scores[rows, winners[:, rank]].clip(0 if self.nonnegative else None, np.inf)
            scores -= heights[:, rank, None] * lateral[winners[:, rank]]
        return Code(np.where(heights != 0, winners, -1), heights / gain[winners], len(gain))


def best_ceiling(atoms: Floats, bits: int | None) -> float:
    """Return the magnitude at which clipping, then rounding to `bits`, gives the least squared error."""
    if bits is None:
        return 1.0
    descending = np.sort(np.abs(atoms), axis=None)[::-1].astype(float)
    # The error, sum((w - c)² above c) + size × (c / levels)² / 12, is least where its slope is zero.
    rounding = atoms.size / (12 * (2**bits - 1) ** 2)
    return float(np.max(np.cumsum(descending) / (np.arange(1, atoms.size + 1) + rounding)))
