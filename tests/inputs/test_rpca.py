import numpy as np
import pytest
from numpy.testing import assert_allclose

from neuromatch.errors import InputError
from neuromatch.inputs.rpca import Prefilter, robust_pca


def planted(rows, columns):
    rng = np.random.default_rng(0)
    low = rng.normal(size=(rows, 3)) @ rng.normal(size=(3, columns))
    return low, rng.choice([-8.0, 0, 8], low.shape, p=[0.02, 0.96, 0.02])


def relative_error(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize(("rows", "columns", "scale"), [(100, 100, 1), (200, 80, 1e6), (80, 200, 1e-6)])
def test_recovers_a_planted_matrix(rows, columns, scale):
    low, sparse = planted(rows, columns)
    found_low, found_sparse = robust_pca(scale * (low + sparse))
    assert relative_error(found_low, scale * low) < 1e-5
    assert relative_error(found_sparse, scale * sparse) < 1e-5


def test_prefilter_finds_the_outliers_of_new_signals():
    low, sparse = planted(400, 80)
    signals = low + sparse
    prefilter = Prefilter.fit(signals[:300], strength=1)
    found = prefilter.sparse_part(signals[300:])
    assert len(prefilter.basis) == 3
    assert relative_error(found, sparse[300:]) < 1e-3
    assert_allclose(prefilter.sparse_part(1e6 * signals[333]), 1e6 * found[33], atol=1e-3)
    assert not prefilter.sparse_part(np.zeros(80)).any()


def test_one_signal_at_a_time_equals_the_whole_fit_on_smooth_signals():
    signals = np.random.default_rng(0).laplace(size=(400, 32)).cumsum(axis=1)
    signals /= np.linalg.norm(signals, axis=1, keepdims=True)
    expected = robust_pca(signals, strength=0.5)[1]
    assert relative_error(Prefilter.fit(signals, strength=0.5).sparse_part(signals), expected) < 0.02


@pytest.mark.parametrize(("strength", "message"), [(0.01, "Raise"), (100, "Lower"), (-1, "above zero")])
def test_a_useless_strength_is_refused(strength, message):
    with pytest.raises(InputError, match=message):
        Prefilter.fit(sum(planted(60, 20)), strength=strength)


def test_signals_of_another_length_are_refused():
    with pytest.raises(InputError, match="fitted on 20"):
        Prefilter.fit(sum(planted(60, 20)), strength=1).sparse_part(np.ones(21))
