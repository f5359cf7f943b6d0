"""deploy, plan and verify as a user types them. NEST stands in for any backend: it starts fastest."""

import csv
import json
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from problems import random_atoms, random_signals

import neuromatch

pytestmark = pytest.mark.skipif(not find_spec("nest"), reason="NEST is not installed")

JOB = ("signals.npy", "--dictionary", "atoms.npy", "--spikes", "3", "--backend", "nest")


@pytest.fixture(autouse=True)
def files(cli):
    np.save("signals.npy", 50 * random_signals(4, 8))
    np.save("atoms.npy", 3 * random_atoms(12, 8))


def rows(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


def test_the_run_folder(cli, tmp_path):
    done = cli("deploy", *JOB, "--out", "run", "--json")
    report = json.loads(done.stdout)

    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout == (tmp_path / "run/report.json").read_text()
    wanted = {"backend": "nest", "engine": "simulator", "signals": 4, "identical": 4, "passed": True}
    assert wanted.items() <= report.items()
    assert {"neuron", "time_ms"} <= rows("run/events.csv")[0].keys()

    spikes = rows("run/spikes.csv")
    assert list(spikes[0]) == ["signal", "rank", "atom", "coefficient", "time_ms"]
    signals, atoms = np.load("signals.npy"), random_atoms(12, 8)
    residual = signals.copy()
    for spike in spikes:
        residual[int(spike["signal"])] -= float(spike["coefficient"]) * atoms[int(spike["atom"])]
    floating = signals - neuromatch.encode(signals, atoms, 3).reconstruct(atoms)
    ours, theirs = (((left**2).sum(1) / (signals**2).sum(1)).mean() for left in (residual, floating))
    assert report["loss_db"] == pytest.approx(10 * np.log10(ours / theirs), abs=1e-6)
    assert json.loads(cli("verify", "run", "--json").stdout) == report


def test_verify_judges_the_events_and_not_the_report(cli, tmp_path):
    cli("deploy", *JOB, "--out", "run")
    header, *lines = (tmp_path / "run/events.csv").read_text().splitlines()
    (tmp_path / "reversed.csv").write_text("\n".join([header, *reversed(lines)]))
    (tmp_path / "run/events.csv").write_text("\n".join([header, *lines[:4], *lines[5:]]))

    failed = cli("verify", "run")
    assert failed.returncode == 1
    assert "signal 1, rank 1: missing spike" in failed.stdout
    assert cli("verify", "run", "--events", "reversed.csv", "--out", "again").returncode == 0
    assert json.loads((tmp_path / "again/report.json").read_text())["engine"] == "external"


def test_neo_spike_trains_verify(tmp_path):
    run = neuromatch.deploy("signals.npy", "atoms.npy", "nest", 3, out="run")
    again = neuromatch.load_run("run", events=run.to_neo())

    assert again.verdict.passed
    np.testing.assert_array_equal(again.code.coefficients, run.code.coefficients)


def test_runs_are_never_overwritten_unasked(cli, tmp_path):
    assert [cli("deploy", *JOB).returncode for _ in range(2)] == [0, 0]
    assert sorted(path.name for path in (tmp_path / "runs").iterdir()) == ["nest-1", "nest-2"]
    assert "--overwrite" in cli("deploy", *JOB, "--out", "runs/nest-1").stderr
    assert cli("deploy", *JOB, "--limit", "2", "--out", "runs/nest-1", "--overwrite").returncode == 0
    assert neuromatch.load_run("runs/nest-1").verdict.signals == 2

    for folder in ("runs", ".", "atoms.npy"):
        assert cli("deploy", *JOB, "--out", folder, "--overwrite").returncode == 2
    assert (tmp_path / "runs/nest-2/events.csv").exists()


def test_plan_predicts_the_run_and_writes_nothing(cli, tmp_path):
    text, planned = cli("plan", *JOB, "--verbose").stdout, json.loads(cli("plan", *JOB, "--json").stdout)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["atoms.npy", "signals.npy"]
    assert all(word in text for word in ("neurons", "synapses", "ms per signal", "Zeroed weights", "ladder"))

    ran = json.loads(cli("deploy", *JOB, "--json").stdout)
    assert planned["predicted_loss_db"] == pytest.approx(ran["loss_db"], abs=1e-9)
    assert planned["run_id"] == ran["run_id"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--backend", "loihi"), "unknown backend 'loihi'. Use one of: brainscales, brian2"),
        (("--engine", "board"), "nest has no engine 'board'"),
        (("--refresh", "2"), "--refresh has no meaning on nest"),
        (("--no-calibrate",), "--no-calibrate has no meaning on nest"),
        (("--lanes", "many"), "lanes"),
        (("--hardware", "spikey"), "Use --backend brainscales"),
        (("--hardware", "missing.toml"), "cannot read hardware missing.toml"),
        (("--amplitude", "rate"), "Use latency or rank"),
        (("--spikes", "0"), "at least 1"),
        (("--spikes", "100000"), "the limit is 4,096"),
        (("--limit", "0"), "at least 1"),
        (("--seed", "-1"), "seed"),
        (("--weight-bits", "0"), "weight_bits"),
        (("--dictionary", "natural-8"), "64"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(cli, tmp_path, arguments, message):
    done = cli("deploy", *JOB, *arguments, "--json")

    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith("error: ")
    assert done.stderr.count("\n") == 1
    assert message in done.stderr
    assert not (tmp_path / "runs").exists()


def test_verify_names_what_is_not_a_run(cli, tmp_path):
    assert "is not a run" in cli("verify", "nowhere").stderr
    cli("deploy", *JOB, "--out", "run")
    (tmp_path / "run/events.csv").unlink()
    assert "has no events.csv" in cli("verify", "run").stderr
    (tmp_path / "run/deployment.npz").write_bytes(b"PK")
    assert "damaged" in cli("verify", "run").stderr


def test_backends_lists_every_engine(cli):
    listed = cli("backends").stdout
    assert all(word in listed for word in ("brian2", "nest", "brainscales", "firmware", "board", "spikey"))
