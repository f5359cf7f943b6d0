import csv
import json
import multiprocessing
import os
import shutil
import socket

import numpy as np
import pytest
from problems import random_atoms, random_signals

import neuromatch
from neuromatch.sweeps import Sweep, grid, sweep, workers
from neuromatch.sweeps.table import COLUMNS

ATOMS = random_atoms(12, 10)
INPUTS = [random_signals(24, 10, seed) for seed in (1, 2)]


def run(**options):
    return sweep(INPUTS, ATOMS, n_spikes=3, **{"weight_bits": [2, 8], "ladder_levels": (3, 20)} | options)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    return run(workers=2, out=folder), folder


@pytest.fixture
def evaluated(monkeypatch):
    """Runs points in this process, and lists them."""
    keys = []

    def here(points, n_workers):
        for key, point in points:
            keys.append(key)
            yield key, workers.evaluate(point)

    monkeypatch.setattr(grid, "on_local_cores", here)
    return keys


@pytest.mark.slow
def test_rows_follow_the_grid_and_agree_with_deploy(finished):
    result, folder = finished
    order = [(row["input"], row["weight_bits"], row["ladder_levels"]) for row in result.rows]
    assert order == [(f"array {n}", bits, levels) for n in (0, 1) for bits in (2, 8) for levels in (3, 20)]
    assert {row["identical"] for row in result.rows} == {24}
    forecast = neuromatch.plan(INPUTS[1], ATOMS, n_spikes=3, weight_bits=8, ladder_levels=20, resources=False)
    assert result.rows[-1]["loss_db"] == pytest.approx(forecast.loss_db, abs=1e-5)
    assert result.rows[-1]["ms_per_signal"] == forecast.ms_per_signal
    assert (folder / "sweep.csv").read_text() == result.to_csv()
    assert (folder / "front.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads((folder / "sweep.json").read_text())["front"] == result.front


@pytest.mark.slow
def test_an_interrupted_sweep_resumes_to_the_same_table(finished, evaluated, tmp_path):
    def interrupt(stage, done, total):
        if (stage, done) == ("sweeping", 3):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(out=tmp_path, progress=interrupt)
    assert not (tmp_path / "sweep.csv").exists()
    (tmp_path / "points" / f"{evaluated[0]}.json").write_text('{"format_version": 1, "status": "verified"}')
    (tmp_path / "points" / f"{evaluated[1]}.json").write_text('{"format_v')
    run(out=tmp_path)
    assert len(evaluated) == 3 + 7
    assert (tmp_path / "sweep.csv").read_bytes() == (finished[1] / "sweep.csv").read_bytes()


@pytest.mark.slow
def test_another_grid_needs_overwrite_and_reuses_the_points_it_shares(finished, evaluated, tmp_path):
    folder = shutil.copytree(finished[1], tmp_path / "sweep")
    with pytest.raises(neuromatch.InputError, match="--overwrite"):
        run(out=folder, weight_bits=[2, 4, 8])
    assert len(run(out=folder, weight_bits=np.array([2, 4, 8]), overwrite=True).rows) == 12
    assert len(evaluated) == 4
    sweep(INPUTS[0] + 1, ATOMS, n_spikes=3, weight_bits=2, ladder_levels=3, out=folder, overwrite=True)
    assert len(evaluated) == 5


@pytest.mark.slow
def test_each_seed_is_another_analog_chip(evaluated):
    result = sweep(None, "natural-6", "brainscales", 2, limit=16, refresh=1, seed=range(2))
    first, second = (row["loss_db"] for row in result.rows)
    assert first != second
    assert [setting["worst_loss_db"] for setting in result.front] == [max(first, second)]


@pytest.mark.slow
def test_a_killed_local_worker_is_replaced(finished):
    others, killed = set(multiprocessing.active_children()), []

    def kill_the_worker(stage, done, total):
        if (stage, done) == ("sweeping", 2):
            (worker,) = set(multiprocessing.active_children()) - others
            killed.append(worker.pid)
            worker.terminate()

    assert run(workers=1, progress=kill_the_worker).rows == finished[0].rows
    assert killed
    assert set(multiprocessing.active_children()) == others


class Fatal:
    def __reduce__(self):
        return os._exit, (1,)


@pytest.mark.slow
def test_a_point_that_always_kills_its_worker_becomes_an_error_row(monkeypatch):
    monkeypatch.setattr(workers, "ATTEMPTS", 2)
    ((key, result),) = workers.on_local_cores(iter([("fatal", Fatal())]), 1)
    assert (key, result["status"]) == ("fatal", "error")


@pytest.mark.slow
def test_dask_gives_the_same_table_although_a_worker_dies(finished):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    # Even without a dashboard the scheduler serves HTTP, by default on a fixed port.
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(1, threads_per_worker=2, **options) as cluster:
        (nanny,) = cluster.workers.values()
        first = nanny.pid

        def kill_the_worker(stage, done, total):
            if (stage, done) == ("sweeping", 2):
                os.kill(first, 9)

        result = run(scheduler=cluster.scheduler_address, progress=kill_the_worker)
        assert nanny.pid != first
    assert result.to_csv() == finished[0].to_csv()


def test_a_scheduler_that_does_not_answer_is_an_error(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(neuromatch.InputError, match="no Dask scheduler answered"):
            run(scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")


@pytest.mark.slow
def test_the_command_keeps_names_as_text_and_a_misfit_as_a_row(cli, evaluated, tmp_path):
    name = '=1+1,"é".npy'
    np.save(tmp_path / name, INPUTS[0])
    np.save(tmp_path / "atoms.npy", ATOMS)
    (tmp_path / "tiny.toml").write_text('extends = "spinnaker"\nname = "@tiny $^$"\n[capacity]\nneurons = 9')
    command = ("sweep", name, "--dictionary", "atoms.npy", "--spikes", 3, "--seed", "0-1,1")
    command += ("--hardware", "spinnaker", "--hardware", "tiny.toml")
    result = cli(*command)
    assert (result.returncode, "2 does not fit" in result.stdout) == (0, True)

    (table,) = tmp_path.glob("runs/*/sweep.csv")
    rows = list(csv.DictReader(table.read_text("utf-8").splitlines()))
    assert [row["input"] for row in rows] == [f"'{name}"] * 4
    assert [row["hardware"] for row in rows] == ["spinnaker"] * 2 + ["'@tiny $^$"] * 2
    assert (rows[3]["status"], rows[3]["loss_db"], "has 9" in rows[3]["message"]) == (
        "does not fit",
        "",
        True,
    )
    again = json.loads(cli(*command, "--json").stdout)
    assert (again["rows"][0]["input"], len(again["front"]), len(evaluated)) == (name, 1, 4)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--weight-bits", "4,,6"], "whole numbers"),
        (["--seed", "5-2"], "rising ranges"),
        (["--seed", "0-999", "--ladder-levels", "2-999"], "998,000 points"),
        (["--weight-bits", "4,99"], "weight_bits"),
        (["--amplitude", "latency,loud"], "loud"),
        (["--refresh", "1,2"], "no meaning on spinnaker"),
        (["--engine", "board"], "not run on a board"),
        (["--workers", "0"], "workers"),
        (["--workers", "2", "--scheduler", "unused"], "Give one"),
        (["missing.png"], "missing.png"),
        (["--out", "."], "is not a sweep"),
    ],
)
def test_a_bad_grid_is_refused_before_anything_runs(arguments, cause, cli, evaluated, tmp_path):
    np.save(tmp_path / "signals.npy", random_signals(2, 36))
    result = cli("sweep", "signals.npy", "--dictionary", "natural-6", *arguments)
    assert (result.returncode, cause in result.stderr) == (2, True)
    assert not evaluated
    assert [path.name for path in tmp_path.iterdir()] == ["signals.npy"]


def test_the_front_holds_the_settings_that_nothing_beats():
    measured = {  # levels: (ms, time scale factor, loss on two chips)
        1: (10, 1, (3.0, 1.0)),
        2: (10, 1, (2.5, 2.5)),
        3: (8, 3, (1.5, 1.5)),
        4: (20, 1, (1.0, 1.2)),
        5: (5, 1, (0.1, None)),
        6: (40, 1, (0.2, 0.4)),
    }
    rows = [
        dict.fromkeys(COLUMNS)
        | {"ladder_levels": n, "ms_per_signal": ms, "time_scale_factor": slow, "loss_db": db}
        for n, (ms, slow, losses) in measured.items()
        for db in losses
    ]
    result = Sweep(tuple(rows), "")
    front = [(result.label(each), each["loss_db"], each["worst_loss_db"]) for each in result.front]
    assert front == [("1 levels", 2.0, 3.0), ("4 levels", 1.1, 1.2), ("6 levels", pytest.approx(0.3), 0.4)]
    assert Sweep(tuple(rows[8:10]), "")._repr_png_().startswith(b"\x89PNG")
