"""What planning a wave found, as sections and sentences of the report."""

from typing import Any

import numpy as np

from ...base.labels import counted
from ..common.plan import silenced_notes
from .budget import error_budget
from .fitting import Fit
from .pilot import Pilot
from .schedule import Schedule


def findings_of(fit: Fit, pilot: Pilot, schedule: Schedule) -> dict[str, Any]:
    """JSON sections for the plan's summary."""
    task, program, budget = pilot.task, fit.program, error_budget(fit, pilot)
    spikes, absolute = len(fit.wave.winners), bool(task.settings.threshold_flag)
    wave = {
        "levels": len(program.levels),
        "spikes_per_signal": spikes / len(task.signals),
        "total_spikes": spikes,
        "threshold": float(fit.threshold * (pilot.unit.max() if absolute else 1)),
        "threshold_unit": "the input's units" if absolute else "each signal's length",
        "signals_skipped": int(np.count_nonzero(schedule.walks.load_ticks == 0)),
        "fewest_ticks": int(schedule.ticks.min()),
        "most_ticks": int(schedule.ticks.max()),
    }
    return {
        "wave": wave,
        "zeroed_weights": vars(fit.zeroed),
        "error_budget_db": budget,
        "predicted_loss_db": sum(budget.values()),
        "notes": [_host_note(pilot), *silenced_notes(program)],
    }


def _host_note(pilot: Pilot) -> str:
    tuned = ", and set the threshold by counting the integer reference's spikes" if pilot.wanted else ""
    return (
        f"The host fitted the ladder to float MP on {counted(len(pilot.rows), 'signal')} of the input{tuned}. "
        "The network gets only weights, a clock and the input."
    )
