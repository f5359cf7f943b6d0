"""Ladders and their amplitude LUTs, by what they do to coefficients."""

import numpy as np
import pytest

from neuromatch.quantize.ladder import ladder

FULL_SCALE, STEPS = 10**6, 4096
COEFFICIENTS = np.random.default_rng(0).lognormal(np.log(0.3), 0.3, 20_000).clip(max=1)
QUANTILES = np.quantile(COEFFICIENTS, (np.arange(64) + 0.5) / 64)


def decoded(levels, amplitudes):
    return amplitudes[np.searchsorted(-levels, -COEFFICIENTS * FULL_SCALE)]


@pytest.mark.parametrize("n_levels", [6, 12, 24])
def test_amplitudes_are_the_mean_of_the_coefficients_that_reach_each_level(n_levels):
    levels, pulses = ladder(QUANTILES, 0, n_levels, FULL_SCALE, STEPS, by_latency=True)
    error, on_level = (decoded(levels, lut) - COEFFICIENTS for lut in (pulses / STEPS, levels / FULL_SCALE))

    assert abs(error.mean()) < 0.03 * abs(on_level.mean())
    assert (error**2).mean() < 0.5 * (on_level**2).mean()
    assert pulses[0] == round(levels[0] / FULL_SCALE * STEPS)


def test_levels_crowd_where_the_coefficients_are():
    levels, pulses = ladder(QUANTILES, 0, 24, FULL_SCALE, STEPS, by_latency=True)
    even = np.geomspace(0.28 * np.median(QUANTILES), 1.1 * QUANTILES.max(), 24)[::-1]
    middles = np.r_[even[0], (even[1:] + even[:-1]) / 2]
    ours, theirs = decoded(levels, pulses / STEPS), decoded(even * FULL_SCALE, middles)

    assert ((ours - COEFFICIENTS) ** 2).mean() < ((theirs - COEFFICIENTS) ** 2).mean()
    assert np.count_nonzero((levels > QUANTILES[8] * FULL_SCALE) & (levels < QUANTILES[-8] * FULL_SCALE)) >= 8
    assert np.count_nonzero(levels > 1.1 * QUANTILES[-1] * FULL_SCALE) <= 2
    gaps = np.interp(
        [0.12, 0.18, 0.3, 0.5], levels[:0:-1] / FULL_SCALE, np.log(levels[:-1] / levels[1:])[::-1]
    )
    # An error costs its square, so of two equally likely coefficients the larger gets the finer levels.
    assert gaps[2] < 0.6 * gaps[0] and gaps[3] < gaps[1]
    # Some are kept for signals that are unlike those of the calibration.
    assert 3 <= np.count_nonzero((levels > 0.084 * FULL_SCALE) & (levels < QUANTILES[0] * FULL_SCALE)) <= 6


@pytest.mark.parametrize("n_levels", [2, 8, 40])
@pytest.mark.parametrize("steps", [32, 256])
def test_a_ladder_ends_at_one_pulse_and_has_no_gap_in_which_a_spike_would_overshoot(n_levels, steps):
    levels, pulses = ladder(QUANTILES, 0, n_levels, FULL_SCALE, steps, by_latency=True)
    ratios = levels[:-1] / levels[1:]

    assert levels[-1] == round(FULL_SCALE / steps) and pulses[-1] == 1
    assert ratios.min() > 1 and ratios.max() < 1.601
    assert n_levels <= len(levels) <= n_levels + np.log(steps) / np.log(1.6)


@pytest.mark.parametrize(
    ("size", "rank", "top"), [(0.1, 0, 1), (0.1, 3, 0.5), (0.6, 3, 0.66), (0.95, 3, 1), (0, 9999, 2 / 32)]
)
def test_the_top_level_is_above_the_calibration_and_reaches_equal_coefficients(size, rank, top):
    assert ladder(np.linspace(0, size, 8), rank, 8, FULL_SCALE, 32, by_latency=True)[0][0] == round(
        top * FULL_SCALE
    )


@pytest.mark.parametrize(("quantiles", "pulses"), [([0.1, 0.2, 0.59], 30), ([0.0], 1)])
def test_rank_amplitudes_are_the_rank_s_mean_and_at_least_one_pulse(quantiles, pulses):
    assert set(ladder(np.array(quantiles), 0, 8, FULL_SCALE, 100, by_latency=False)[1]) == {pulses}
