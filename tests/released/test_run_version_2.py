"""A wave under one threshold, with means beside its spikes, as format version 2 stores it."""

from pathlib import Path

import numpy as np
import pytest

import neuromatch
from neuromatch.base.storage import read_archive

FOLDER = Path(__file__).parent / "run-v2"


def test_a_version_2_run_verifies_and_decodes_to_the_same_spikes():
    run, stored = neuromatch.load_run(FOLDER), np.loadtxt(FOLDER / "spikes.csv", delimiter=",", skiprows=1)

    assert (run.verdict.passed, run.verdict.identical, run.task.settings.total_spikes) == (True, 4, 12)
    assert run.code.coefficients[run.code.atoms >= 0] == pytest.approx(stored[:, 3])
    assert len(set(run.code.counts)) > 1 and run.task.signals.means == pytest.approx([100, 200, 300, 400])


def test_the_first_release_is_told_to_upgrade():
    with pytest.raises(neuromatch.InputError, match="has format version 2"):
        read_archive(FOLDER / "deployment.npz", "run", 1)
