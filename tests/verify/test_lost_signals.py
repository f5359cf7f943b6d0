"""One lost signal among many good ones fails the run, and is named."""

import numpy as np
import pytest
from scipy.fft import dct

from neuromatch import load_hardware
from neuromatch.verify.judging import foretell
from neuromatch.verify.lost_signals import LostSignals

INSIDE, OUTSIDE = 0.99, 1.01
SIDES = pytest.mark.parametrize("side", [INSIDE, OUTSIDE])
# The last 16 samples have no atom.
ATOMS, RANKS, ODD = np.eye(32)[:16], 8, 41


def problem(energies=None, n_signals=200):
    """Signals and their float code. Signal 41 has these energies on the first atoms, and the rest on none."""
    signals = np.random.default_rng(0).standard_normal((n_signals, 32))
    signals[7] = 0
    if energies is not None:
        signals[ODD] = 3 * np.sqrt(np.r_[energies, np.zeros(31 - len(energies)), 1 - sum(energies)])
    atoms = np.argsort(-np.abs(signals[:, :16]), axis=1, kind="stable")[:, :RANKS]
    sizes = np.take_along_axis(signals, atoms, axis=1)
    return signals, np.where(sizes != 0, atoms, -1), sizes


@SIDES
def test_a_silent_signal(verdict_on_code, side):
    signals, atoms, sizes = problem([side * 0.005] * 2)
    atoms[ODD] = -1
    verdict = verdict_on_code(signals, atoms, sizes, ATOMS)

    assert verdict.lost == LostSignals(silent=(ODD,) * (side == OUTSIDE))
    (said,) = verdict.failures + verdict.exceptions
    assert said.startswith("No spike in signal 41") and verdict.passed == (side == INSIDE) == (
        "accepted" in said
    )
    assert f"takes {'0.99' if verdict.passed else '1'}%" in said


@SIDES
@pytest.mark.parametrize("absent", [[0.02], [0.01] * 5], ids=["the next spike", "all absent spikes"])
def test_a_list_that_stops_early(verdict_on_code, absent, side):
    signals, atoms, sizes = problem([0.5, *(side * np.array(absent))])
    atoms[ODD, 1:] = -1
    verdict = verdict_on_code(signals, atoms, sizes, ATOMS)

    assert verdict.lost == LostSignals(stopped_early=(ODD,) * (side == OUTSIDE))
    assert verdict.passed == (side == INSIDE)
    assert verdict.passed or "Spikes stop early in signal 41" in verdict.failures[0]


@SIDES
def test_absent_spikes_count_as_their_gains_show_them(verdict_on_code, side):
    signals, atoms, sizes = problem([0.5, *[side * 0.04] * 5], n_signals=ODD + 1)
    atoms[ODD, 1:] = -1
    verdict = verdict_on_code(signals, atoms, sizes, ATOMS, gain=np.r_[1, np.full(15, 0.5)])

    assert verdict.lost.stopped_early == (ODD,) * (side == OUTSIDE)


@SIDES
@pytest.mark.parametrize(
    ("amplitude", "kept", "limit"), [("latency", 0.3, 0.25), ("rank", 0.3, 0.5), ("latency", 0.9, 0.6)]
)
def test_a_gross_outlier(verdict_on_code, amplitude, kept, limit, side):
    signals, atoms, sizes = problem([kept / RANKS] * RANKS)
    sizes[ODD, -1] += 3 * (side * limit) ** 0.5
    verdict = verdict_on_code(signals, atoms, sizes, ATOMS, amplitude=amplitude)

    assert verdict.lost == LostSignals(outliers=(ODD,) * (side == OUTSIDE))
    assert verdict.passed == (side == INSIDE)
    assert verdict.passed or f"lost in signal 41: {side * limit:.0%} more" in verdict.failures[0]


@SIDES
@pytest.mark.parametrize("spikes", [0, 1])
def test_the_hardware_file_may_call_more_energy_negligible(verdict_on_code, spikes, side):
    lenient = load_hardware("ideal").updated(tolerance={"latency": {"negligible_energy": 0.1}})
    signals, atoms, sizes = problem([0.5] * spikes + [side * 0.1])
    atoms[ODD, spikes:] = -1
    assert verdict_on_code(signals, atoms, sizes, ATOMS, hardware=lenient).passed == (side == INSIDE)


def test_a_sentence_gives_the_greatest_figure_of_its_signals(verdict_on_code):
    signals = np.sqrt([[0.2, 0.8], [0.6, 0.4]])
    verdict = verdict_on_code(signals, [[-1], [-1]], 0, np.eye(2)[:1])
    assert "signals 0 and 1, of whose energy float MP takes up to 60%." in verdict.failures[-1]


def test_a_code_that_is_narrower_than_asked_stops_early(verdict_on_code):
    signals, atoms, sizes = problem()
    verdict = verdict_on_code(signals, atoms[:, :2], sizes[:, :2], ATOMS, n_spikes=RANKS)
    assert len(verdict.lost.stopped_early) > 190 and len(verdict.quality.residual) == RANKS + 1


def test_a_list_may_end_where_nothing_is_left(verdict_on_code):
    verdict = verdict_on_code(*problem([0.6, 0.4]), ATOMS)
    assert verdict.passed and not verdict.exceptions
    assert not verdict_on_code(*problem([]), ATOMS).exceptions


def test_the_report_names_every_lost_signal_and_gives_the_spread(verdict_on_code):
    signals, atoms, sizes = problem(n_signals=1000)
    atoms[990:], atoms[500, 2:], sizes[3] = -1, -1, -sizes[3]
    verdict = verdict_on_code(signals, atoms, sizes, ATOMS)
    report, losses = verdict.report(), verdict.signal_loss_db

    assert verdict.loss_db < 0.5
    assert report["lost_signals"] == {"silent": [*range(990, 1000)], "stopped_early": [500], "outliers": [3]}
    assert "signals 990, 991, 992, 993, 994 and 5 more, of whose energy float MP takes up to" in repr(verdict)
    assert np.flatnonzero(losses > 1e-9).tolist() == verdict.lost.rows and np.isnan(losses[7])
    spread = report["quality"]["loss_spread_db"]
    assert (spread["median"], spread["most"]) == pytest.approx((0, losses[3]), abs=1e-9)


def test_lost_signals_are_named_where_a_mean_fails_too(verdict_on_code):
    signals, atoms, sizes = problem()
    atoms[100:] = -1
    failures = verdict_on_code(signals, atoms, sizes, ATOMS).failures
    assert failures[-1].startswith("The loss") and "No spike in signals 100, 101" in failures[-1]


@pytest.mark.parametrize(("silences", "passes"), [(6, True), (7, False)])
def test_a_model_s_sample_foretells_a_lost_signal_if_that_is_likelier_than_not(given, silences, passes):
    signals, atoms, sizes = problem()
    sample = np.repeat(np.arange(200), 10)
    atoms = atoms[sample]
    atoms[10 * ODD : 10 * ODD + silences] = -1
    verdict = foretell(given(signals, atoms, sizes[sample], ATOMS, sample=sample))

    assert verdict.passed == passes
    assert verdict.lost.rows == [ODD] * (not passes)
    assert (verdict.signals, verdict.identical) == (200, 0)


@SIDES
@pytest.mark.parametrize("offset_has_an_atom", [True, False])
def test_on_an_offset_an_outlier_loses_two_thirds_of_the_variation_that_float_mp_keeps(
    verdict_on_code, offset_has_an_atom, side
):
    cosines = dct(np.eye(32), axis=0, norm="ortho")
    signals, atoms, sizes = problem([0.075] * RANKS)
    signals, dictionary = np.roll(signals, 1, axis=1) * (np.arange(32) > 0), np.roll(cosines, -1, axis=0)[:16]
    signals[ODD, [0, 30]] = 30, 3 * 0.4**0.5
    sizes[ODD, -1] += 3 * (side * 0.4) ** 0.5
    if offset_has_an_atom:
        dictionary = np.vstack([dictionary, cosines[0]])
        atoms, sizes = np.c_[atoms, np.full(200, -1)], np.c_[sizes, np.zeros(200)]
        atoms[ODD, -1], sizes[ODD, -1] = 16, 30
    verdict = verdict_on_code(signals @ cosines, atoms, sizes, dictionary)

    assert verdict.lost.outliers == (ODD,) * (side == OUTSIDE)
    assert side == INSIDE or "lost in signal 41: 40% more energy" in repr(verdict)
