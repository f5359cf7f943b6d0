"""The example in docs/adding-a-backend.md, installed as a package of its own and really run."""

import re
from pathlib import Path

import numpy as np
import pytest
from problems import random_atoms, random_signals

import neuromatch

PAGE = Path(__file__).parents[2] / "docs" / "adding-a-backend.md"


@pytest.mark.slow
def test_the_documented_backend_deploys_and_verifies(cli, tmp_path, monkeypatch):
    package = tmp_path / "site"
    (package / "tiny-1.0.dist-info").mkdir(parents=True)
    (package / "tiny-1.0.dist-info/METADATA").write_text("Metadata-Version: 2.1\nName: tiny\nVersion: 1.0\n")
    (package / "tiny-1.0.dist-info/entry_points.txt").write_text(
        "[neuromatch.backends]\ntiny = tiny_backend:TinyBackend\n"
        "[neuromatch.options]\ntiny = tiny_options:OPTIONS\n"
    )
    backend, _, options = re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.S)
    (package / "tiny_backend.py").write_text(backend + '\n    settings = {"threads"}\n')
    (package / "tiny_options.py").write_text(options)
    monkeypatch.syspath_prepend(package)
    np.save("signals.npy", random_signals(3, 8))
    np.save("atoms.npy", random_atoms(10, 8))

    assert "tiny" in cli("backends").stdout
    done = cli("deploy", "signals.npy", "--dictionary", "atoms.npy", "--spikes", 4, "--backend", "tiny")
    assert done.returncode == 0, done.stderr
    assert "A tick loop in NumPy" in done.stdout
    assert neuromatch.load_run("runs/tiny-1").verdict.identical == 3

    wave = neuromatch.deploy("signals.npy", "atoms.npy", "tiny", total_spikes=9, threads=2)
    assert wave.verdict.identical == 3
    assert wave.task.settings.threads == 2
