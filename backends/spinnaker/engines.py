"""Run or map a plan, and say what that found as sections of the report."""

import math
from collections.abc import Iterable
from contextlib import AbstractContextManager
from importlib.metadata import version
from typing import Any

import numpy as np

from neuromatch.backend import DigitalPlan, Events, Outcome, stream
from neuromatch.base.types import Arrays, Progress, no_progress
from neuromatch.circuits.common.workload import Workload

from .chip import chip_of
from .driver import child
from .driver.configuration import Sections, board_address

# Mapping takes time and memory in proportion to the synapses. Lanes beyond this many are multiplied.
_SYNAPSES_TO_MAP = 2_000_000
# About 1.3 GB for the emulator and the mapping together.
_SYNAPSES_TO_HOLD_TWICE = 10_000_000
# Slots between two pauses, at which the host loads new input and reads the output.
SLOTS_PER_RUN = 64
_MAPPING = "mapping with sPyNNaker"
_MB = 1e6


def map_plan(
    plan: DigitalPlan, progress: Progress = no_progress, *, all_lanes: bool = False
) -> dict[str, Any]:
    """Place and route the network on a virtual board."""
    with _mapping(plan, all_lanes) as mapping:
        return _await_mapping(plan, mapping, progress)


def run_emulator(plan: DigitalPlan, progress: Progress) -> Outcome:
    """Emulate the network here while a child process maps it. For a large one they take turns."""
    if plan.circuit.n_synapses > _SYNAPSES_TO_HOLD_TWICE:
        mapped, outcome = map_plan(plan, progress), run_emulator_unmapped(plan, progress)
        return Outcome(outcome.events, mapped | outcome.details)
    with _mapping(plan, all_lanes=False) as mapping:
        outcome = run_emulator_unmapped(plan, progress)
        return Outcome(outcome.events, _await_mapping(plan, mapping, progress) | outcome.details)


def emulate(plan: DigitalPlan) -> Events:
    """The emulator's events alone."""
    return run_emulator_unmapped(plan, no_progress).events


def run_emulator_unmapped(plan: DigitalPlan, progress: Progress) -> Outcome:
    """Emulate the network. Lanes share nothing, so they run in turn and only one is in memory."""
    from .emulator import Emulator
    from .emulator.dialect import EmulatorDialect

    workload, done = plan.workload, 0

    def report(stage: str, in_lane: int, _: int) -> None:
        progress(stage, done + in_lane, workload.n_signals)

    sim, neurons, times, faults = Emulator(), [], [], []
    for index in range(plan.lanes):
        lane = workload.lane(index)
        sim.setup(timestep=plan.timestep_ms, min_delay=plan.timestep_ms)
        events = stream(lane, EmulatorDialect(sim, plan.timestep_ms), report)
        faults += sim.faults()
        sim.end()
        neurons.append(events.neuron + index * (plan.n_outputs // plan.lanes))
        times.append(events.time_ms)
        done += lane.n_signals
    neuron, time_ms = np.concatenate(neurons), np.concatenate(times)
    order = np.lexsort((neuron, time_ms))
    return Outcome(Events(neuron[order], time_ms[order]), {"failures": faults})


def run_firmware(
    plan: DigitalPlan,
    progress: Progress = no_progress,
    *,
    late_ticks: Iterable[int] = (),
    count_instructions: bool = False,
    slots_per_run: int = SLOTS_PER_RUN,
) -> tuple[Outcome, Arrays]:
    """Run the real binaries on emulated cores; also return the counts that `run_function` describes."""
    firmware = {"late_ticks": list(map(int, late_ticks)), "count_instructions": count_instructions}
    outcome, counts = _run_spynnaker(
        plan, progress, "firmware", firmware=firmware, slots_per_run=slots_per_run
    )
    outcome.details["software"]["Unicorn"] = version("unicorn")
    return outcome, counts


def run_board(plan: DigitalPlan, progress: Progress, configuration: Sections) -> Outcome:
    """Run on the board that `configuration` names."""
    return _run_spynnaker(plan, progress, "board", configuration, address=board_address(configuration))[0]


def _run_spynnaker(
    plan: DigitalPlan, progress: Progress, engine: str, board: Sections | None = None, **options: Any
) -> tuple[Outcome, Arrays]:
    with _start(plan, plan.workload, engine, board, **options) as running:
        progress("coding", 0, 0)
        result, arrays = running.result(progress)
    details = _resources(plan, result["mapping"])
    details.update(provenance=result["provenance"], failures=result["faults"])
    return Outcome(Events(arrays.pop("neuron"), arrays.pop("time_ms")), details), arrays


def _start(
    plan: DigitalPlan, workload: Workload, engine: str, board: Sections | None = None, **options: Any
) -> AbstractContextManager[child.Child]:
    header, arrays = workload.to_arrays()
    job = {
        "engine": engine,
        "workload": header,
        "timestep_ms": plan.timestep_ms,
        "real_time": plan.findings["real_time"],
        "slots_per_run": SLOTS_PER_RUN,
    }
    return child.start(job | options, arrays, board)


def _mapping(plan: DigitalPlan, all_lanes: bool) -> AbstractContextManager[child.Child]:
    affordable = max(1, _SYNAPSES_TO_MAP // plan.circuit.n_synapses)
    lanes = plan.lanes if all_lanes else min(plan.lanes, affordable)
    return _start(plan, plan.workload.worst_case(lanes), "mapping")


def _await_mapping(plan: DigitalPlan, mapping: child.Child, progress: Progress) -> dict[str, Any]:
    progress(_MAPPING, 0, 0)
    result, _ = mapping.result()
    progress(_MAPPING, 1, 1)
    return _resources(plan, result["mapping"])


def _resources(plan: DigitalPlan, mapped: dict[str, Any]) -> dict[str, Any]:
    """Report sections from what `describe_mapping` found, for as many lanes as the plan has."""
    scale, notes = plan.lanes / mapped["lanes"], []
    cores, chips = round(scale * mapped["cores"]), mapped["chips"]
    if scale > 1:
        chip = chip_of(plan.task.hardware)
        chips = max(chips, math.ceil(cores * chip.chips / chip.cores))
        notes.append(
            f"sPyNNaker mapped {mapped['lanes']} of the {plan.lanes} identical lanes. Cores, chips and SDRAM "
            "are multiplied from that; the routing entries are those of the mapped lanes."
        )
    ticks = min(plan.schedule.end(min(plan.n_slots, SLOTS_PER_RUN)), mapped["ticks_that_fit"])
    fixed, per_tick = scale * mapped["fixed_bytes"], scale * mapped["bytes_per_tick"]
    return {
        "resources": {
            "cores": cores,
            "chips": chips,
            "sdram_mb": round((fixed + per_tick * ticks) / _MB, 2),
            "routing_entries": mapped["routing_entries"],
        },
        "mapping": {
            "virtual_board": mapped["virtual_board"],
            "lanes_mapped": mapped["lanes"],
            "network_sdram_mb": round(fixed / _MB, 2),
            "buffer_bytes_per_tick": round(per_tick),
            "ticks_between_pauses": ticks,
        },
        "software": {"sPyNNaker": version("spynnaker").rpartition("!")[2], "PyNN": version("pynn")},
        "notes": notes,
    }
