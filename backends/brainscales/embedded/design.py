"""The race circuit lowered for a chip without mismatch.

Exported scripts embed this file, so it imports only NumPy and the standard library.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

GATES = ("stop", "winner", "latch", "burst")
UP, DOWN, CLEAR = range(3)
"""The clock lines that lowering keeps."""

HOST_CONTENDERS = 8
"""The earliest spikes of a pass among which the host chooses, when it helps with the ArgMax."""


@dataclass(frozen=True, eq=False)
class Timetable:
    """One presentation's clock, in ms from its start.

    Attributes:
        up, down, clear: when each clock line spikes.
        knots: (rounds, points) times; each row spans one round.
        levels: (rounds, points) the correlation of a nominal neuron whose spike is recorded then.
    """

    up: Array
    down: Array
    clear: Array
    knots: Array
    levels: Array


@dataclass(frozen=True, eq=False)
class Design:
    """All that the host needs to drive a chip. Weights count the chip's steps, and times are in ms.

    Attributes:
        sizes: of the populations, in order of placement; `match` includes the spare neurons.
        parameters: of each population of neurons, under PyNN's names and in its units.
        weights: (senders, receivers) for each projection "pre>post", with all channels and samples.
        channels: (passes, width) the channels that race in each pass; -1 fills a row.
        samples: (passes, heard) the samples that each pass is given.
        atoms: (atoms, samples) for the host's subtraction.
        gain: (atoms,) homeostatic gains, already in the weights.
        signed: whether channel 2i + 1 is the negative of atom i.
        race: the clock for coding.
        probe: the clock for one round without subtraction.
        climb: a ramp far past the threshold; its levels are heights, with the threshold at 1.
        load_ms: the middle of the input's spikes.
        period_ms: one presentation, and the rest after it in which the leak clears the membranes.
        input_steps: input spikes for a sample of 1.
        unit_weight: the weight for a sample of 1 in an atom.
        weight_step: what an excitatory and an inhibitory step are worth, in nA or µS.
        gain_range: how far both may be scaled.
        gate_thresholds: for each of `GATES`, the weight with which one spike just fires it.
        latch_period_ms: between the spikes of a latch.
        merged: circuits in each `match` neuron.
        array, links: those tables of the hardware file; `input_per_ms` is the rate for this design's sources.
        version: of the lowering that made it. The defaults from here on describe version 1.
        router: the arguments of the chip's `Router`, if it has one.
        contenders: the earliest spikes of each pass that the host keeps, at refresh 1.
        mirrors: 2 if every second pass shows the negated signal to the network of the pass before.
        signal_charge: the voltage, over the threshold's, that a correlation of 1 would leave without a leak;
            0 unless the membrane adds its inputs linearly.
    """

    sizes: dict[str, int]
    parameters: dict[str, dict[str, float]]
    weights: dict[str, Array]
    channels: Array
    samples: Array
    atoms: Array
    gain: Array
    signed: bool
    race: Timetable
    probe: Timetable
    climb: Timetable
    load_ms: float
    period_ms: float
    input_steps: int
    unit_weight: float
    weight_step: list[float]
    gain_range: list[float]
    gate_thresholds: list[float]
    latch_period_ms: float
    merged: int
    array: dict[str, Any]
    links: dict[str, Any]
    version: int = 1
    router: dict[str, int] | None = None
    contenders: int = HOST_CONTENDERS
    mirrors: int = 1
    signal_charge: float = 0.0

    @property
    def refresh(self) -> int:
        """Rounds in one presentation."""
        return len(self.race.knots)

    @property
    def passes(self) -> int:
        """The races that share the channels."""
        return len(self.channels)

    @property
    def networks(self) -> range:
        """The passes that have weights of their own."""
        return range(0, self.passes, self.mirrors)

    @property
    def output(self) -> str:
        """The recorded population."""
        return "winner" if self.refresh > 1 else "match"

    @property
    def top_weight(self) -> int:
        """The largest weight of one synapse."""
        return int(2 ** self.array["weight_bits"] - 1)

    def signal_at(self, time_ms: Array) -> Array:
        """The voltage, over the threshold's, that a correlation of 1 has left at these times."""
        age = time_ms - self.load_ms - self.links["delay_ms"]
        return np.asarray(self.signal_charge * np.exp(-age / self.parameters["match"]["tau_m"]))

    def patterns(self, channel: Array) -> Array:
        """The (channels, samples) atoms of these channels, with their signs."""
        if not self.signed:
            return np.asarray(self.atoms[channel])
        return np.asarray(self.atoms[channel // 2] * (1 - 2 * (channel % 2))[:, None])

    def atom_of(self, channel: Array) -> Array:
        """The atom that each channel stands for."""
        return channel // 2 if self.signed else channel

    def gain_of(self, channel: Array) -> Array:
        """The homeostatic gain of each channel."""
        return np.asarray(self.gain[self.atom_of(channel)])

    def pass_channels(self, index: int) -> Array:
        """The channels of one pass, by place."""
        return np.asarray(self.channels[index][self.channels[index] >= 0])

    def pass_weights(self, index: int) -> Array:
        """The (lines, channels) input weights of one pass: an ON and an OFF line for each sample."""
        lines = (2 * self.samples[index][:, None] + [0, 1]).ravel()
        return self.weights["pixels>match"][np.ix_(lines, self.pass_channels(index))].astype(float)

    def channel_at(self, index: Array | int, place: Array) -> Array:
        """The channel at each place of a pass; -1 where there is none, or its gain silences it."""
        channel = np.where(place >= 0, self.channels[index, place], -1)
        return np.where(self.gain_of(channel) > 0, channel, -1)

    def to_arrays(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """Plain data: a JSON header and named arrays."""
        header, arrays = {}, {}
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                arrays[name] = value
            elif isinstance(value, Timetable) or name == "weights":
                parts = value if name == "weights" else vars(value)
                arrays.update({f"{name}.{key}": part for key, part in parts.items()})
            else:
                header[name] = value
        # Order matters, and JSON objects do not promise to keep it.
        return {**header, "sizes": list(self.sizes.items())}, arrays

    @classmethod
    def from_arrays(cls, header: dict[str, Any], arrays: dict[str, Array]) -> "Design":
        """The inverse of `to_arrays`."""
        content: dict[str, Any] = {**header, "sizes": dict(header["sizes"])}
        for key in sorted(arrays):
            name, _, part = key.partition(".")
            if part:
                content.setdefault(name, {})[part] = arrays[key]
            else:
                content[name] = arrays[key]
        for name in ("race", "probe", "climb"):
            content[name] = Timetable(**content[name])
        return cls(**content)
