"""The first divergence of a wave is found and named."""

from dataclasses import replace

import numpy as np
import pytest
from problems import emulate

from neuromatch.backend import Events


@pytest.fixture(scope="module")
def run(wave, uneven):
    plan = replace(wave(*uneven, total_spikes=300), lanes=2)
    return plan, emulate(plan)


def burst(plan, events, signal, rank):
    """The indices of one burst's events."""
    winners = plan.reference().winners
    index = np.flatnonzero(winners.signal == signal)[rank]
    start = plan.read(events).time_ms[signal, rank]
    neuron = winners.channel[index] + plan.schedule.lane[signal] * plan.layout.contenders
    within = (events.time_ms >= start) & (events.time_ms < start + winners.size[index])
    return np.flatnonzero((events.neuron == neuron) & within)


def without(events, dropped):
    return Events(np.delete(events.neuron, dropped), np.delete(events.time_ms, dropped))


def changed(events, which, neuron=0, time_ms=0):
    chosen = np.isin(np.arange(len(events.neuron)), which)
    return Events(events.neuron + neuron * chosen, events.time_ms + time_ms * chosen)


def added(events, index, time_ms=0):
    return Events(
        np.r_[events.neuron, events.neuron[index]], np.r_[events.time_ms, events.time_ms[index] + time_ms]
    )


@pytest.mark.parametrize(
    ("kind", "spoil"),
    [
        ("missing spike", lambda events, own: without(events, own)),
        ("missing spike", lambda events, own: without(events, own[-1])),
        ("extra spike", lambda events, own: added(events, own[0])),
        ("late spike", lambda events, own: changed(events, own[0], time_ms=0.3)),
        ("early spike", lambda events, own: changed(events, own, time_ms=-1)),
        ("wrong neuron", lambda events, own: changed(events, own, neuron=1)),
    ],
    ids=["lost burst", "short burst", "listed twice", "late", "early", "wrong neuron"],
)
def test_a_fault_is_named_with_its_signal_and_rank(run, kind, spoil):
    plan, events = run
    identity = plan.compare(spoil(events, burst(plan, events, 9, 1)))

    assert identity.identical == 59
    assert (identity.divergence.signal, identity.divergence.rank, identity.divergence.kind) == (9, 1, kind)


def test_order_and_jitter_do_not_matter(run):
    plan, events = run
    assert plan.compare(Events(events.neuron[::-1], events.time_ms[::-1] + 0.05)).failures == ()


def test_a_short_burst_is_read_as_a_smaller_amplitude(run):
    plan, events = run
    own = burst(plan, events, 0, 0)
    short, whole = (plan.read(each).code.coefficients[0, 0] for each in (without(events, own[-1]), events))
    assert short / whole == pytest.approx(1 - 1 / len(own))


def test_a_dead_network_does_not_pass_for_zero_signals(wave):
    plan = wave(np.zeros((3, 4)), np.eye(4), 2)
    events = emulate(plan)

    assert set(events.neuron) == {plan.program.n_channels}
    assert plan.compare(events).identical == 3
    assert plan.compare(without(events, slice(None))).identical == 0
    assert plan.compare(without(events, -1)).divergence.signal == 2


@pytest.mark.parametrize(("neuron", "time_ms"), [(0, -5), (0, 1e300), (10**12, 50), (-1, 50)])
def test_events_outside_the_run_fail_it_and_are_not_read(run, neuron, time_ms):
    plan, events = run
    more = Events(np.r_[events.neuron, neuron], np.r_[events.time_ms, time_ms])

    assert "outside the run" in plan.compare(more).failures[0]
    np.testing.assert_array_equal(plan.read(more).code.atoms, plan.read(events).code.atoms)
