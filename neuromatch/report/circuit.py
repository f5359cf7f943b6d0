"""The section of the page that shows the circuit at work on one signal."""

from ..circuits.race.plan import RacePlan
from ..circuits.wave.plan import WavePlan
from ..drawing.canvas import WIDTH
from ..drawing.markup import Markup, table, tag
from ..planning.plan import Divergence
from .race import draw_race
from .result import Result
from .section import Section
from .spikes import draw_build_up, draw_raster, featured_signal, shown_rounds
from .wave import draw_wave

_LADDER_RACE = (
    "Each match cell's voltage holds one atom's correlation with the residual. In every round the clock "
    "walks down a ladder of levels (top), so the largest correlation is the first to fire. Which neuron "
    "fires (bottom) names the atom and its sign; {amplitude}. The winner is then subtracted from all other "
    "cells, and the next round begins."
)
_AMPLITUDES = {"latency": "when it fires gives the amplitude", "rank": "its rank alone gives the amplitude"}
_DECODED_RACE = (
    "In every round, the neuron with the largest correlation should be the first to fire. Dots are the "
    "spikes decoded from this run; rings are what exact arithmetic would have chosen on the same residual."
)
_WAVE = (
    "The clock walks down one ladder of levels (top). At each level, all atoms that have reached it and do "
    "not overlap fire together. Each winner sends a burst (bottom): its neuron names the atom and the sign, "
    "and its length is the amplitude. Every spike of a burst subtracts a little of that atom from all "
    "others. The highest neuron is no atom: its burst at the last level shows that the network is alive."
)
_SIZE = (WIDTH, 4.0)


def circuit_section(run: Result) -> Section:
    """The race or the wave of one signal, which is the first to diverge if any does."""
    signal, divergence, plan = featured_signal(run), run.verdict.divergence, run.plan
    layers = plan.layers(run.events) or {"": (plan, run.events)}
    waves = {name: (each, events) for name, (each, events) in layers.items() if isinstance(each, WavePlan)}
    section = Section("First divergence" if divergence else "The wave" if waves else "The race")
    parts, description = section.parts, f"The spikes of signal {signal}"
    if divergence:
        parts.append(_divergence_table(divergence))
    for name, (wave, events) in waves.items():
        title = f"The wave of signal {signal}" + f" in layer {name}" * bool(name)
        own = (run.verdict.layers[name] if name else run.verdict).divergence
        shown = (title, wave, events, signal, own if own and own.signal == signal else None)
        parts.append(section.figure(f"wave-{name}".rstrip("-"), description, draw_wave, _SIZE, *shown))
    if not waves:
        parts.append(section.figure("race", description, draw_race, _SIZE, run, signal))
    race = _LADDER_RACE.format(amplitude=_AMPLITUDES[run.task.settings.amplitude])
    parts.append(tag("p", _WAVE if waves else race if isinstance(plan, RacePlan) else _DECODED_RACE))

    signals, rounds = run.task.signals, shown_rounds(run)
    patches = signals.layouts and run.task.dictionary.tiling is None
    if patches and signals.preprocessing and signal < len(signals) and rounds:
        size = (WIDTH, 0.3 + 2 * min(0.6, 0.915 * WIDTH / (len(rounds) + 1)))
        side, description = signals.preprocessing.patch_size, "Each spike's atom, and their sum so far"
        parts.append(section.figure("build-up", description, draw_build_up, size, run, signal, side))
    parts.append(section.figure("raster", "The first output events", draw_raster, (WIDTH, 1.9), run))
    return section


def _divergence_table(divergence: Divergence) -> Markup:
    spikes = (
        ("Expected", divergence.expected_neuron, divergence.expected_time_ms),
        ("Found", divergence.observed_neuron, divergence.observed_time_ms),
    )
    rows = [(name, "none", "") if at is None else (name, cell, f"{at:.12g}") for name, cell, at in spikes]
    where = f"Signal {divergence.signal}, rank {divergence.rank}: {divergence.kind}"
    return table((where, "Neuron", "Time (ms)"), rows)
