"""Remake the golden runs on the firmware engine: python tests/spinnaker/golden/remake.py

Each folder keeps only what `load_run` needs. They hold their own programs, so a change to the quantiser
leaves them valid; one to the circuit or the schedule does not.
"""

import shutil
import tempfile
from pathlib import Path

import numpy as np

import neuromatch

CASES = {
    "latency": {},
    "rank-nonnegative-gains": {"amplitude": "rank", "nonnegative": True, "gain": np.linspace(0.8, 1, 90)},
    "lanes-two-step-delays": {"lanes": 2, "delay_steps": 2},
}


def main():
    rng = np.random.default_rng(0)
    # Small whole numbers keep the files small, and make ties common.
    atoms = rng.integers(-2, 3, (90, 8))
    signals = np.vstack([np.zeros(8), atoms[3], rng.integers(-9, 10, (5, 8))])
    for name, options in CASES.items():
        with tempfile.TemporaryDirectory() as scratch:
            run = neuromatch.deploy(signals, atoms, "spinnaker", 4, engine="firmware", out=scratch, **options)
            if run.verdict.identical != len(signals) or run.details["failures"]:
                raise SystemExit(f"{name}: {run.verdict}")
            folder = Path(__file__).parent / name
            folder.mkdir(exist_ok=True)
            for file in "deployment.npz", "events.csv":
                shutil.copyfile(Path(scratch) / file, folder / file)
            print(f"{name}: {run.verdict!r}")


if __name__ == "__main__":
    main()
