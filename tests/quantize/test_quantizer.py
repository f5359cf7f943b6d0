import dataclasses

import numpy as np
import pytest
from problems import random_atoms, random_signals

import neuromatch
from neuromatch.circuits.race.reference import integer_race
from neuromatch.coding.reference import matching_pursuit
from neuromatch.quantize.program import Program, unit_length
from neuromatch.quantize.quantizer import quantize, rank_statistics
from neuromatch.verify.quality import loss_db, relative_residual

SPINNAKER = neuromatch.load_hardware("spinnaker")


def planned(signals, atoms, n_spikes, hardware=SPINNAKER, **options):
    return neuromatch.plan(signals, atoms, "brian2", n_spikes, hardware=hardware, **options)


def integer_code(program, signals):
    unit, norms = unit_length(signals)
    race = integer_race(program, program.input_counts(unit))
    return program.decode(race.channel, race.level, norms)


@pytest.mark.slow
@pytest.mark.parametrize("hardware", ["ideal", "spinnaker"])
@pytest.mark.parametrize(("amplitude", "most_db"), [("latency", 0.10), ("rank", 0.30)])
def test_loss_on_the_reference_patches(shared_data, hardware, amplitude, most_db):
    dictionary = neuromatch.load_dictionary(shared_data / "dict_16x16_324.npy")
    signals = np.load(shared_data / "patches_16x16.npy")
    forecast = planned(signals, dictionary, 16, hardware, amplitude=amplitude)
    codes = integer_code(forecast.plan.program, signals), matching_pursuit(signals, dictionary.atoms, 16)

    assert 0 < loss_db(*(relative_residual(signals, code, dictionary.atoms) for code in codes)) <= most_db
    assert amplitude == "rank" or forecast.plan.schedule.period <= 1000


@pytest.mark.slow
@pytest.mark.parametrize("nonnegative", [False, True])
@pytest.mark.parametrize("with_gain", [False, True])
def test_the_list_converges_to_float_mp_as_precision_rises(nonnegative, with_gain):
    gain = np.linspace(0.6, 1.4, 48) if with_gain else None
    dictionary = neuromatch.Dictionary(random_atoms(48, 32), gain, nonnegative)
    signals = random_signals(300, 32)
    wanted = matching_pursuit(signals, dictionary.atoms, 6, nonnegative=nonnegative, gain=gain)
    statistics, _ = rank_statistics(dictionary, 6, signals, seed=0)

    agreement = []
    for fineness in (1, 8, 256):
        precision = dict.fromkeys(("input_steps", "amplitude_steps", "ladder_levels"), 32 * fineness)
        hardware = neuromatch.load_hardware("ideal").updated(precision=precision, ranges={"voltage": 2**36})
        code = integer_code(quantize(dictionary, hardware, statistics, "latency")[0], signals)
        same = (code.atoms == wanted.atoms).all(axis=1)
        agreement.append(same.mean())

    assert agreement[0] < agreement[1] < agreement[2]
    assert agreement[0] < 0.6 < 0.98 < agreement[2]
    np.testing.assert_allclose(code.coefficients[same], wanted.coefficients[same], atol=5e-3)


def test_the_budget_adds_up_to_the_loss_and_blames_the_coarse_step():
    signals, atoms = random_signals(400, 32), random_atoms(48, 32)
    coarse = {
        "input": {"input_steps": 6},
        "weights": {"weight_bits": 2},
        "amplitude": {"amplitude_steps": 5},
    }
    for step, precision in coarse.items():
        forecast = planned(signals, atoms, 6, SPINNAKER.updated(precision=precision))
        budget = forecast.report()["error_budget_db"]
        codes = integer_code(forecast.plan.program, signals), matching_pursuit(signals, atoms, 6)

        assert max(budget, key=budget.get) == step
        assert forecast.loss_db == pytest.approx(
            loss_db(*(relative_residual(signals, c, atoms) for c in codes))
        )


@pytest.mark.parametrize("bits", [1, 4, 6])
def test_weights_have_no_more_values_than_their_bits_allow(bits):
    program = planned(random_signals(5, 16), random_atoms(30, 16), 3, "ideal", weight_bits=bits).plan.program
    for weights in (program.input_weights, program.lateral_weights):
        magnitudes = np.abs(weights.data)
        assert magnitudes.max() // np.gcd.reduce(magnitudes) <= 2**bits - 1


def test_a_program_is_immutable_and_survives_storage():
    program = planned(random_signals(5, 8), random_atoms(6, 8), 3).plan.program
    with pytest.raises(dataclasses.FrozenInstanceError):
        program.full_scale = 1
    for array in (program.lateral_weights.data, program.levels[0], program.pulses[-1], program.gain):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    assert Program.from_arrays(*program.to_arrays()).digest() == program.digest()


def test_the_scale_backs_off_when_subtraction_overshoots():
    # Rank amplitudes learned on other signals subtract far more than is there.
    dictionary = neuromatch.Dictionary(random_atoms(3, 6), rank_quantiles=np.full((4, 1), 2.5))
    plan = planned(random_signals(20, 6), dictionary, 4, amplitude="rank").plan

    assert plan.reference().peak > 2 * plan.program.full_scale
    assert plan.program.ceiling >= plan.reference().peak
    assert plan.program.threshold <= SPINNAKER.ranges.voltage


def test_an_atom_with_no_gain_never_fires():
    atoms = random_atoms(4, 8)
    forecast = planned(atoms, atoms, 2, gain=[1, 0, 1e-4, 1])

    assert not np.isin(integer_code(forecast.plan.program, atoms).atoms, [1, 2]).any()
    assert any("2 atoms" in note for note in forecast.report()["notes"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"capacity": {"neurons": 100}}, "20 atoms need more than 160 neurons; spinnaker has 100"),
        ({"capacity": {"neurons": 161}}, "20 atoms need 163 neurons; spinnaker has 161"),
        ({"capacity": {"synapses": 100}}, "lateral synapses; the target takes 100"),
        ({"ranges": {"input_per_tick": 1000}}, "input steps in a tick; spinnaker has 1,000"),
        ({"precision": {"input_steps": 2**14}}, "do not fit a voltage range of 16,384"),
    ],
)
def test_what_does_not_fit_is_refused_with_amount_and_limit(changes, message):
    with pytest.raises(neuromatch.DoesNotFitError, match=message):
        planned(random_signals(3, 8), random_atoms(20, 8), 2, SPINNAKER.updated(**changes))


def test_a_small_weight_range_lowers_the_scale():
    forecast = planned(
        random_signals(3, 8), random_atoms(5, 8), 2, SPINNAKER.updated(ranges={"weight": 4095})
    )
    assert 2048 < forecast.report()["ranges"]["largest_weight"] <= 4095


def test_the_report_says_when_ladders_come_from_the_input():
    assert "calibrated on 3" in planned(random_signals(3, 8), random_atoms(5, 8), 2).report()["notes"][0]
    assert planned(None, "natural-6", None, limit=4).report()["notes"] == []
