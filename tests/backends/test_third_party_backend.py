"""The example in docs/adding-a-backend.md, installed as a package of its own and really run."""

import re
from pathlib import Path

import numpy as np
from problems import random_atoms, random_signals

import neuromatch

PAGE = Path(__file__).parents[2] / "docs" / "adding-a-backend.md"


def test_the_documented_backend_deploys_and_verifies(cli, tmp_path, monkeypatch):
    package = tmp_path / "site"
    (package / "tiny-1.0.dist-info").mkdir(parents=True)
    (package / "tiny-1.0.dist-info/METADATA").write_text("Metadata-Version: 2.1\nName: tiny\nVersion: 1.0\n")
    (package / "tiny-1.0.dist-info/entry_points.txt").write_text(
        "[neuromatch.backends]\ntiny = tiny_backend:TinyBackend\n"
    )
    (package / "tiny_backend.py").write_text(re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.S)[0])
    monkeypatch.syspath_prepend(package)
    np.save("signals.npy", random_signals(3, 8))
    np.save("atoms.npy", random_atoms(10, 8))

    assert "tiny" in cli("backends").stdout
    done = cli("deploy", "signals.npy", "--dictionary", "atoms.npy", "--spikes", 4, "--backend", "tiny")
    assert done.returncode == 0, done.stderr
    assert "A tick loop in NumPy" in done.stdout
    assert neuromatch.load_run("runs/tiny-1").verdict.identical == 3
