"""Each limit on a mean, and each exception to it, just inside and just outside."""

import numpy as np
import pytest

from neuromatch.coding import Code
from neuromatch.verify.findings import apart, named, percent
from neuromatch.verify.quality import relative_residual

INSIDE, OUTSIDE = 0.995, 1.005
SIDES = pytest.mark.parametrize("side", [INSIDE, OUTSIDE])


def rolled(pattern, n_signals=16):
    """Signals that are one pattern in ever other places, so that they have nothing in common."""
    padded = np.pad(pattern, (0, 64 - len(pattern)))
    return np.array([np.roll(padded, 2 * row) for row in range(n_signals)])


def first_atoms(n_signals=16):
    return 2 * np.arange(n_signals)[:, None]


@pytest.fixture
def with_error(verdict_on_code):
    """One spike a signal, where float MP leaves `rest` of the energy and the code leaves `excess` more."""

    def verdict(rest, excess, n_signals=16, **options):
        signals = 7 * rolled(np.sqrt([1 - rest, rest]), n_signals)
        return verdict_on_code(
            signals, first_atoms(n_signals), 7 * ((1 - rest) ** 0.5 - excess**0.5), **options
        )

    return verdict


def excess_for(loss_db, rest):
    return rest * (10 ** (loss_db / 10) - 1)


@SIDES
@pytest.mark.parametrize(("amplitude", "limit"), [("latency", 0.5), ("rank", 1.0)])
def test_the_loss(with_error, amplitude, limit, side):
    verdict = with_error(0.15, excess_for(side * limit, 0.15), amplitude=amplitude)

    assert verdict.loss_db == pytest.approx(side * limit)
    assert verdict.passed == (side == INSIDE)
    assert verdict.exceptions == ()
    assert verdict.passed or f"the tolerance is {limit:g} dB." in verdict.failures[0]


@SIDES
def test_a_negligible_excess_is_accepted_and_said(with_error, side):
    verdict = with_error(1e-5, side * 0.01)

    assert verdict.loss_db > 29
    assert verdict.passed == (side == INSIDE) == bool(verdict.exceptions)
    if verdict.passed:
        assert "is 29.98 dB; the tolerance is 0.5 dB. That is accepted" in verdict.exceptions[0]
        assert "more of a signal's energy than float MP does; up to 1% is negligible" in verdict.exceptions[0]
        assert verdict.report()["exceptions"] == [*verdict.exceptions] and verdict.exceptions[0] in repr(
            verdict
        )


def test_the_excess_is_what_the_code_leaves_beyond_float_mp(with_error):
    assert "leaves only 0.9% more" in with_error(0.02, 0.009).exceptions[0]


@SIDES
@pytest.mark.parametrize(("n_signals", "limit"), [(1, 2.0), (4, 1.0)])
def test_the_widened_limit_of_a_small_sample_is_said_when_it_decides(with_error, n_signals, limit, side):
    verdict = with_error(0.05, excess_for(side * limit, 0.05), n_signals)
    assert verdict.passed == (side == INSIDE) == (f"widened to {limit:g} dB" in " ".join(verdict.exceptions))
    assert f"the tolerance is {0.5 if verdict.passed else limit:g} dB" in repr(verdict)

    verdict = with_error(0.05, excess_for(side * 0.5, 0.05), n_signals)
    assert verdict.passed and bool(verdict.exceptions) == (side == OUTSIDE)


@SIDES
@pytest.mark.parametrize(("amplitude", "limit"), [("latency", 0.2), ("rank", 0.5)])
def test_the_amplitude_error(verdict_on_code, amplitude, limit, side):
    signals = rolled(np.r_[1.0, np.full(15, 0.99)])
    verdict = verdict_on_code(signals, first_atoms(), 1 + side * limit, amplitude=amplitude)

    assert verdict.quality.amplitude_error == pytest.approx(side * limit)
    assert [text.split()[0] for text in verdict.failures] == ["Amplitudes"] * (side == OUTSIDE)
    assert (
        verdict.passed or f"off by {side * limit:.1%}; the tolerance is {limit:.0%}." in verdict.failures[0]
    )


@SIDES
def test_the_choice_ratio(verdict_on_code, side):
    ratio = 0.9 / side
    verdict = verdict_on_code(rolled(np.r_[ratio, 1, np.full(14, 0.5)]), first_atoms(), ratio)

    assert verdict.quality.choice_ratio == pytest.approx(ratio)
    assert [text[:10] for text in verdict.failures] == ["Not greedy"] * (side == OUTSIDE)
    assert verdict.passed or "89.6% of the best correlation; the tolerance is 90%." in verdict.failures[0]


@SIDES
def test_poor_choices_are_accepted_and_said_where_nothing_is_at_stake(verdict_on_code, side):
    best = side * 0.01
    signals = rolled(np.sqrt([best, 1 - 1.25 * best, best / 4]))
    verdict = verdict_on_code(signals, first_atoms() // 2 + 1, best**0.5 / 2, np.eye(64)[::2])

    assert verdict.quality.available_energy == pytest.approx(best)
    assert verdict.quality.choice_ratio == pytest.approx(0.5)
    assert verdict.passed == (side == INSIDE)
    (said,) = verdict.exceptions if verdict.passed else verdict.failures
    assert said.startswith("Not greedy") and verdict.passed == ("up to 1% is negligible" in said)


@pytest.mark.parametrize("broken", [np.nan, np.inf, -np.inf, 1e200])
def test_an_amplitude_that_is_not_finite_fails_with_finite_figures(verdict_on_code, broken):
    sizes = np.ones((16, 1))
    sizes[3] = broken
    verdict = verdict_on_code(rolled([1, 0.1]), first_atoms(), sizes)

    assert "not finite in signal 3," in verdict.failures[0]
    assert verdict.lost.silent == (3,) and verdict.signal_loss_db[3] == pytest.approx(10 * np.log10(101))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_measure_that_is_not_finite_fails(verdict_on_code, monkeypatch):
    monkeypatch.setattr("neuromatch.verify.judging._LARGEST_AMPLITUDE", np.inf)
    assert (
        "A measure of the code is not finite"
        in verdict_on_code(rolled([1]), first_atoms(), 1e200).failures[0]
    )


def test_zero_signals_count_for_nothing(verdict_on_code):
    quality = verdict_on_code(np.zeros((2, 4)), [[-1], [-1]], 0).quality
    assert (quality.choice_ratio, quality.amplitude_error, quality.loss_db) == (1, 0, 0)
    code = Code(np.array([[0], [-1]]), np.array([[3.0], [0]]), 2)
    assert relative_residual(np.array([[3.0, 4], [0, 0]]), code, np.eye(2)) == pytest.approx(0.64)


def test_the_spread_of_the_loss(verdict_on_code):
    errors = excess_for(np.arange(21) / 10, 0.01)[:, None] ** 0.5
    spread = verdict_on_code(rolled([1, 0.1], 21), first_atoms(21), 1 + errors).quality.loss_spread_db
    assert list(spread.values()) == pytest.approx([0, 0.1, 1, 1.9, 2], abs=1e-9)


@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_the_units_of_the_input_do_not_matter(verdict_on_code, scale):
    verdict = verdict_on_code(scale * rolled([1, 0.1]), first_atoms(), scale)
    assert verdict.passed and verdict.loss_db == pytest.approx(0, abs=1e-9)


def test_a_poor_code_from_a_faultless_engine_blames_the_program(with_error):
    assert "the program is too coarse" in with_error(0.15, 0.03).failures[-1]
    assert "too coarse" not in with_error(0.15, 0.03, hardware="brainscales2").failures[-1]


def test_figures_in_sentences():
    assert [apart(figure, 0.5, 2) for figure in (0.6, 0.5004, 0.5)] == ["0.60", "0.5004", "0.50"]
    assert [percent(share) for share in (0.5, 0.0123, 1.2e-7)] == ["50%", "1.2%", "0.000012%"]
    assert [named(range(count)) for count in (1, 2, 5, 6)] == [
        "signal 0",
        "signals 0 and 1",
        "signals 0, 1, 2, 3 and 4",
        "signals 0, 1, 2, 3, 4 and 1 more",
    ]
