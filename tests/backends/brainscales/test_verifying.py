import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import neuromatch
from neuromatch.backend import Events

RELEASED = Path(__file__).parent / "released"


@pytest.fixture(scope="module")
def folder(small_run, tmp_path_factory):
    return small_run.save(tmp_path_factory.mktemp("analog") / "run")


def test_a_saved_run_verifies_and_decodes_alike(small_run, folder, cli):
    done = cli("verify", folder)
    assert done.returncode == 0 and "On the host:" in done.stdout
    np.testing.assert_array_equal(neuromatch.load_run(folder).code.coefficients, small_run.code.coefficients)
    assert np.isin(small_run.reading.time_ms.round(6), small_run.events.time_ms.round(6)).all()


def test_shuffled_rounded_and_neo_events_pass(small_run, folder):
    order = np.random.default_rng(0).permutation(len(small_run.events.neuron))
    shuffled = Events(small_run.events.neuron[order], small_run.events.time_ms[order].round(3))
    for events in shuffled, small_run.to_neo():
        assert neuromatch.load_run(folder, events).verdict.loss_db == small_run.verdict.loss_db
        assert neuromatch.load_run(folder, events).verdict.passed


def one(values, change):
    return values + change * (np.arange(len(values)) == len(values) // 2)


TAMPERINGS = {
    "empty": (lambda n, t: (n[:0], t[:0]), "no events"),
    "dropped": (lambda n, t: (n[1:], t[1:]), "first is signal 0"),
    "doubled": (lambda n, t: (np.r_[n, n[-1]], np.r_[t, t[-1]]), "first is signal 63"),
    "late": (lambda n, t: (n, one(t, 0.02)), "1 of 64 signals"),
    "wrong neuron": (lambda n, t: (n ^ one(0 * n, 1), t), "1 of 64 signals"),
    "stray neuron": (lambda n, t: (np.r_[n, 10**6], np.r_[t, 5]), "outside the run"),
    "stray time": (lambda n, t: (np.r_[n, 0, 0], np.r_[t, -1, 1e300]), "outside the run"),
    "seconds": (lambda n, t: (n, t / 1000), "64 of 64 signals"),
}


@pytest.mark.parametrize(("change", "message"), TAMPERINGS.values(), ids=TAMPERINGS)
def test_tampered_events_fail(small_run, change, message):
    events = Events(*change(small_run.events.neuron, small_run.events.time_ms))
    verdict = replace(small_run, events=events).verdict
    assert not verdict.passed and message in " ".join(verdict.failures)


@pytest.mark.parametrize(
    "change", [lambda n, t: (n[:0], t[:0]), lambda n, t: (n ^ 1, t), lambda n, t: (n, t + 3)]
)
def test_wrong_events_fail_on_quality_alone(small_run, change):
    events = Events(*change(small_run.events.neuron, small_run.events.time_ms))
    verdict = replace(small_run, plan=replace(small_run.plan, checksums=None), events=events).verdict
    assert "loss against float MP" in verdict.failures[-1]


def test_missing_events_are_an_error(folder, tmp_path, cli):
    shutil.copytree(folder, tmp_path / "copy", ignore=shutil.ignore_patterns("events.csv"))
    assert cli("verify", tmp_path / "copy").returncode == 2


def test_version_1_files_keep_working():
    run = neuromatch.load_run(RELEASED / "run-v1")
    assert run.verdict.passed
    expected = np.loadtxt(RELEASED / "run-v1" / "spikes.csv", delimiter=",", skiprows=1)
    assert run.code.coefficients[run.code.atoms >= 0] == pytest.approx(expected[:, 3])

    task = run.task
    options = {"hardware": task.hardware, "calibration": RELEASED / "calibration-v1.npz"}
    again = neuromatch.deploy(task.signals.values, task.dictionary, "brainscales", 3, **options)
    assert again.verdict.passed and again.report()["calibration"]["source"] == "reused"
