from dataclasses import replace

import pytest
from problems import emulate, random_atoms, random_signals

import neuromatch


@pytest.fixture(autouse=True)
def no_drawing(monkeypatch):
    """Figures take most of the time of saving, and these tests only need them to differ."""
    monkeypatch.setattr("neuromatch.report.section.png", lambda draw, *_: draw.__name__.encode())


@pytest.fixture(scope="session")
def emulated():
    def run(seed=1, **options):
        problem = random_signals(4, 8, seed), random_atoms(12, 8)
        plan = neuromatch.plan(*problem, n_spikes=3, resources=False, **options).plan
        events = replace(emulate(plan), run_id=plan.run_id)
        return neuromatch.Run("spinnaker", "emulator", "The emulator ran.", plan, events, {})

    return run


@pytest.fixture(scope="session")
def run(emulated):
    return emulated()
