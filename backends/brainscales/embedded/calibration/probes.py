"""Measure single neurons from their spikes: thresholds, gains, offsets and resets.

Exported scripts embed this file, so it imports only NumPy and the standard library.
"""

from dataclasses import replace

import numpy as np

from ..bench import RunOnChip, Spikes, present
from ..design import CLEAR, GATES, UP, Array, Design, Timetable
from ..wiring import make_circuit

WEAKEST = 2.5
"""A neuron that needs more than this times the nominal weights is hopeless."""

_REPEATS = 5
_CLIMBS = 4
_PROBES = 256
# A probe's strong and weak lines of each sign, as shares of a synapse's largest weight.
_KINDS = np.array([0.6, 0.15, -0.6, -0.15])
# Lines of each kind in a probe; the mismatch of their synapses averages out.
_MOST_LINES = 56
_BISECTIONS = 7
# Two winners are better than none: the first is still right.
_TIE_MARGIN = 0.9


class Prober:
    """Puts test patterns on a chip. Neurons are tested in groups that the output link can take at once."""

    def __init__(self, run: RunOnChip, design: Design, rng: np.random.Generator) -> None:
        self._run, self._design, self._rng = run, design, rng
        self.gain = 1.0

    def groups(self, population: str) -> list[Array]:
        """The population's neurons, in groups."""
        size = self._design.sizes[population]
        return np.array_split(np.arange(size), -(-size // self._design.links["queue_events"]))

    def _present(
        self,
        weights: dict[str, Array],
        output: str,
        neuron: Array,
        clock: Timetable,
        counts: Array | None = None,
    ) -> Spikes:
        """Spikes of the neurons `neuron`, numbered by their place in it."""
        circuit = make_circuit(self._design, weights, output, neuron)
        counts = np.zeros((_REPEATS, 1), np.int64) if counts is None else counts
        spikes = present(self._run, self._design, circuit, clock, counts, self.gain)
        spikes = spikes[np.isin(spikes.neuron, neuron)]
        return replace(spikes, neuron=spikes.neuron - neuron[0])

    def clock_weights(self, neuron: Array) -> Array:
        """The weights with which the ramp ends at each threshold; NaN where none does.

        Only the threshold over the gain matters, and the height at which a neuron fires shows it.
        """
        design, climb = self._design, self._design.climb
        nominal = float(design.weights["clock>match"][UP, 0])
        weight = np.full(len(neuron), nominal)
        for _ in range(_CLIMBS):
            steps = np.clip(np.rint(weight), 1, np.floor(WEAKEST * nominal))
            first = self._present({"clock>match": steps[None]}, "match", neuron, climb).nth(0)
            height = np.full((_REPEATS, len(neuron)), 1.2 * climb.levels[0, -1])
            height[first.row, first.neuron] = np.interp(first.time_ms, climb.knots[0], climb.levels[0])
            weight = steps * np.median(height, axis=0)
        return np.where((weight > nominal / 8) & (weight <= WEAKEST * nominal), np.rint(weight), np.nan)

    def synapses(self, neuron: Array, clock: Array) -> tuple[Array, Array, Array, Array]:
        """Return (2, n) scales and offsets, and (n,) resets and errors, as `Calibration` defines them.

        Strong and weak lines of both signs fire in random numbers. The level that each latency stands
        for is linear in those numbers, and the four slopes give a gain and an offset for each sign.
        """
        design, top = self._design, self._design.top_weight
        nominal, full = float(design.weights["clock>match"][UP, 0]), design.input_steps * design.unit_weight
        free_rows = (design.array["rows"] - 2) * design.merged - np.ceil(WEAKEST * nominal / top)
        lines = int(np.clip(free_rows // len(_KINDS), 1, _MOST_LINES))
        size = np.clip(np.rint(top * np.abs(_KINDS)[:, None] * clock / nominal), 1, top)
        pixels = np.repeat(np.sign(_KINDS)[:, None] * size, lines, axis=0)
        counts = self._random_counts(full, lines)
        weights = {"clock>match": clock[None], "pixels>match": pixels}
        spikes = self._present(weights, "match", neuron, design.probe, counts.reshape(_PROBES, -1))

        time_ms = np.full((2, _PROBES, len(neuron)), np.nan)
        for n, table in enumerate(time_ms):
            nth = spikes.nth(n)
            table[nth.row, nth.neuron] = nth.time_ms
        level, second = np.interp(time_ms, design.probe.knots[0], design.probe.levels[0], np.nan, np.nan)
        fits = [_fit_synapses(counts.sum(axis=2), *each, full) for each in zip(level.T, size.T, strict=True)]
        scale, offset, error = (np.array(column).T for column in zip(*fits, strict=True))
        # Between two spikes the ramp makes up for one reset.
        drops = (level - second) * np.exp((design.load_ms - time_ms[0]) / design.parameters["match"]["tau_m"])
        reset = [np.nanmedian(each) if np.isfinite(each).any() else 0.0 for each in full * drops.T]
        return scale, offset, np.array(reset), error

    def _random_counts(self, full: float, lines: int) -> Array:
        """(probes, kinds, lines) spikes that add up to correlations of 0.1 to 0.75."""
        weak, negative = self._rng.uniform(0, 0.12, (2, _PROBES)), self._rng.uniform(0, 0.25, _PROBES)
        positive = np.maximum(self._rng.uniform(0.1, 0.75, _PROBES) + negative + weak[1] - weak[0], 0)
        shares = np.column_stack([positive, weak[0], negative, weak[1]])
        totals = np.rint(shares * full / np.abs(self._design.top_weight * _KINDS))
        dealt = (np.arange(lines) + self._rng.integers(lines, size=(_PROBES, len(_KINDS), 1))) % lines
        return np.asarray((totals[:, :, None] + dealt) // lines, np.int64)

    def _bisect(self, gate: str, varied: float, fixed: Array | None = None) -> Array:
        """The factor on the weight `varied` at which one spike just fires each gate; `fixed` adds to it."""
        design, factors = self._design, []
        kick = replace(design.probe, up=np.array([design.load_ms]))
        for neuron in self.groups(gate):
            octaves, tested = np.zeros(design.sizes[gate]), np.isin(np.arange(design.sizes[gate]), neuron)
            for halving in range(_BISECTIONS):
                weights = {f"clock>{gate}": np.rint(varied * 2**octaves * tested)[None]}
                if fixed is not None:
                    weights[f"clock>{gate}>fixed"] = np.rint(fixed * tested)[None]
                first = self._present(weights, gate, neuron, kick).nth(0)
                fires = np.bincount(first.neuron, minlength=len(neuron)) > _REPEATS / 2
                octaves[neuron] += np.sign(varied) * np.where(fires, -1, 1) / 2**halving
            factors.append(2 ** octaves[neuron])
        return np.concatenate(factors)

    def gate_factors(self, gate: str) -> Array:
        """The weight with which one spike just fires each gate, over the nominal one."""
        return self._bisect(gate, self._design.gate_thresholds[GATES.index(gate)])

    def rivalry(self, factors: Array) -> Array:
        """The inhibition with which each `winner` just survives a dead heat, over the nominal one."""
        nominal = self._design.weights["match>winner"]
        if nominal.min() >= 0:
            return np.ones(len(nominal))
        most = self._design.top_weight / -nominal.min()
        return np.minimum(
            _TIE_MARGIN * self._bisect("winner", nominal.min(), np.diag(nominal) * factors), most
        )

    def latch_periods(self, factors: Array) -> Array:
        """The period of each latch over the nominal one, given its `gate_factors`."""
        design, periods = self._design, []
        loop, start = np.rint(np.diag(design.weights["latch>latch"]) * factors), design.load_ms
        clock = replace(
            design.probe, up=np.array([start]), clear=np.array([start + 12 * design.latch_period_ms])
        )
        for neuron in self.groups("latch"):
            weights = np.array(design.weights["clock>latch"], float)
            weights[UP, neuron], weights[CLEAR] = loop[neuron], np.rint(weights[CLEAR])
            spikes = self._present(
                {"clock>latch": weights, "latch>latch": np.diag(loop)}, "latch", neuron, clock
            )
            for j in range(len(neuron)):
                gaps = np.diff(spikes.time_ms[spikes.neuron == j])
                periods.append(np.median(gaps) if len(gaps) > _REPEATS else design.latch_period_ms)
        return np.array(periods) / design.latch_period_ms


def _fit_synapses(totals: Array, level: Array, size: Array, full: float) -> tuple[Array, Array, float]:
    """One neuron's scales, offsets and error, from (probes, kinds) spike counts and its (kinds,) weights."""
    fired = np.isfinite(level)
    if fired.mean() >= 0.5:
        inputs = np.column_stack([totals[fired], np.ones(fired.sum())])
        slopes = np.linalg.lstsq(inputs, level[fired], rcond=None)[0]
        per_spike = np.sign(_KINDS) * slopes[:-1]
        per_step = (per_spike[::2] - per_spike[1::2]) / np.maximum(size[::2] - size[1::2], 1)
        if (2 * WEAKEST * per_step * full > 1).all():
            error = np.std(inputs @ slopes - level[fired]) / fired.mean()
            return 1 / (per_step * full), per_spike[1::2] / per_step - size[1::2], float(error)
    return np.ones(2), np.zeros(2), np.inf
