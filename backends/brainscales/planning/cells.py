"""The settings of the analog cells: time constants, voltages, and what a weight step is worth."""

import numpy as np

from neuromatch.errors import DoesNotFitError

from ..chip import Chip
from .timing import Clock, peak_response

RESET_DROP = 0.14
"""With subtraction a spike takes this little from a membrane, so that its autapse can give it back."""

GATE_DRIVE = {"stop": 2.5, "winner": 1.6, "latch": 2.2, "burst": 2.2}
"""One input of each gate, over what just fires it."""

_GATE_CAPACITOR = 2
_TIME_KEYS = ("tau_m", "tau_syn_E", "tau_syn_I", "tau_refrac")
_GATE_TIMES_MS = {
    "stop": (2.0, 1.0, 1.0, 7.0),
    "winner": (0.7, 0.3, 1.5, 5.0),
    "latch": (1.0, 0.3, 1.0, 0.7),
    "burst": (1.0, 0.3, 1.0, 0.6),
}
# How far these times stay above the lower ends of their ranges, where the vendor's calibration is least sure.
# The refractory time is a counter, which misbehaves at low counts.
_ABOVE_LIMIT = {"tau_syn_E": 1.1, "tau_refrac": 3.0}


def weight_step(chip: Chip, clock: Clock, name: str) -> list[float]:
    """What an excitatory and an inhibitory step must be worth, in nA or µS."""
    point, (low, high) = chip.operation, chip.limits.weight_step
    current = (
        clock.step_charge * (point.v_thresh_mv - point.v_rest_mv) * chip.limits.cm_nf[1] / point.tau_syn_ms
    )
    midway = (point.v_rest_mv + point.v_thresh_mv) / 2
    steps = (
        [current / abs(reversal - midway) for reversal in point.e_rev_mv] if point.e_rev_mv else [current] * 2
    )
    for step in steps:
        if not low <= step <= high:
            raise DoesNotFitError(
                f"{clock.input_steps} input steps need a weight step of {step:.3g}; {name} reaches {low:g} "
                f"to {high:g}. {'Raise' if step > high else 'Lower'} precision.input_steps in the hardware "
                "file."
            )
    return steps


def cell_parameters(chip: Chip, refresh: int, *, off_limits: bool) -> dict[str, dict[str, float]]:
    """PyNN's parameters for each population; `off_limits` keeps the shortest times above their limits."""
    point, limits = chip.operation, chip.limits
    rest, threshold = point.v_rest_mv, point.v_thresh_mv
    times = point.tau_m_ms, point.tau_syn_ms, point.tau_syn_ms, point.refractory_ms
    match = {"v_rest": rest, "v_reset": rest, "v_thresh": threshold, "cm": limits.cm_nf[1]}
    match |= zip(_TIME_KEYS, times, strict=True)
    if point.e_rev_mv:
        match |= zip(("e_rev_E", "e_rev_I"), point.e_rev_mv, strict=True)
    if refresh == 1:
        return {"match": match}

    ranges = limits.tau_m_ms, limits.tau_syn_ms, limits.tau_syn_ms, limits.refractory_ms
    spans = dict(zip(_TIME_KEYS, ranges, strict=True))

    def reachable(key: str, time_ms: float) -> float:
        low, high = spans[key]
        return float(np.clip(time_ms, round(low * (_ABOVE_LIMIT.get(key, 1) if off_limits else 1), 9), high))

    reset = threshold - RESET_DROP * (threshold - rest)
    parameters = {"match": match | {"v_reset": reset, "tau_refrac": reachable("tau_refrac", 0)}}
    for gate, times in _GATE_TIMES_MS.items():
        parameters[gate] = match | {"cm": min(_GATE_CAPACITOR * limits.cm_nf[0], limits.cm_nf[1])}
        parameters[gate] |= {key: reachable(key, each) for key, each in zip(_TIME_KEYS, times, strict=True)}
    return parameters


def gate_threshold(gate: dict[str, float], step: float) -> float:
    """The weight with which one spike just fires a gate of these parameters."""
    per_step = step * gate["tau_syn_E"] / gate["cm"] * peak_response(gate["tau_m"], gate["tau_syn_E"])
    return (gate["v_thresh"] - gate["v_rest"]) / per_step
