import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import csr_array
from sklearn.linear_model import orthogonal_mp

from neuromatch import InputError
from neuromatch.coding import Code, encode
from neuromatch.coding.reference import matching_pursuit
from neuromatch.coding.threshold import pursue_to_threshold

greedy = pytest.mark.parametrize("method", ["mp", "omp", "oomp"])


@pytest.fixture
def uneven(signals):
    return signals * np.r_[0, np.geomspace(0.01, 30, 11)][:, None]


def energy_left(code, signals, atoms):
    return np.sum((signals - code.reconstruct(atoms)) ** 2, axis=1)


@pytest.mark.parametrize("nonnegative", [False, True])
@pytest.mark.parametrize("gain", [None, np.linspace(1, 3, 50)])
def test_a_list_ends_before_its_first_weak_spike(nonnegative, gain, uneven, atoms):
    whole = matching_pursuit(uneven, atoms, 300, nonnegative=nonnegative, gain=gain)
    strength = np.abs(whole.coefficients) * (1 if gain is None else gain[whole.atoms] / 3)
    code = encode(uneven, atoms, nonnegative=nonnegative, gain=gain, stop_at=0.4)
    assert_array_equal(code.counts, (strength < 0.4).argmax(axis=1))
    assert code.counts.max() > 16 and code.counts.min() == 0
    fired = code.atoms >= 0
    assert_array_equal(code.atoms[fired], whole.prefix(fired.shape[1]).atoms[fired])
    assert_allclose(code.coefficients, whole.prefix(fired.shape[1]).coefficients * fired, atol=1e-10)


@greedy
@pytest.mark.parametrize("total", [1, 7, 60, 150])
def test_a_total_is_spent_exactly_and_beats_even_shares(method, total, uneven, atoms):
    code = encode(uneven, atoms, method=method, total_spikes=total)
    assert code.counts.sum() == total
    assert_array_equal(code.atoms >= 0, np.arange(code.atoms.shape[1]) < code.counts[:, None])
    if total >= len(uneven):
        even = encode(uneven, atoms, total // len(uneven), method)
        assert energy_left(code, uneven, atoms).sum() < energy_left(even, uneven, atoms).sum() / 2
    for signal, count, found in zip(uneven, code.counts, code.dense(), strict=True):
        assert_allclose(found, encode(signal, atoms, count, method).dense()[0] if count else 0, atol=1e-8)


def test_equal_signals_share_a_total_and_n_spikes_bounds_each(signals, atoms):
    assert encode(signals[[0] * 5], atoms, total_spikes=7).counts.tolist() == [2, 2, 1, 1, 1]
    assert encode(signals * np.r_[1e3, [1] * 11][:, None], atoms, 3, total_spikes=5).counts[0] == 3
    assert encode(np.eye(3), np.eye(3), total_spikes=50).counts.tolist() == [1, 1, 1]
    assert encode(np.zeros((2, 24), np.float32), atoms, total_spikes=5).coefficients.dtype == np.float32
    assert encode(signals[:0], atoms, stop_at=1).atoms.shape == (0, 1)


@pytest.mark.parametrize("form", [np.asarray, csr_array])
def test_the_threshold_that_is_found_gives_the_same_code(form, uneven, atoms):
    code, threshold = pursue_to_threshold(uneven, form(atoms), total_spikes=70)
    assert_array_equal(code.atoms, encode(uneven, atoms, total_spikes=70).atoms)
    assert encode(uneven, atoms, stop_at=threshold * (1 - 1e-9)).counts.sum() >= 70
    assert encode(uneven, atoms, stop_at=threshold * (1 + 1e-9)).counts.sum() < 70
    assert_allclose(code.reconstruct(form(atoms)), code.dense() @ atoms, atol=1e-10)
    assert_allclose(code.sparse().toarray(), code.dense())


@pytest.mark.parametrize("tol", [0.01, 2.0])
def test_tol_is_scikit_learns(tol, signals, atoms):
    expected = orthogonal_mp(atoms.T, signals.T, tol=tol).T
    assert_allclose(encode(signals, atoms, method="omp", tol=tol).dense(), expected, atol=1e-9)


@greedy
@pytest.mark.parametrize("scale", [1e-100, 1, 1e100])
@pytest.mark.filterwarnings("error")
def test_tol_takes_the_fewest_spikes_that_meet_it(method, scale, uneven, atoms):
    code = encode(scale * uneven, atoms, method=method, tol=0.5 * scale**2)
    assert energy_left(code, scale * uneven, atoms).max() <= 0.5 * scale**2
    for signal, count in zip(uneven, code.counts, strict=True):
        if count:
            fewer = (
                encode(signal, atoms, count - 1, method) if count > 1 else Code(*np.zeros((2, 1, 0), int), 50)
            )
            assert energy_left(fewer, signal, atoms) > 0.5


@greedy
@pytest.mark.filterwarnings("error")
def test_tol_at_its_edges(method, signals, atoms):
    assert encode([3.0, 4.0], np.eye(2), method=method, tol=9).counts.tolist() == [1]
    assert encode([3.0, 4.0], np.eye(2), method=method, tol=8.999).counts.tolist() == [2]
    assert energy_left(encode(signals, atoms, method=method, tol=0), signals, atoms).max() < 1e-18
    assert energy_left(encode(signals, atoms, method=method, tol=1e-16), signals, atoms).max() < 1e-16


@greedy
def test_a_tol_that_is_out_of_reach_is_named(method, signals, atoms):
    with pytest.warns(RuntimeWarning, match="not reached for 12 signals"):
        encode(signals, atoms[:3], method=method, tol=0.1)
    with pytest.warns(RuntimeWarning, match="not in 2 spikes"):
        assert encode(signals, atoms, 2, method, tol=0.1).counts.max() == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"total_spikes": 5, "stop_at": 1}, "Give one of them"),
        ({"total_spikes": 0}, "at least 1"),
        ({"total_spikes": 10**12}, "the limit is"),
        ({"stop_at": 0}, "above zero"),
        ({"tol": -1}, "at least 0"),
        ({"tol": np.nan}, "at least 0"),
        ({"tol": 1, "method": "fista"}, "mp, omp, oomp"),
        ({"total_spikes": 9, "method": "sp"}, "cannot honour 'total_spikes'"),
    ],
)
def test_bad_rules_are_named(options, message, signals, atoms):
    with pytest.raises(InputError, match=message):
        encode(signals, atoms, **options)


def test_a_bad_signal_keeps_its_number(signals, atoms):
    signals[7, 2] = np.nan
    with pytest.raises(InputError, match="signal 7 has NaN"):
        encode(signals, atoms, stop_at=1)
