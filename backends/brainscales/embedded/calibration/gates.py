"""Measure the gates that subtract on the chip: their thresholds, the winners' rivalry, the latches' periods.

Exported scripts embed this file, so it imports only NumPy and the standard library.
"""

from dataclasses import replace

import numpy as np

from ..corrections import Calibration
from ..design import CLEAR, GATES, UP, Array, Design
from .prober import REPEATS, Prober, in_groups

BISECTIONS = 7
# Two winners are better than none: the first is still right.
_TIE_MARGIN = 0.9
_CLOCK_LINES = 3
_KICKS_APART_MS = 3.0
_LATCH_PULSES = 12


def kick_groups(design: Design, gate: str) -> list[Array]:
    """The gates that one run tests. Each clock line kicks as many as the output link can take at once."""
    return in_groups(design.sizes[gate], _CLOCK_LINES * design.links["queue_events"])


def latch_groups(design: Design) -> list[Array]:
    """The latches that run together."""
    return in_groups(design.sizes["latch"], design.links["queue_events"])


def measure_gates(prober: Prober, calibration: Calibration) -> Calibration:
    """`calibration` with its `gates`, `rivalry` and `latch`."""
    thresholds = zip(GATES, prober.design.gate_thresholds, strict=True)
    factors = {gate: _bisect(prober, gate, threshold) for gate, threshold in thresholds}
    return replace(
        calibration,
        gates=np.array([np.resize(factors[gate], calibration.gates.shape[1]) for gate in GATES]),
        rivalry=_rivalry(prober, factors["winner"]),
        latch=_latch_periods(prober, factors["latch"]),
    )


def _bisect(prober: Prober, gate: str, varied: float, fixed: Array | None = None) -> Array:
    """The factor on the weight `varied` at which one spike just fires each gate; `fixed` adds to it."""
    design = prober.design
    up, down, clear = design.load_ms + _KICKS_APART_MS * np.arange(_CLOCK_LINES)[:, None]
    kicks, octaves = replace(design.probe, up=up, down=down, clear=clear), np.zeros(design.sizes[gate])
    for neuron in kick_groups(design, gate):
        kicked = np.zeros((_CLOCK_LINES, len(octaves)))
        kicked[neuron % _CLOCK_LINES, neuron] = 1
        for halving in range(BISECTIONS):
            weights = {f"clock>{gate}": np.rint(varied * 2**octaves * kicked)}
            if fixed is not None:
                weights[f"clock>{gate}>fixed"] = np.rint(fixed * kicked)
            first = prober.present(weights, gate, neuron, kicks).nth(0)
            fires = np.bincount(first.neuron, minlength=len(neuron)) > REPEATS / 2
            octaves[neuron] += np.sign(varied) * np.where(fires, -1, 1) / 2**halving
    return np.asarray(2**octaves)


def _rivalry(prober: Prober, factors: Array) -> Array:
    """The inhibition with which each `winner` just survives a dead heat, over the nominal one."""
    nominal = prober.design.weights["match>winner"]
    if nominal.min() >= 0:
        return np.ones(len(nominal))
    survived = _bisect(prober, "winner", nominal.min(), np.diag(nominal) * factors)
    return np.asarray(np.minimum(_TIE_MARGIN * survived, prober.design.top_weight / -nominal.min()))


def _latch_periods(prober: Prober, factors: Array) -> Array:
    """The period of each latch over the nominal one, given the factors on its excitation."""
    design, periods = prober.design, []
    loop, start = np.rint(np.diag(design.weights["latch>latch"]) * factors), design.load_ms
    end = start + _LATCH_PULSES * design.latch_period_ms
    clock = replace(design.probe, up=np.array([start]), clear=np.array([end]))
    for neuron in latch_groups(design):
        weights = np.array(design.weights["clock>latch"], float)
        weights[UP, neuron], weights[CLEAR] = loop[neuron], np.rint(weights[CLEAR])
        spikes = prober.present(
            {"clock>latch": weights, "latch>latch": np.diag(loop)}, "latch", neuron, clock
        )
        for j in range(len(neuron)):
            gaps = np.diff(spikes.time_ms[spikes.neuron == j])
            periods.append(np.median(gaps) if len(gaps) > REPEATS else design.latch_period_ms)
    return np.array(periods) / design.latch_period_ms
