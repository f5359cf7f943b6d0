"""What each step of quantisation costs, in dB of residual energy."""

import numpy as np

from ...base.types import Floats, Ints
from ...coding.code import Code
from ...coding.reference import matching_pursuit
from ...planning.task import Task
from ...quantize.program import Program
from ...verify.quality import loss_db, relative_residual
from .reference import Race

_MOST_SIGNALS = 1024
_MOST_VALUES = 2**21


def error_budget(task: Task, program: Program, race: Race) -> tuple[dict[str, float], float]:
    """Add one imperfection after another to float MP, and return the loss that each adds.

    Also returns the share of a signal's energy that they leave between them, over float MP.

    The sum is the loss of the integer program, on at most 1,024 evenly spaced signals. MP's later
    choices are chaotic, so on few signals a small term can come out negative.
    """
    most = max(1, min(_MOST_SIGNALS, _MOST_VALUES // program.n_channels))
    rows = slice(None, None, -(-len(task.signals) // most))
    dictionary, signals = task.dictionary, task.signals.values[rows]
    values, norms = task.scaled_input(rows)
    counts = program.input_counts(values)
    rounded = counts / program.input_steps * norms[:, None]

    def pursue(signals: Floats) -> Code:
        return matching_pursuit(
            signals, dictionary.atoms, task.n_spikes, nonnegative=dictionary.nonnegative, gain=dictionary.gain
        )

    correlation = counts @ program.input_weights
    codes = {
        "float": pursue(signals),
        "input": pursue(rounded if task.drive is None else rounded @ task.drive.basis),
        "weights": _exact_amplitudes(program, correlation, norms, on_ladder=False),
        "ladder": _exact_amplitudes(program, correlation, norms, on_ladder=True),
        "amplitude": program.decode(race.channel[rows], race.level[rows], norms),
    }
    residuals = [relative_residual(signals, code, dictionary.atoms) for code in codes.values()]
    losses = dict(zip(list(codes)[1:], map(loss_db, residuals[1:], residuals), strict=True))
    return losses, residuals[-1] - residuals[0]


def _exact_amplitudes(program: Program, correlation: Floats, norms: Floats, *, on_ladder: bool) -> Code:
    """MP on the integer weights; with `on_ladder`, the winner is the first on the highest level reached."""
    correlation = np.array(correlation, np.float64, order="C")
    rows = np.arange(len(correlation))
    channel = np.empty((len(rows), program.n_spikes), np.int64)
    amplitude = np.empty(channel.shape)
    for rank, ladder in enumerate(program.levels):
        bar: Floats | Ints = correlation.max(axis=1)
        won = bar >= program.floor if on_ladder else bar > 0
        if on_ladder:
            bar = ladder[np.searchsorted(-ladder, -np.maximum(bar, program.floor))]
        winner = (correlation >= bar[:, None]).argmax(axis=1)
        channel[:, rank] = np.where(won, winner, -1)
        true = correlation[rows, winner]
        # Channels that tied and lost forget their overshoot; the winner's is the amplitude LUT's cost.
        correlation = np.minimum(correlation, bar[:, None])
        correlation[rows, winner] = true
        amplitude[:, rank] = won * true / program.full_scale
        pulses = amplitude[:, rank, None] * program.amplitude_steps
        correlation -= pulses * program.lateral_weights[winner].toarray()
    return program.code_of(channel, amplitude * norms[:, None])
