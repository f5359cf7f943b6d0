"""Recordings that come as arrays."""

import numpy as np
import pytest
from scipy.io import savemat

from neuromatch import load_problem

TIMES, LEAD = np.arange(720) / 360, np.random.default_rng(0).normal(size=720)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("stack", [np.column_stack, np.vstack])
def test_times_give_the_rate_and_are_no_channel(stack, dtype):
    signals, _ = load_problem(stack([TIMES, LEAD]).astype(dtype), frame=16)
    assert [(track.channels, track.rate) for track in signals.tracks] == [(1, 360)]
    assert signals.waveforms(signals.values)[0][:, 0] == pytest.approx(LEAD, abs=1e-5)
    assert "1 (times or an index)" in signals.description


def test_a_ramp_stays_a_channel_if_it_is_asked_for_or_alone():
    assert load_problem(np.c_[TIMES, LEAD], frame=16, columns="all")[0].tracks[0].channels == 2
    assert load_problem(TIMES, frame=16)[0].tracks[0].length == 720


def test_a_number_beside_a_matlab_vector_is_left_out_and_named(tmp_path):
    savemat(tmp_path / "r.mat", {"y": LEAD[:, None], "Fs": 360})
    signals, _ = load_problem(tmp_path / "r.mat", frame=16)
    assert signals.tracks[0].length == 720 and "all arrays but y" in signals.description
