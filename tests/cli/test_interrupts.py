"""Ctrl-C in `deploy` says what was kept, and never costs the spikes of a finished run."""

import errno
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
from problems import random_atoms, random_signals

import neuromatch

JOB = ("deploy", "signals.npy", "--dictionary", "atoms.npy", "--spikes", "2", "--out", "run")


@pytest.fixture
def interrupt(cli, monkeypatch):
    np.save("signals.npy", random_signals(4, 8))
    np.save("atoms.npy", random_atoms(6, 8))

    def run(at, *arguments):
        def progress(stage, done, total):
            if stage.startswith(at):
                raise KeyboardInterrupt

        monkeypatch.setattr("neuromatch.cli.deploy.progress_bars", lambda: nullcontext(progress))
        done = cli(*JOB, *arguments)
        assert (done.returncode, done.stdout) == (130, "")
        return done.stderr

    return run


def test_before_the_end_nothing_is_kept(interrupt):
    assert "no spikes were kept" in interrupt("planning")
    assert not Path("run").exists()


@pytest.mark.slow
def test_after_the_run_its_spikes_are_kept_and_replace_nothing(interrupt, cli):
    cli(*JOB)
    assert "kept in run-2;" in interrupt("verifying", "--limit", "3", "--overwrite")
    runs = [neuromatch.load_run(name) for name in ("run", "run-2")]
    assert [(run.engine, run.verdict.identical) for run in runs] == [("emulator", 4), ("emulator", 3)]


@pytest.mark.slow
def test_a_finished_calibration_is_named(interrupt):
    said = interrupt("coding", "--backend", "brainscales", "--calibration", "chip.npz")
    assert "chip.npz was written" in said and Path("chip.npz").is_file()


@pytest.mark.slow
def test_a_report_that_cannot_be_written_costs_no_spikes(interrupt, cli, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("neuromatch.report.write_report", full)
    done = cli(*JOB)
    assert done.returncode == 2 and "No space left" in done.stderr and "kept in run;" in done.stderr
    assert neuromatch.load_run("run").verdict.identical == 4
