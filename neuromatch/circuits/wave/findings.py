"""What planning a wave found, as sections and sentences of the report."""

from typing import Any

import numpy as np

from ...base.labels import counted
from ..common.long_signals import refuse_too_long
from ..common.plan import program_notes
from .budget import error_budget
from .demand import rivals
from .pilot import Pilot
from .schedule import Schedule
from .trial import Fit, shortfall

# A dictionary is coherent if an atom overlaps this share of the others too much to fire with them.
_COHERENT = 0.2
# The race takes two ticks for a level, and about this many more for a spike.
_RACE_TICKS_PER_SPIKE = 8
_NEARLY, _TELLING = 0.8, 0.3


def findings_of(fit: Fit, pilot: Pilot, schedule: Schedule) -> dict[str, Any]:
    """JSON sections for the plan's summary."""
    task, program, budget = pilot.task, fit.program, error_budget(fit, pilot)
    excess = pilot.loss(fit.code)[1]
    refuse_too_long(task, budget, excess)
    spikes, absolute = len(fit.wave.winners), bool(task.settings.threshold_flag)
    relative = "the loudest frame's length" if task.signals.tracks else "each signal's length"
    wave = {
        "levels": len(program.levels),
        "spikes_per_signal": spikes / len(task.signals),
        "total_spikes": spikes,
        "threshold": task.settings.stop_at or float(fit.threshold * (pilot.unit.max() if absolute else 1)),
        "threshold_unit": "the input's units" if absolute else relative,
        "signals_skipped": int(np.count_nonzero(schedule.walks.load_ticks == 0)),
        "fewest_ticks": int(schedule.ticks.min()),
        "most_ticks": int(schedule.ticks.max()),
    }
    return {
        "wave": wave,
        "zeroed_weights": vars(fit.zeroed),
        "error_budget_db": budget,
        "predicted_loss_db": sum(budget.values()),
        "notes": [_host_note(pilot), *program_notes(program)],
        "highlights": _advice(fit, pilot, schedule, budget, excess) + _reach(fit, pilot),
    }


def _host_note(pilot: Pilot) -> str:
    sample = counted(len(pilot.rows), "signal")
    tuned = ", and set the threshold by counting the integer reference's spikes" if pilot.wanted else ""
    return (
        f"The host fitted the ladder to float MP on {sample} of the input{tuned}. "
        "The network gets only weights, a clock and the input."
    )


def _advice(fit: Fit, pilot: Pilot, schedule: Schedule, budget: dict[str, float], excess: float) -> list[str]:
    """Say so if the atoms overlap so much that the wave is slower than the race, or much worse."""
    task, precision, layout = pilot.task, pilot.task.hardware.precision, schedule.layout
    share = rivals(task.dictionary.atoms) / max(len(pilot.gain) - 1, 1)
    spikes = max(1, round(len(fit.wave.winners) / max(int(np.count_nonzero(pilot.lengths)), 1)))
    per_spike = 2 * precision.ladder_levels + _RACE_TICKS_PER_SPIKE
    race = (layout.flush_groups + precision.input_steps + spikes * per_spike) * layout.delay_steps
    loss, ticks = sum(budget.values()), schedule.ticks.mean()
    tolerance = task.tolerance
    lossy = loss > _NEARLY * tolerance.max_loss_db and excess > _TELLING * tolerance.negligible_energy
    lossy = lossy and budget["ladder"] > _TELLING * loss
    slow = ticks > race and not task.hardware.wave.levels
    if share < _COHERENT or task.dictionary.tiling is not None or not (lossy or slow):
        return []
    return [
        f"The race serves this dictionary better: it is coherent, with an atom overlapping {share:.0%} of "
        f"the others. The wave loses {loss:.2f} dB in {ticks:,.0f} ticks a signal; --circuit race "
        f"--spikes {spikes} picks one atom at a time, in about {race:,}."
    ]


def _reach(fit: Fit, pilot: Pilot) -> list[str]:
    """Say so if the wave cannot go as deep as was asked."""
    program, loading, stop_at = fit.program, fit.loading, pilot.task.settings.stop_at
    foot = program.levels[-1] / program.full_scale
    if pilot.wanted and pilot.top and shortfall(pilot, fit) > 1 - _NEARLY:
        return [
            f"The wave finds {len(fit.wave.winners):,} of the {pilot.wanted:,} spikes asked for: nothing "
            f"more is left above its last level, {foot:.1%} of a signal's full scale."
        ]
    if stop_at and (short := np.count_nonzero(_NEARLY * foot * loading.scales > stop_at)):
        return [
            f"For {counted(int(short), 'signal')} the wave ends above --stop-at, at {foot:.1%} of full "
            "scale: the target's rounding noise lies below that."
        ]
    return []
