"""Lower the race circuit to an analog chip: new cell parameters, weights and clock, on the same wiring."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from neuromatch.base.types import Floats
from neuromatch.circuits.race.wiring import Layout, race_circuit
from neuromatch.coding.ranks import peak_scaled_gain
from neuromatch.errors import DoesNotFitError
from neuromatch.planning.task import Task
from neuromatch.quantize import weights as integer_weights
from neuromatch.quantize.program import Program

from ..chip import Chip
from ..embedded.calibration.probes import WEAKEST
from ..embedded.design import GATES, Calibration, Design
from ..embedded.refresh import FLOOR
from ..embedded.wiring import pass_circuit, rows_needed
from .passes import Split, split
from .timing import HOLD, Clock, peak_response

MOST_ROUNDS = 16

# The program's integers are far finer than any chip's steps; rounding waits for the calibration.
_FINE = 2**16
# With subtraction a spike takes little from a membrane, so that its autapse can give it back.
_RESET_DROP = 0.14
# How much weaker than nominal the chosen neurons may be, when rows are counted for subtraction.
_ROW_MARGIN = 1.4
_GATE_CAPACITOR = 2
# Of one synapse's range, which leaves calibration room to raise it.
_RIVALRY = 0.75
# tau_m, tau_syn_E, tau_syn_I and the refractory time in ms; then one input over what just fires the gate.
_GATE_SETTINGS = {
    "stop": (2.0, 1.0, 1.0, 7.0, 2.5),
    "winner": (0.7, 0.3, 1.5, 5.0, 1.6),
    "latch": (1.0, 0.3, 1.0, 0.7, 2.2),
    "burst": (1.0, 0.3, 1.0, 0.6, 2.2),
}
_TIME_KEYS = ("tau_m", "tau_syn_E", "tau_syn_I", "tau_refrac")


def lower(task: Task, refresh: int) -> Design:
    """The design that codes `refresh` spikes in each presentation, or `DoesNotFitError`."""
    hardware, dictionary = task.hardware, task.dictionary
    chip, per_atom = Chip.model_validate(hardware.chip), 1 if dictionary.nonnegative else 2
    channels = per_atom * len(dictionary.atoms)
    if refresh > 1:
        _check_subtraction(task, chip, refresh, per_atom)
    precision = hardware.precision
    clock = Clock(
        chip, precision.input_steps, dictionary.atoms.shape[1], precision.ladder_levels, refresh > 1
    )
    clock_rows = math.ceil(WEAKEST * clock.weight / chip.array.top_weight)
    layout = split(dictionary.atoms, per_atom, chip, hardware.name, hardware.capacity.neurons, clock_rows)
    clock = replace(clock, samples=layout.samples.shape[1])
    step = _weight_step(chip, clock, hardware.name)
    parameters = _parameters(chip, refresh)
    thresholds = [_gate_threshold(parameters[gate], step[0]) for gate in GATES if refresh > 1]

    program = _program(task, layout, refresh)
    width = per_atom * max(map(len, layout.atoms))
    table = np.full((len(layout.atoms), width), -1)
    for row, atoms in zip(table, layout.atoms, strict=True):
        row[: per_atom * len(atoms)] = (per_atom * atoms[:, None] + np.arange(per_atom)).ravel()
    # Gates go in a block of their own, whose rows they need not share with `match`.
    pool = (
        chip.array.block_neurons
        if refresh > 1
        else min(hardware.capacity.neurons // layout.merged, 2 * width + 16)
    )
    gates = {"stop": 1, "winner": channels, "latch": channels, "burst": channels} if refresh > 1 else {}
    race = clock.rounds(refresh)
    design = Design(
        sizes={"clock": 3, "pixels": 2 * clock.samples * (1 + chip.array.dale), "match": pool, **gates},
        parameters=parameters,
        weights=_weights(program, clock, refresh, thresholds),
        channels=table,
        samples=layout.samples,
        atoms=dictionary.atoms.astype(np.float32),
        gain=program.gain,
        signed=program.signed,
        race=race,
        probe=clock.one_round(),
        climb=clock.climb(),
        load_ms=clock.load_ms,
        period_ms=clock.period_ms(race),
        input_steps=clock.input_steps,
        unit_weight=clock.unit_weight,
        weight_step=step,
        gain_range=[chip.limits.weight_step[0] / min(step), chip.limits.weight_step[1] / max(step)],
        gate_thresholds=thresholds,
        latch_period_ms=clock.latch_period_ms,
        merged=layout.merged,
        array=chip.array.model_dump(),
        links=chip.links.model_dump(),
    )
    _check_fits(task, design)
    return design


def _check_subtraction(task: Task, chip: Chip, refresh: int, per_atom: int) -> None:
    name, atoms, array = task.hardware.name, len(task.dictionary.atoms), chip.array
    if chip.conductance or array.shared_drivers or array.dale or 1 not in array.merged_circuits:
        raise DoesNotFitError(
            f"--refresh {refresh} subtracts on the chip, which takes current synapses that each pick their "
            f"source and sign; {name} has none, so its limit is 1. Use --refresh 1, or --hardware "
            "brainscales2."
        )
    if task.settings.amplitude == "rank":
        raise DoesNotFitError(
            f"--refresh {refresh} subtracts on the chip, where the amplitude follows the latency; with rank "
            "amplitudes the limit is 1. Use --refresh 1, or --amplitude latency."
        )
    if refresh > MOST_ROUNDS:
        raise DoesNotFitError(
            f"the signal leaks away long before {refresh} rounds end; the limit is {MOST_ROUNDS}. Lower "
            "--refresh."
        )
    room = min(array.block_neurons, task.hardware.capacity.neurons - array.block_neurons)
    most = max(min((room - 1) // 3, array.rows // 3) // per_atom, 0)
    if atoms > most:
        raise DoesNotFitError(
            f"{atoms:,} atoms need {4 * per_atom * atoms + 1:,} neurons to subtract on the chip, "
            f"{3 * per_atom * atoms + 1:,} of them gates; {name} has {task.hardware.capacity.neurons:,}, and "
            f"{max(room, 0):,} for gates. Use --refresh 1, or at most {most} atoms."
        )


def _check_fits(task: Task, design: Design) -> None:
    hardware, limit = task.hardware, design.array["rows"]
    if design.refresh > 1:
        inputs = [matrix.astype(float) for name, matrix in design.weights.items() if name.endswith(">match")]
        rows = rows_needed(design, [_ROW_MARGIN * matrix for matrix in inputs])
        if rows > limit or design.merged > 1:
            raise DoesNotFitError(
                f"{len(design.atoms):,} atoms of {design.atoms.shape[1]:,} samples need "
                f"{rows * design.merged:,} synapse rows to subtract on the chip; {hardware.name} has "
                f"{limit:,}. Use --refresh 1, or smaller patches."
            )
    synapses = pass_circuit(design, Calibration.nominal(design), 0).n_synapses
    if synapses > hardware.capacity.synapses:
        raise DoesNotFitError(
            f"one pass needs {synapses:,} synapses; {hardware.name} has {hardware.capacity.synapses:,}. "
            "Use fewer atoms."
        )


def _program(task: Task, layout: Split, refresh: int) -> Program:
    """Weights with signs and gains folded in, as on any target. The levels are the clock's business here."""
    atoms, signed, bits = (
        task.dictionary.atoms,
        not task.dictionary.nonnegative,
        task.hardware.precision.weight_bits,
    )
    gain = peak_scaled_gain(task.dictionary.gain, len(task.dictionary.atoms))
    gain = np.where(gain >= FLOOR, gain, 0)
    heard = atoms * layout.kept
    heard /= np.maximum(np.linalg.norm(heard, axis=1, keepdims=True), 1e-9)
    forward = integer_weights.input_weights(heard, gain, _FINE, bits, signed)[0]
    lateral = sparse.csr_array((forward.shape[1],) * 2, dtype=np.int64)
    if refresh > 1:
        lateral = integer_weights.lateral_weights(atoms, gain, _FINE, bits, signed, forward.shape[1] ** 2)[0]
    one = (np.ones(1, np.int64),) * refresh
    return Program(forward, lateral, one, one, gain, signed, _FINE, _FINE, 1, 1)


def _weights(program: Program, clock: Clock, refresh: int, thresholds: list[float]) -> dict[str, Floats]:
    """Every projection of the race circuit that the chip keeps, in nominal steps."""
    layout = Layout(program.n_channels + 1, program.hold.bit_length(), flush_groups=1, delay_steps=1)
    circuit = race_circuit(program, layout)
    sizes = {cells.name: cells.size for cells in circuit.cells}
    # The leak replaces the flush and its veto, a latch paces its own pulses, and a round needs no null cell.
    lines = [0, layout.park.start, layout.clear]
    wired = {}
    for synapses in circuit.synapses:
        if refresh > 1 or (synapses.pre in ("pixels", "clock") and synapses.post == "match"):
            shape = sizes[synapses.pre], sizes[synapses.post]
            matrix = sparse.coo_array((synapses.weight, (synapses.source, synapses.target)), shape).toarray()
            rows = {"clock": lines, "pixels": slice(None)}.get(synapses.pre, slice(program.n_channels))
            if (matrix := matrix[rows, : program.n_channels]).any():
                wired[f"{synapses.pre}>{synapses.post}"] = matrix

    weights = {"clock>match": np.sign(wired["clock>match"]) * clock.weight}
    weights["pixels>match"] = wired["pixels>match"] * (clock.unit_weight / _FINE)
    if refresh == 1:
        weights["clock>match"] = np.maximum(weights["clock>match"], 0)
    else:
        drive = {gate: thresholds[n] * _GATE_SETTINGS[gate][-1] for n, gate in enumerate(GATES)}
        for name, matrix in wired.items():
            if (post := name.split(">")[1]) in GATES:
                weights[name] = np.sign(matrix) * drive[post]
        # There are no ticks to tie in, so each channel inhibits all others and the earliest wins.
        rivals = (wired["match>winner"] + wired["match>winner"].T) < 0
        weights["match>winner"][rivals] = -_RIVALRY * clock.chip.array.top_weight
        weights["clock>latch"] *= 2
        weights["match>match"] = np.sign(wired["match>match"]) * _RESET_DROP / clock.step_charge
        weights["stop>match"] = np.sign(wired["stop>match"]) * HOLD / clock.step_charge
        weights["burst>match"] = (
            wired["burst>match"] * clock.pulse / _FINE - clock.top_up
        ) / clock.step_charge
    return {name: matrix.astype(np.float32) for name, matrix in weights.items()}


def _weight_step(chip: Chip, clock: Clock, name: str) -> list[float]:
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


def _parameters(chip: Chip, refresh: int) -> dict[str, dict[str, float]]:
    point, limits = chip.operation, chip.limits
    rest, threshold = point.v_rest_mv, point.v_thresh_mv
    times = point.tau_m_ms, point.tau_syn_ms, point.tau_syn_ms, point.refractory_ms
    match = {"v_rest": rest, "v_reset": rest, "v_thresh": threshold, "cm": limits.cm_nf[1]}
    match |= zip(_TIME_KEYS, times, strict=True)
    if point.e_rev_mv:
        match |= zip(("e_rev_E", "e_rev_I"), point.e_rev_mv, strict=True)
    if refresh == 1:
        return {"match": match}
    reset = threshold - _RESET_DROP * (threshold - rest)
    parameters = {"match": match | {"v_reset": reset, "tau_refrac": limits.refractory_ms[0]}}
    spans = limits.tau_m_ms, limits.tau_syn_ms, limits.tau_syn_ms, limits.refractory_ms
    for gate, settings in _GATE_SETTINGS.items():
        parameters[gate] = match | {"cm": min(_GATE_CAPACITOR * limits.cm_nf[0], limits.cm_nf[1])}
        for key, value, span in zip(_TIME_KEYS, settings, spans, strict=False):
            parameters[gate][key] = float(np.clip(value, *span))
    return parameters


def _gate_threshold(gate: dict[str, float], step: float) -> float:
    per_step = step * gate["tau_syn_E"] / gate["cm"] * peak_response(gate["tau_m"], gate["tau_syn_E"])
    return (gate["v_thresh"] - gate["v_rest"]) / per_step
