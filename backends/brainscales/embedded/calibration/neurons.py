"""Measure the `match` neurons from their spikes: thresholds, gains, offsets and resets.

Exported scripts embed this file, so it imports only NumPy and the standard library.
"""

from typing import NamedTuple

import numpy as np

from ..design import UP, Array, Design
from ..wiring import within_synapses
from .prober import REPEATS, Prober, in_groups

WEAKEST = 2.5
"""A neuron that needs more than this times the nominal weights is hopeless."""

CLIMBS = 4
_STRONGEST = 8
# Neurons that aim at heights this far to either side of the threshold do not all fire at once,
_STAGGER = 0.25
# so that the output link takes this share of what it could carry in one race.
_LINK_SHARE = 0.3
_LEAD_SHARE = 0.4
PROBES = 256
# A probe's strong and weak lines of each sign, as shares of a synapse's largest weight.
_KINDS = np.array([0.6, 0.15, -0.6, -0.15])
# Lines of each kind in a probe; the mismatch of their synapses averages out.
_MOST_LINES = 56


class Measured(NamedTuple):
    """Some neurons' share of the arrays of `Calibration` that have these names."""

    clock: Array
    scale: Array
    offset: Array
    reset: Array
    error: Array


def nominal_clock(design: Design) -> float:
    """The weight of the ramp on a neuron without mismatch."""
    return float(design.weights["clock>match"][UP, 0])


def probe_groups(design: Design) -> list[Array]:
    """The neurons in groups that the output link can take at one moment."""
    return in_groups(design.sizes["match"], design.links["queue_events"])


def climb_groups(design: Design) -> list[Array]:
    """The neurons in groups that climb together. Only linear membranes can be staggered."""
    race_ms = np.ptp(design.probe.knots) if design.signal_charge else 0
    most = design.links["queue_events"] + round(_LINK_SHARE * race_ms * design.links["output_per_ms"])
    return in_groups(design.sizes["match"], most)


def probe_synapses(design: Design) -> int:
    """The input synapses that a probe gives each neuron."""
    clock_rows = np.ceil(WEAKEST * nominal_clock(design) / design.top_weight)
    free_rows = (design.array["rows"] - 2) * design.merged - clock_rows
    return len(_KINDS) * int(np.clip(free_rows // len(_KINDS), 1, _MOST_LINES))


def clock_weights(prober: Prober, neuron: Array) -> Array:
    """The weights with which the ramp ends at each threshold; see `is_usable`.

    Only the threshold over the gain matters, and the height at which a neuron fires shows it.
    """
    design, climb, nominal = prober.design, prober.design.climb, nominal_clock(prober.design)
    stagger = _STAGGER * np.linspace(-1, 1, len(neuron)) * (len(neuron) > design.links["queue_events"])
    found = [np.full(len(neuron), nominal)]
    for turn in range(CLIMBS):
        aim = 1 + stagger * (-1) ** turn
        steps = np.clip(np.rint(found[-1] / aim), 1, np.floor(WEAKEST * nominal))
        first = prober.present({"clock>match": steps[None]}, "match", neuron, climb).nth(0)
        height = np.full((REPEATS, len(neuron)), 1.2 * climb.levels[0, -1])
        height[first.row, first.neuron] = np.interp(first.time_ms, climb.knots[0], climb.levels[0])
        found.append(steps * np.median(height, axis=0))
    # Aiming high and then low cancels the synapse's offset.
    return np.asarray(np.mean(found[-2:], axis=0) if stagger.any() else found[-1])


def is_usable(design: Design, clock: Array) -> Array:
    """Whether neurons that need these clock weights can be made nominal."""
    return np.asarray(
        (clock > nominal_clock(design) / _STRONGEST) & (clock <= WEAKEST * nominal_clock(design))
    )


def measure_neurons(prober: Prober, neuron: Array, clock: Array, rng: np.random.Generator) -> Measured:
    """Measure the synapses of neurons whose `clock_weights` are known.

    Strong and weak lines of both signs fire in random numbers. The level that each latency stands
    for is linear in those numbers, and the four slopes give a gain and an offset for each sign.
    """
    design, top, nominal = prober.design, prober.design.top_weight, nominal_clock(prober.design)
    usable = is_usable(design, clock)
    clock = np.where(usable, np.rint(clock), nominal)
    full, lines = design.input_steps * design.unit_weight, probe_synapses(design) // len(_KINDS)
    size = np.clip(np.rint(top * np.abs(_KINDS)[:, None] * clock / nominal), 1, top)
    pixels = np.repeat(np.sign(_KINDS)[:, None] * size, lines, axis=0)
    counts = _random_counts(full / top, lines, rng)
    weights = {"clock>match": clock[None], "pixels>match": pixels}
    spikes = prober.present(weights, "match", neuron, design.probe, counts.reshape(PROBES, -1))

    time_ms = np.full((2, PROBES, len(neuron)), np.nan)
    for n, table in enumerate(time_ms):
        nth = spikes.nth(n)
        table[nth.row, nth.neuron] = nth.time_ms
    level, second = np.interp(time_ms, design.probe.knots[0], design.probe.levels[0], np.nan, np.nan)
    fits = [_fit_synapses(counts.sum(axis=2), *each, full) for each in zip(level.T, size.T, strict=True)]
    scale, offset, error, lead = (np.array(column).T for column in zip(*fits, strict=True))
    # Between two spikes the ramp makes up for one reset.
    drops = (level - second) * np.exp((design.load_ms - time_ms[0]) / design.parameters["match"]["tau_m"])
    reset = np.array([np.nanmedian(each) if np.isfinite(each).any() else 0.0 for each in full * drops.T])
    if design.signal_charge:
        # What the synapses cannot take of the neuron's lead over the others counts against it.
        wanted = clock * clock_factor(design, lead)
        aligned = within_synapses(clock, np.rint(wanted) - clock, top)
        error, scale, clock = np.hypot(error, aligned / wanted - 1), scale * wanted / clock, aligned
    else:
        # Conductances bend the ramp in each neuron's own way, so a lead can only be avoided.
        error = np.hypot(error, _LEAD_SHARE * (lead - np.median(lead)))
    return Measured(clock, scale, offset, reset, np.where(usable, error, np.inf))


def clock_factor(design: Design, lead: Array) -> Array:
    """The factor on the ramp that aligns neurons which show the level `lead` without any input."""
    return np.asarray(np.clip(1 - lead * design.signal_at(design.probe.knots[0, -1]), 0.5, 2))


def _random_counts(full_spikes: float, lines: int, rng: np.random.Generator) -> Array:
    """(probes, kinds, lines) spikes that add up to correlations of 0.1 to 0.75."""
    weak, negative = rng.uniform(0, 0.12, (2, PROBES)), rng.uniform(0, 0.25, PROBES)
    positive = np.maximum(rng.uniform(0.1, 0.75, PROBES) + negative + weak[1] - weak[0], 0)
    shares = np.column_stack([positive, weak[0], negative, weak[1]])
    totals = np.rint(shares * full_spikes / np.abs(_KINDS))
    dealt = (np.arange(lines) + rng.integers(lines, size=(PROBES, len(_KINDS), 1))) % lines
    return np.asarray((totals[:, :, None] + dealt) // lines, np.int64)


def _fit_synapses(totals: Array, level: Array, size: Array, full: float) -> tuple[Array, Array, float, float]:
    """One neuron's scales, offsets, error and level without input.

    `totals` are (probes, kinds) spike counts, and `size` its (kinds,) weights.
    """
    fired = np.isfinite(level)
    if fired.mean() >= 0.5:
        inputs = np.column_stack([totals[fired], np.ones(fired.sum())])
        slopes = np.linalg.lstsq(inputs, level[fired], rcond=None)[0]
        per_spike = np.sign(_KINDS) * slopes[:-1]
        per_step = (per_spike[::2] - per_spike[1::2]) / np.maximum(size[::2] - size[1::2], 1)
        if (2 * WEAKEST * per_step * full > 1).all():
            error = float(np.std(inputs @ slopes - level[fired]) / fired.mean())
            return 1 / (per_step * full), per_spike[1::2] / per_step - size[1::2], error, slopes[-1]
    return np.ones(2), np.zeros(2), np.inf, 0.0
