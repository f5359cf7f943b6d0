"""A plan as one script for sPyNNaker."""

from dataclasses import asdict

import numpy as np

from neuromatch.backend import DigitalPlan
from neuromatch.base.types import Arrays

from ..scripts.builder import build_script

_FIT = ("time_scale_factor", "neurons_per_core", "population_per_core", "input_queue")
_DESCRIPTION = "Matching Pursuit in spikes on SpiNNaker. Needs NumPy, sPyNNaker 7.4.1 and a board."


def script(plan: DigitalPlan) -> str:
    """The text of `run.py`. It holds the network and its input spikes, and no expected output."""
    circuit, real_time = plan.circuit, plan.findings["real_time"]
    settings = {
        "run_id": plan.run_id,
        "input": plan.task.signals.name,
        "dictionary": plan.task.dictionary.name,
        "signals": len(plan.task.signals),
        "lanes": plan.lanes,
        "ticks": plan.schedule.end(plan.n_slots),
        "timestep_ms": plan.timestep_ms,
        **{name: real_time[name] for name in _FIT if name in real_time},
        "cells": [asdict(cells) for cells in circuit.cells],
        "synapses": [{"pre": each.pre, "post": each.post, "delay": each.delay} for each in circuit.synapses],
        "output": circuit.output,
    }
    arrays: Arrays = {
        f"{part}.{index}": getattr(synapses, part)
        for index, synapses in enumerate(circuit.synapses)
        for part in ("source", "target", "weight")
    }
    for lane, stimulus in enumerate(plan.stimuli()):
        for name, lines in stimulus.items():
            arrays[f"{name}.{lane}.ticks"] = np.concatenate(lines)
            arrays[f"{name}.{lane}.ends"] = np.cumsum([len(line) for line in lines])
    return build_script(f"{__package__}.embedded.main", _DESCRIPTION, settings, arrays)
