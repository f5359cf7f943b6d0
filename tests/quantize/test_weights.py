"""Integer weights against the floats that they stand for, and the scale that the quantiser picks."""

import numpy as np
import pytest
from problems import random_atoms, random_signals
from scipy import sparse

import neuromatch
from neuromatch.quantize import weights
from neuromatch.quantize.program import Program, unit_length
from neuromatch.quantize.quantizer import load_bound, quantize, rank_statistics, usable_gain, voltage_room

ATOMS, GAIN = random_atoms(6, 8), np.array([1, 0.5, 0.8, 0, 1, 0.25])
SPINNAKER, STATISTICS = neuromatch.load_hardware("spinnaker"), np.full((2, 4), 0.3)
SIGNS = np.array([[1, -1], [-1, 1]])


@pytest.mark.parametrize("held", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("signed", [False, True])
def test_weights_are_the_rounded_atoms_and_overlaps_with_gains_folded_in(held, signed, monkeypatch):
    monkeypatch.setattr(weights, "_GRAM_ROWS", 4)
    signs = SIGNS if signed else SIGNS[:1, :1]
    forward = np.kron(np.rint(10 * ATOMS.T * GAIN), signs[:1])
    lateral = np.kron(np.rint(10 * ATOMS @ ATOMS.T * GAIN / np.where(GAIN, GAIN, np.inf)[:, None]), signs)
    found, zeroed = weights.input_weights(held(ATOMS), GAIN, 10, None, signed)
    assert np.array_equal(found.toarray(), forward) and zeroed == 40 * len(signs) - found.nnz > 0

    found, zeroed = weights.lateral_weights(held(ATOMS), GAIN, 10, None, signed, np.count_nonzero(lateral))
    assert np.array_equal(found.toarray(), lateral) and zeroed == 25 * signs.size - found.nnz > 0
    with pytest.raises(neuromatch.DoesNotFitError, match=f"about {found.nnz} lateral synapses"):
        weights.lateral_weights(held(ATOMS), GAIN, 10, None, signed, found.nnz - 1)


@pytest.mark.parametrize(("scale", "values"), [(7, [7, 3]), (70, [70, 30]), (71, [66, 33]), (2**33, None)])
def test_few_bits_take_the_smallest_step_that_reaches_the_peak(scale, values):
    atoms, bits = np.array([[1, 0.4]]), 3 if values else None
    found = weights.input_weights(atoms, np.ones(1), scale, bits, signed=False)[0]
    assert found.data.tolist() == (values or [scale, round(0.4 * scale)])


def test_the_load_bound_holds_for_the_worst_signal_and_is_tight():
    forward = sparse.csr_array(np.array([[30, 1], [-40, 2]]))
    assert load_bound(forward, 10) == 10 * 50 + 70 / 2


@pytest.mark.parametrize("headroom", [1, 2.5])
def test_the_full_scale_is_about_the_largest_that_fits(headroom):
    program, _ = quantize(neuromatch.Dictionary(ATOMS), SPINNAKER, STATISTICS, "latency", headroom)
    needed = program.full_scale + 2 * program.ceiling + 1

    assert 0.98 * SPINNAKER.ranges.voltage < needed <= SPINNAKER.ranges.voltage
    assert program.ceiling >= max(headroom * program.full_scale, load_bound(program.input_weights, 64))
    assert (program.hold, program.threshold) == (program.ceiling + 1, needed)


@pytest.mark.parametrize(
    ("hardware", "typical", "steps"),
    [
        ("ideal", 0.045, 100),
        ("ideal", 0.3, 32),
        ("ideal", 0, 32),
        ("ideal", 1e-9, 256),
        ("spinnaker", 1e-9, 73),
    ],
)
def test_the_last_rank_s_typical_coefficient_gets_a_few_pulses(hardware, typical, steps):
    statistics = np.array([[0.5] * 3, [0, typical, 0.4]])
    program, _ = quantize(
        neuromatch.Dictionary(ATOMS), neuromatch.load_hardware(hardware), statistics, "latency"
    )
    assert program.amplitude_steps == steps


def test_a_gain_is_kept_if_it_is_worth_one_pulse():
    gain = [64, 2, 1.99, 8, 8, 8]
    assert usable_gain(neuromatch.Dictionary(ATOMS, gain), 32)[:3].tolist() == [1, 1 / 32, 0]


def test_statistics_come_from_the_dictionary_if_it_has_enough_ranks_and_else_from_non_zero_signals():
    dictionary = neuromatch.Dictionary(np.eye(3), rank_quantiles=np.full((1, 4), 0.5))
    signals = np.tile([[3.0, -4, 0], [0, 0, 0]], (1200, 1))
    stored, measured, none = (
        rank_statistics(dictionary, ranks, values, seed=0)
        for ranks, values in ((1, signals), (2, signals), (2, 0 * signals[:3]))
    )
    assert (stored[0].tolist(), stored[1]) == ([[0.5] * 4], 0)
    assert measured[0].mean(axis=1) == pytest.approx([0.8, 0.6]) and measured[1] == 1000
    assert (none[0].tolist(), none[1]) == ([[0], [0]], 3)


def test_decoding_undoes_channels_gains_and_scales():
    program, _ = quantize(neuromatch.Dictionary(ATOMS, GAIN), SPINNAKER, STATISTICS, "latency")
    channel, level = np.array([[0, 3], [12, -1], [6, 11]]), np.array([[0, 2], [1, 1], [0, 1]])
    code, size = program.decode(channel, level, np.array([2.0, 1, 3])), np.array(program.pulses[1]) / 32

    assert code.atoms.tolist() == [[0, 1], [-1, -1], [3, 5]]
    assert code.coefficients == pytest.approx(np.array([[2, -4 * size[2]], [0, 0], [0, -12 * size[1]]]))
    assert program.input_counts(np.array([[0.5, -0.01, 0.01, 0.007]])).tolist() == [[32, -1, 1, 0]]


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_unit_length_keeps_zero_and_survives_extreme_scales(scale):
    signals = np.vstack([random_signals(2, 5), np.eye(5)[0], np.zeros(5)])
    unit, norms = unit_length(scale * signals)
    assert norms / scale == pytest.approx(np.linalg.norm(signals, axis=1))
    assert unit * norms[:, None] / scale == pytest.approx(signals)


def test_a_carry_keeps_the_running_sum_of_an_atom_s_weights():
    atoms = np.array([[0.14] * 5 + [-0.7, 0]])
    found, zeroed = weights.input_weights(atoms, np.ones(1), 10, 2, signed=False, carry=True)
    assert found.toarray()[:, 0].tolist() == [0, 3, 0, 3, 0, -6, 0] and zeroed == 3
    assert load_bound(sparse.csr_array(np.array([[3], [-4]])), 10, carry=True) == np.ceil(50 + 3.5 + 11 / 4)


def test_lateral_weights_share_one_step_across_blocks(monkeypatch):
    monkeypatch.setattr(weights, "_GRAM_ROWS", 1)
    found = weights.lateral_weights(ATOMS, GAIN, 1000, 3, False, 100)[0]
    assert abs(found).max() == 7 * np.gcd.reduce(found.data)


def test_the_flush_weight_limits_the_threshold():
    assert voltage_room(SPINNAKER.updated(ranges={"weight": 3000})) == 2000


@pytest.mark.parametrize("nonnegative", [False, True])
def test_a_stored_program_decodes_alike(nonnegative):
    dictionary = neuromatch.Dictionary(ATOMS, nonnegative=nonnegative)
    program, _ = quantize(dictionary, SPINNAKER, STATISTICS, "latency")
    stored = Program.from_arrays(*program.to_arrays())

    assert (
        stored.input_weights.shape == (8, 6 if nonnegative else 12) and "carry" not in program.to_arrays()[0]
    )
    assert stored.floor == round(program.full_scale / 32)
    assert stored.code_of(np.array([[2]]), np.array([[0.5]])).coefficients == 0.5
