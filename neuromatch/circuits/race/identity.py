"""The first question: are the events those of the integer reference, neuron for neuron, tick for tick?"""

from dataclasses import dataclass

import numpy as np

from ...base.types import Floats, Ints
from ...network.events import Events
from ...planning.plan import Identity
from ..common.divergence import JITTER, divergence_of, identity_of
from .schedule import Schedule


@dataclass(frozen=True, eq=False)
class Rounds:
    """Events sorted into the rounds that their times fall in. A right run has one in each.

    Attributes:
        channel: (signals, n_spikes) channel of the round's first event; -1 if it has none.
        level: (signals, n_spikes) its place on the ladder.
        time_ms: (signals, n_spikes) its time; NaN if it has none.
        inside: the events of all rounds, by round and then by time.
        round_of: for each of `inside`, signal × n_spikes + rank.
        stray: events outside the run's time, or from neurons that it does not have.
    """

    channel: Ints
    level: Ints
    time_ms: Floats
    inside: Events
    round_of: Ints
    stray: Events

    @classmethod
    def of(
        cls, events: Events, schedule: Schedule, contenders: int, lanes: int, slots: int, timestep_ms: float
    ) -> "Rounds":
        """Sort the events of `lanes` circuits with `contenders` outputs each."""
        tick = np.rint(np.clip(events.time_ms / timestep_ms, -1, schedule.end(slots))).astype(np.int64)
        slot, rank, level = schedule.locate(tick)
        lane, channel = np.divmod(events.neuron.astype(np.int64), contenders)
        valid = (slot >= 0) & (slot < slots) & (lane >= 0) & (lane < lanes)
        shape = (slots * lanes, len(schedule.winner_ticks))
        round_of = (slot * lanes + lane) * shape[1] + rank
        order = np.lexsort((channel, events.time_ms, round_of))
        order = order[valid[order]]
        first = order[np.unique(round_of[order], return_index=True)[1]]

        def table(values: np.ndarray, missing: float) -> np.ndarray:
            filled = np.full(shape, missing)
            filled.flat[round_of[first]] = values[first]
            return filled

        return cls(
            table(channel, -1),
            table(level, 0),
            table(events.time_ms, np.nan),
            Events(events.neuron[order], events.time_ms[order]),
            round_of[order],
            Events(events.neuron[~valid], events.time_ms[~valid]),
        )


def compare_rounds(
    rounds: Rounds, neuron: Ints, time_ms: Floats, n_signals: int, timestep_ms: float
) -> Identity:
    """Compare with the reference's (signals, n_spikes) `neuron` and `time_ms`, idle lanes included."""
    inside, round_of = rounds.inside, rounds.round_of
    on_time = np.abs(inside.time_ms - time_ms.flat[round_of]) <= JITTER * timestep_ms
    right = on_time & (inside.neuron == neuron.flat[round_of])
    agrees = (np.bincount(round_of, minlength=neuron.size) == 1) & (
        np.bincount(round_of[right], minlength=neuron.size) == 1
    )
    agrees = agrees.reshape(neuron.shape)

    divergence = None
    if not agrees.all():
        signal, rank = np.argwhere(~agrees)[0].tolist()
        here = np.flatnonzero(round_of == signal * neuron.shape[1] + rank)
        wrong = np.setdiff1d(here, here[right[here]][:1])
        expected = int(neuron[signal, rank]), float(time_ms[signal, rank])
        observed = (int(inside.neuron[wrong[0]]), float(inside.time_ms[wrong[0]])) if len(wrong) else None
        divergence = divergence_of(signal, rank, expected, observed, bool(right[here].any()))
    foreign = len(round_of) >= neuron.size // 2 > 8 and agrees.mean() < 0.05
    return identity_of(int(agrees[:n_signals].all(axis=1).sum()), divergence, rounds.stray, bool(foreign))
