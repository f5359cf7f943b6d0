import json
import multiprocessing
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_info, threadpool_limits

from neuromatch.coding import Code, encode, rank_quantiles, reference
from neuromatch.dictionaries.dictionary import Dictionary
from neuromatch.errors import InputError


def plain(signals, atoms, n_spikes, **options):
    return reference.matching_pursuit(signals, Dictionary(atoms).atoms, n_spikes, **options)


def double(signals, atoms, n_spikes, **options):
    return encode(np.asarray(signals, np.float64), atoms, n_spikes, **options)


def single(signals, atoms, n_spikes, **options):
    return encode(np.asarray(signals, np.float32), atoms, n_spikes, **options)


every_mp = pytest.mark.parametrize("mp", [plain, double, single])


@every_mp
@pytest.mark.parametrize(
    "case",
    [
        "symmetric_8x8",
        "symmetric_16x16",
        "symmetric_long_8x8",
        "nonnegative_8x8",
        "gain_symmetric_8x8",
        "gain_hap_nonnegative_8x8",
    ],
)
def test_reproduces_perrinets_spikes(mp, case, shared_data):
    settings = json.loads((shared_data / "oracle" / f"{case}.json").read_text())
    oracle = np.load(shared_data / "oracle" / f"{case}.npz")
    options = {"nonnegative": not settings["symmetric"], "gain": oracle["gain"]}
    code = mp(oracle["signals"], oracle["dictionary"], settings["n_spikes"], **options)
    assert_array_equal(code.atoms, oracle["spike_atoms"])
    assert_allclose(code.coefficients, oracle["spike_amplitudes"], atol=1e-5)
    assert_allclose(code.dense(), oracle["coefficients"], atol=1e-5)


@given(st.integers(1, 70), st.integers(8, 40), st.booleans(), st.booleans(), st.integers(0, 1000))
def test_fast_equals_reference(n_atoms, n_samples, nonnegative, with_gain, seed):
    rng = np.random.default_rng(seed)
    signals, atoms = rng.normal(size=(11, n_samples)), rng.normal(size=(n_atoms, n_samples))
    options = {"nonnegative": nonnegative, "gain": rng.uniform(0.2, 3, n_atoms) if with_gain else None}
    fast, expected = double(signals, atoms, 6, **options), plain(signals, atoms, 6, **options)
    assert_array_equal(fast.atoms, expected.atoms)
    assert_allclose(fast.coefficients, expected.coefficients, atol=1e-12)


@every_mp
def test_lowest_index_wins_a_tie(mp):
    signal = np.zeros((1, 40))
    signal[0, [33, 17, 2, 18]] = 1, -1, 1, 1
    assert mp(signal, np.eye(40), 5).atoms.tolist() == [[2, 17, 18, 33, -1]]


@every_mp
def test_a_duplicate_never_beats_its_original(mp):
    rng = np.random.default_rng(0)
    for n_atoms in range(1, 40):
        atoms = rng.normal(size=(n_atoms, 33))
        assert mp(rng.normal(size=(9, 33)), np.vstack([atoms, atoms]), 4).atoms.max() < n_atoms


@every_mp
def test_no_spike_once_nothing_is_left(mp, atoms):
    code = mp([np.zeros(24), -3 * atoms[7]], atoms, 3)
    assert code.atoms.tolist() == [[-1, -1, -1], [7, -1, -1]]
    assert_allclose(code.coefficients, [[0, 0, 0], [-3, 0, 0]], rtol=1e-6)
    assert mp([[-1, -2]], np.eye(2), 2, nonnegative=True).atoms.tolist() == [[-1, -1]]
    assert mp([[5, 1]], np.eye(2), 2, gain=np.array([0, 1])).atoms.tolist() == [[1, -1]]


@pytest.mark.parametrize("dtype", ["?", "u1", "i2", ">i4", "i8", "f2", "f4", ">f4", "f8", "g", "O"])
@pytest.mark.parametrize("order", "CF")
def test_any_dtype_and_order(dtype, order, atoms):
    signals = np.random.default_rng(2).integers(0, 4, (9, 24)).astype(dtype, order=order)
    signals.flags.writeable = False
    assert_array_equal(encode(signals, atoms, 4).atoms, plain(signals, atoms, 4).atoms)


@pytest.mark.parametrize("scale", [1e-25, 1e-6, 1e6, 1e25])
def test_single_precision_at_any_scale(scale, signals, atoms):
    code, expected = single(scale * signals, atoms / scale, 8), plain(signals, atoms, 8)
    assert_array_equal(code.atoms, expected.atoms)
    assert_allclose(code.coefficients, scale * expected.coefficients, rtol=1e-4)


def test_one_signal_and_none(signals, atoms):
    assert_array_equal(encode(signals[3].tolist(), atoms).atoms, encode(signals, atoms).atoms[3:4])
    assert encode(signals[:0], atoms).atoms.shape == (0, 16)


def test_defaults_come_from_the_dictionary(signals, atoms):
    gain = np.linspace(0.5, 2, 50)
    dictionary = Dictionary(atoms, gain=gain, nonnegative=True, n_spikes=3)
    assert_array_equal(
        encode(signals, dictionary).atoms, plain(signals, atoms, 3, nonnegative=True, gain=gain).atoms
    )
    assert_array_equal(
        encode(signals, dictionary, 5, nonnegative=False, gain=np.ones(50)).atoms,
        plain(signals, atoms, 5).atoms,
    )


@pytest.mark.parametrize(
    ("signals", "options", "message"),
    [
        (np.ones((3, 50)), {}, "Transpose the dictionary"),
        (np.ones((24, 3)), {}, "Transpose the signals"),
        (np.ones((3, 7)), {}, "7 samples, but the atoms have 24"),
        (np.ones(24, complex), {}, "complex"),
        (np.full(24, 3e38, np.float32), {}, "too large"),
        (np.ones(24), {"n_spikes": 0}, "at least 1"),
        (np.ones(24), {"n_spikes": 2.5}, "whole number"),
        (np.ones(24), {"n_spikes": 10**9}, "limit"),
        (np.ones(24), {"gain": [1, 2]}, "2 gains for 50 atoms"),
        (np.ones(24), {"gain": -np.ones(50)}, "negative"),
        (np.ones(24), {"nonnegative": "no"}, "True or False"),
    ],
)
def test_bad_input_is_named(signals, options, message, atoms):
    with pytest.raises(InputError, match=message):
        encode(signals, atoms, **options)


@pytest.fixture
def many():
    return np.random.default_rng(3).normal(size=(5000, 24))


def test_threads_change_nothing(many, atoms):
    expected = plain(many, atoms, 4).atoms
    with threadpool_limits(2), ThreadPoolExecutor(4) as pool:
        before = threadpool_info()
        for code in pool.map(lambda _: encode(many, atoms, 4), range(8)):
            assert_array_equal(code.atoms, expected)
        many[4321, 5] = np.nan
        with pytest.raises(InputError, match="signal 4321 has NaN at sample 5"):
            encode(many, atoms, 4)
        assert threadpool_info() == before


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork here")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_works_in_a_child_forked_after_use(many, atoms):
    with threadpool_limits(2):
        expected = encode(many, atoms, 4)
        with multiprocessing.get_context("fork").Pool(1) as pool:
            assert_array_equal(pool.apply_async(encode, (many, atoms, 4)).get(60).atoms, expected.atoms)


def test_working_memory_is_flat(atoms):
    signals = np.ones((200_000, 24), np.uint8, order="F")
    encode(signals[:1], atoms, 1)
    with threadpool_limits(1):
        tracemalloc.start()
        code = encode(signals, atoms, 1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak - code.atoms.nbytes - code.coefficients.nbytes < signals.nbytes / 4


def test_the_reference_needs_no_numba():
    script = "import sys, neuromatch.coding.reference; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_rank_quantiles_count_emitted_spikes_at_unit_length():
    code = Code(
        np.array([[0, 1, -1], [1, -1, -1], [-1, -1, -1]]), np.array([[2.0, -1, 0], [-3, 0, 0], [0, 0, 0]]), 2
    )
    quantiles = rank_quantiles(code, np.array([4.0, 5, 0]), np.array([4.0, 2]), n_quantiles=2)
    assert_allclose(quantiles, [[0.35, 0.45], [0.125, 0.125], [0, 0]])
