"""Loading a run cannot launder a fault, and a folder that contradicts itself does not verify."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import neuromatch
from neuromatch.deployment.saving import save_export
from neuromatch.network.events import Events
from neuromatch.verify.events_file import write_events

FAULT = "A ring buffer saturated."
ANALOG = Path(__file__).parents[1] / "backends" / "brainscales" / "released" / "run-v1"


def write_origin(folder, run, failures):
    origin = {"format_version": 1, "run_id": run.plan.run_id, "hardware": True, "failures": failures}
    (folder / "origin.json").write_text(json.dumps(origin))


@pytest.fixture(params=["deployed", "exported"])
def saturated(request, run, tmp_path):
    folder = tmp_path / "run"
    if request.param == "deployed":
        return replace(run, details={"failures": [FAULT]}).save(folder)
    save_export("spinnaker", run.plan, "", folder, overwrite=False)
    write_events(folder / "events.csv", run.events)
    write_origin(folder, run, [FAULT])
    return folder


def test_an_engine_s_fault_stays_with_its_events(run, saturated, tmp_path):
    own, copy = saturated / "events.csv", tmp_path / "copy.csv"
    shutil.copy(own, copy)
    rounded = Events(run.events.neuron[::-1], run.events.time_ms[::-1] + 0.01)
    for events in None, own, copy, rounded:
        assert neuromatch.load_run(saturated, events).verdict.failures == (FAULT,)

    assert neuromatch.load_run(neuromatch.load_run(saturated, copy).save(tmp_path / "again")).verdict.failures
    own.unlink()
    assert neuromatch.load_run(saturated, copy).verdict.failures == (FAULT,)


def test_another_run_of_the_same_plan_is_judged_on_its_own(run, saturated, tmp_path):
    write_events(tmp_path / "events.csv", run.events)
    write_origin(tmp_path, run, [])
    assert neuromatch.load_run(saturated, tmp_path / "events.csv").verdict.passed

    write_events(
        saturated / "events.csv", Events(run.events.neuron[1:], run.events.time_ms[1:]), overwrite=True
    )
    assert neuromatch.load_run(saturated, run.events).verdict.passed


def changed(column, change):
    def edit(rows):
        rows[4, column] = change(rows[4, column])
        return rows

    return edit


EDITS = {
    "another atom": (changed(2, lambda atom: atom + 1), "the first difference is at signal 1, rank 1"),
    "another amplitude": (changed(3, lambda size: size * 1.0002), "signal 1, rank 1"),
    "another time": (changed(4, lambda time: time + 1), "signal 1, rank 1"),
    "a row less": (lambda rows: rows[1:], "it has 11 spikes, and the events give 12"),
    "no rows": (lambda rows: rows[:0], "spikes.csv does not match"),
    "a column less": (lambda rows: rows[:, 1:], "cannot be read"),
    "rounded and sorted": (lambda rows: changed(3, lambda size: size * 1.00005)(rows)[::-1], None),
}


@pytest.mark.parametrize(("edit", "message"), EDITS.values(), ids=EDITS)
def test_spikes_that_no_longer_match_the_events_fail_until_written_anew(run, tmp_path, cli, edit, message):
    path = run.save(tmp_path / "run") / "spikes.csv"
    rows = edit(np.loadtxt(path, delimiter=",", skiprows=1))
    header = ",".join(["signal", "rank", "atom", "coefficient", "time_ms"][-rows.shape[1] :])
    np.savetxt(path, rows, "%.9g", ",", header=header, comments="")
    done = cli("verify", "run")

    assert done.returncode == (message is not None) and (message or "VERIFIED") in done.stdout
    assert neuromatch.load_run("run", run.events).verdict.passed
    assert (
        cli("verify", "run", "--out", "run", "--overwrite").returncode == cli("verify", "run").returncode == 0
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_nan_in_any_stored_array_never_verifies_with_nan_or_ends_in_a_traceback(tmp_path, cli):
    folder, stored = tmp_path / "run", dict(np.load(ANALOG / "deployment.npz"))
    shutil.copytree(ANALOG, folder, ignore=shutil.ignore_patterns("spikes.csv"))
    statuses = {}
    for name, array in stored.items():
        if array.dtype.kind == "f":
            np.savez(folder / "deployment.npz", **stored | {name: np.nan * array})
            done = cli("verify", "run", "--out", name)
            statuses[name] = done.returncode
            assert " nan" not in done.stdout, name
    assert statuses["plan.design.atoms"] and statuses["plan.calibration.lut"]


def test_an_analog_recording_that_is_cut_short_fails_even_if_the_host_saw_no_more():
    run = neuromatch.load_run(ANALOG)
    heard = run.events.time_ms < np.nanmin(run.reading.time_ms[-1]) - 1
    events = Events(run.events.neuron[heard], run.events.time_ms[heard])
    verdict = replace(run, plan=replace(run.plan, checksums=None), events=events).verdict
    assert not verdict.passed and verdict.lost.silent == (verdict.signals - 1,)
    assert "may have been cut short" in verdict.failures[-1]
