import pytest
from problems import random_atoms, random_signals

import neuromatch
from neuromatch.sweeps import fastest, fastest_within

PROBLEM = random_signals(200, 12), random_atoms(20, 12), "spinnaker", 4


@pytest.mark.slow
def test_no_faster_ladder_meets_the_budget_and_the_flag_reproduces_the_choice():
    plans = {
        n: neuromatch.plan(*PROBLEM, ladder_levels=n, resources=False) for n in fastest._LADDER_LEVELS[:14]
    }
    budget = plans[12].loss_db
    assert plans[2].loss_db > budget

    chosen = fastest_within(budget, *PROBLEM, resources=False)
    levels = chosen.report()["fastest"]["ladder_levels"]
    assert chosen.loss_db <= budget
    assert chosen.ms_per_signal == min(
        plan.ms_per_signal for plan in plans.values() if plan.loss_db <= budget
    )
    assert f"--ladder-levels {levels}." in chosen.report()["notes"][-1]
    assert chosen.plan.run_id == plans[levels].plan.run_id


@pytest.mark.slow
def test_a_budget_out_of_reach_names_the_least_loss():
    with pytest.raises(neuromatch.DoesNotFitError, match=r"the least is \d.* dB, with --ladder-levels"):
        fastest_within(0.01, *PROBLEM, weight_bits=1, limit=50)


@pytest.mark.parametrize(("budget", "options"), [(float("nan"), {}), (-1, {}), (1, {"ladder_levels": 8})])
def test_a_search_without_meaning_is_refused(budget, options):
    with pytest.raises(neuromatch.InputError, match="--max-loss"):
        fastest_within(budget, *PROBLEM, **options)


@pytest.mark.slow
def test_on_an_analog_chip_the_search_is_over_refresh_intervals_that_pass_with_a_margin():
    problem = None, "natural-6", "brainscales", 3
    plans = {refresh: neuromatch.plan(*problem, refresh=refresh, limit=32) for refresh in (1, 2, 3)}
    for budget in plans[1].loss_db, 20:
        chosen = fastest_within(budget, *problem, limit=32)
        within = [refresh for refresh, plan in plans.items() if plan.loss_db <= min(budget, 0.7 * 0.5)]
        assert chosen.report()["fastest"]["refresh"] == min(
            within, key=lambda each: plans[each].ms_per_signal
        )


@pytest.mark.parametrize("circuit", ["race", "wave"])
def test_a_ladder_that_would_fail_verification_is_passed_over(circuit):
    options = {"resources": False, "circuit": circuit, "limit": 50}
    chosen = fastest_within(20, *PROBLEM, **options)
    levels = chosen.report()["fastest"]["ladder_levels"]
    shorter = neuromatch.plan(*PROBLEM, ladder_levels=levels - 1, **options)

    assert chosen.expected.passed and not shorter.expected.passed and shorter.loss_db < 20
    assert neuromatch.plan(*PROBLEM, ladder_levels=levels, **options).plan.run_id == chosen.plan.run_id


@pytest.mark.slow
def test_if_nothing_would_pass_the_search_says_why():
    with pytest.raises(neuromatch.DoesNotFitError, match=r"expected to pass verification.*Not greedy"):
        fastest_within(20, *PROBLEM, weight_bits=1, limit=50, resources=False)
