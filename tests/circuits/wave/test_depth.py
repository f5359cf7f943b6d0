"""Deep codes: what keeps them precise, and what `plan` says where nothing can."""

import re

import numpy as np
import pytest
from problems import random_atoms, random_signals

import neuromatch
from neuromatch.signals import default_photograph
from neuromatch.verify.judging import foretell

ADVICE = r"With (--spikes|--total-spikes) (\d+) it loses ([\d.-]+) dB in ([\d,]+) ticks"


def advice_of(plan):
    return re.search(ADVICE, " ".join(plan.summary()["highlights"]))


@pytest.mark.parametrize("nonnegative", [False, True])
def test_a_burst_takes_out_what_the_rounded_input_weights_put_in(wave, nonnegative):
    atoms, gain = random_atoms(24, 32), np.linspace(0.5, 1, 24)
    # Steps of 1/200 leave the input weights about seven units, so they differ much from the atoms.
    hardware = neuromatch.load_hardware("spinnaker").updated(precision={"input_steps": 200})
    program = wave(
        random_signals(8, 32), atoms, 4, hardware=hardware, gain=gain, nonnegative=nonnegative
    ).program
    copies = 1 if nonnegative else 2
    one_pulse = atoms / gain[:, None] * program.input_steps / program.amplitude_steps

    put_in = one_pulse @ program.input_weights.toarray()
    assert np.abs(put_in - program.lateral_weights.toarray()[::copies]).max() <= 0.5 + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize(
    ("asked", "keyword"), [({"n_spikes": 150}, "n_spikes"), ({"stop_at": 1e-4}, "total_spikes")]
)
def test_too_deep_an_image_is_given_a_count_that_works(wave, asked, keyword):
    image = default_photograph()[None, 249:263, 249:263]
    flag, count, loss, ticks = advice_of(wave(image, "natural-6", stride=4, **asked)).groups()
    plan = wave(image, "natural-6", stride=4, **{keyword: int(count)})

    assert (flag == "--spikes") == (keyword == "n_spikes")
    assert foretell(plan).passed
    assert foretell(plan).loss_db == pytest.approx(float(loss), abs=0.006)
    assert float(loss) <= 0.5
    assert plan.ticks_per_signal == int(ticks) <= 450
    assert advice_of(plan) is None


def test_a_failure_of_a_chosen_precision_is_not_blamed_on_the_count(wave):
    plan = wave(random_signals(20, 32), random_atoms(48, 32), 8, ladder_levels=2)
    assert not foretell(plan).passed
    assert advice_of(plan) is None
