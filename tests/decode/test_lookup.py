import numpy as np
import pytest

import neuromatch
from neuromatch import Code, InputError
from neuromatch.learning import residual_energy
from neuromatch.lookup import QuantileDecoder, RankLUT

CODE = Code(np.array([[0, 1], [1, -1], [0, 1], [1, 0]]), np.array([[4.0, -2], [-6, 0], [2, 1], [8, 3]]), 2)


def test_rank_table_is_the_mean_of_the_spikes_at_each_rank():
    assert RankLUT.fit(CODE).values == pytest.approx([5, 2])


def test_online_updates_equal_one_fit_and_extend_the_table():
    first = Code(CODE.atoms[1:2, :1], CODE.coefficients[1:2, :1], 2)
    rest = Code(CODE.atoms[[0, 2, 3]], CODE.coefficients[[0, 2, 3]], 2)
    table = RankLUT.fit(first)
    assert table.updated(rest).values == pytest.approx([5, 2])
    assert table.values == pytest.approx([6])


def test_a_constant_rate_forgets():
    assert RankLUT(np.zeros(2)).updated(CODE, rate=0.5).values == pytest.approx([5.5, 2])


def test_rank_decoding_keeps_signs_and_silence_and_restores_norms():
    decoded = RankLUT(np.array([5.0, 2])).decode(CODE, np.array([1, 10, 0, 1]))
    assert decoded.coefficients.tolist() == [[5, -2], [-50, 0], [0, 0], [5, 2]]


def test_quantile_table_by_hand():
    # Four signals and two atoms: each rank spans two of an atom's spikes, largest first.
    assert QuantileDecoder.fit(CODE).values.tolist() == [[3.5, 1], [7, 1.5]]
    assert QuantileDecoder.fit(CODE).decode(CODE).coefficients[0].tolist() == [3.5, -1.5]


@pytest.mark.parametrize("decoder", [RankLUT, QuantileDecoder])
def test_stored_tables_decode_the_integer_race_from_signs_alone(decoder):
    dictionary = neuromatch.load_dictionary("natural-8")
    signals = neuromatch.load_signals(None, dictionary).take(64).values
    plan = neuromatch.plan(signals, dictionary, "brian2", resources=False).plan
    race, norms = plan.reference(), np.linalg.norm(signals, axis=1)
    code = plan.program.decode(race.channel, race.level, norms)
    signs_alone = Code(code.atoms, np.sign(code.coefficients), code.n_atoms)
    decoded = decoder.from_dictionary(dictionary).decode(signs_alone, norms)
    exact, looked_up = (residual_energy(signals, dictionary.atoms, each) for each in (code, decoded))
    assert exact < looked_up < exact + 0.08


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: RankLUT(np.ones(1)).decode(CODE), "at most 1 spikes"),
        (lambda: RankLUT.fit(CODE, np.ones(3)), "4 finite lengths"),
        (lambda: RankLUT.fit(CODE).updated(CODE, rate=2), "at most 1"),
        (lambda: QuantileDecoder(np.ones((3, 2))).decode(CODE), "2 atoms"),
        (lambda: QuantileDecoder.fit(CODE, np.zeros(4)), "without spikes"),
        (lambda: RankLUT.from_dictionary(neuromatch.Dictionary(np.eye(2))), "neuromatch learn"),
    ],
)
def test_misuse_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
