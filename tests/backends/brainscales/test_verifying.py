import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import neuromatch
from neuromatch.backend import Events
from neuromatch.base.storage import read_archive
from neuromatch.deployment.folder import FORMAT_VERSION
from neuromatch.errors import InputError

RELEASED = Path(__file__).parent / "released"
SAMPLES = Path(__file__).parent / "samples"
LOCAL_ATOMS = np.kron(np.eye(2), np.ones(100))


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


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_a_stored_plan_with_a_number_that_is_not_finite_is_refused(folder, tmp_path, value):
    header, arrays = read_archive(folder / "deployment.npz", "run", FORMAT_VERSION)
    del header["format_version"]

    def refused(header, arrays):
        # Python's JSON, unlike ours, writes NaN.
        text = json.dumps({**header, "kind": "run", "format_version": FORMAT_VERSION})
        np.savez(tmp_path / "deployment.npz", neuromatch_header=np.array(text), **arrays)
        with pytest.raises(InputError, match="damaged"):
            neuromatch.load_run(tmp_path, folder / "events.csv")

    for name, array in arrays.items():
        hopeless = name == "plan.calibration.error" and value == np.inf
        if name.startswith("plan.") and array.dtype.kind == "f" and array.size and not hopeless:
            refused(header, arrays | {name: np.where(array == array.max(), value, array).astype(array.dtype)})
    header["plan"]["design"]["period_ms"] = value
    refused(header, arrays)


def test_a_version_1_calibration_that_cannot_route_is_refused():
    # Measured by version 1 for these atoms, whose 400 lines are too many for the buses.
    with pytest.raises(InputError, match=r"cannot route: .* left over.*Give a new file"):
        neuromatch.plan(LOCAL_ATOMS, LOCAL_ATOMS, "brainscales", 1, calibration=SAMPLES / "unroutable-v1.npz")


@pytest.mark.parametrize("path", [RELEASED / "calibration-v1.npz", SAMPLES / "calibration-v2.npz"])
def test_stored_calibrations_are_reused_on_todays_chip(path):
    task = neuromatch.load_run(RELEASED / "run-v1").task
    run = neuromatch.deploy(task.signals.values, task.dictionary, "brainscales", 3, calibration=path)
    assert run.verdict.passed and run.report()["calibration"]["source"] == "reused"


def test_version_1_files_keep_working():
    run = neuromatch.load_run(RELEASED / "run-v1")
    assert run.plan.design.contenders == 8
    assert run.verdict.passed
    expected = np.loadtxt(RELEASED / "run-v1" / "spikes.csv", delimiter=",", skiprows=1)
    assert run.code.coefficients[run.code.atoms >= 0] == pytest.approx(expected[:, 3])

    task = run.task
    options = {"hardware": task.hardware, "calibration": RELEASED / "calibration-v1.npz"}
    again = neuromatch.deploy(task.signals.values, task.dictionary, "brainscales", 3, **options)
    assert again.verdict.passed and again.report()["calibration"]["source"] == "reused"
