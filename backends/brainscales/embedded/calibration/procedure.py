"""Calibrate a chip for a design, from the spikes that it returns and nothing else.

Exported scripts embed this file, so it imports only NumPy and the standard library.
"""

from dataclasses import replace

import numpy as np

from ..bench import Report, RunOnChip
from ..design import GATES, UP, Array, Calibration, Design
from .luts import measure_luts, trim_synapses
from .probes import Prober

_GAIN_SLACK = 1.3
_GAIN_ROUNDS = 3
_SMALLEST_RESET = 0.3


def calibrate(run: RunOnChip, design: Design, seed: int, report: Report) -> Calibration:
    """Measure every neuron, choose the best, and build their latency LUTs with the final weights."""
    rng = np.random.default_rng(seed)
    prober = Prober(run, design, rng)
    groups = prober.groups("match")
    total = len(groups) + design.passes
    report("calibrating", 0, total)
    _set_gain(prober, design, groups[0])
    measured = []
    for done, neuron in enumerate(groups, 1):
        clock = prober.clock_weights(neuron)
        working = np.isfinite(clock)
        clock = np.where(working, clock, design.weights["clock>match"][UP, 0])
        *synapses, error = prober.synapses(neuron, clock)
        measured.append((clock, *synapses, np.where(working, error, np.inf)))
        report("calibrating", done, total)
    clock, scale, offset, reset, error = (
        np.concatenate(part, axis=-1) for part in zip(*measured, strict=True)
    )

    nominal = Calibration.nominal(design)
    error = np.where(
        reset >= _SMALLEST_RESET * nominal.reset, _with_weight_errors(design, scale, error), np.inf
    )
    neurons = np.argsort(error, kind="stable")[: design.channels.shape[1]]
    gain = np.array(prober.gain)
    calibration = replace(
        nominal, gain=gain, clock=clock, scale=scale, offset=offset, reset=reset, error=error, neurons=neurons
    )
    if design.refresh > 1:
        gates = np.array([np.resize(prober.gate_factors(gate), len(neurons)) for gate in GATES])
        rivalry, latch = (
            prober.rivalry(gates[GATES.index("winner")]),
            prober.latch_periods(gates[GATES.index("latch")]),
        )
        calibration = replace(calibration, gates=gates, rivalry=rivalry, latch=latch)
    for index in range(design.passes):
        trim_synapses(run, design, calibration, index, rng)
        measure_luts(run, design, calibration, index, rng)
        report("calibrating", len(groups) + index + 1, total)
    return calibration


def _set_gain(prober: Prober, design: Design, neuron: Array) -> None:
    """A real chip's weight step is known only roughly: bring the typical neuron near the nominal one."""
    for _ in range(_GAIN_ROUNDS):
        needed = prober.clock_weights(neuron) / design.weights["clock>match"][UP, 0]
        typical = float(np.median(np.where(np.isnan(needed), 3.0, needed)))
        gain = min(max(prober.gain * typical, design.gain_range[0]), design.gain_range[1])
        if 1 / _GAIN_SLACK < typical < _GAIN_SLACK or gain == prober.gain:
            return
        prober.gain = gain


def _with_weight_errors(design: Design, scale: Array, error: Array) -> Array:
    """Strong neurons get coarse weights; weak ones need weights that may be clipped."""
    weights = np.abs(design.weights["pixels>match"][::2].astype(float))
    largest = np.sort(weights, axis=0)[-8:].mean(axis=1)
    clipped = np.maximum(largest[:, None] - design.top_weight / scale.max(axis=0), 0)
    variance = (clipped**2).sum(axis=0) / len(weights) + 1 / (12 * scale.min(axis=0) ** 2)
    return np.asarray(np.sqrt(error**2 + variance / design.unit_weight**2))
