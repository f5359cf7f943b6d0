import numpy as np
import pytest
from problems import random_atoms, random_signals

import neuromatch


@pytest.fixture(scope="session")
def wave():
    """Plans a wave in SpiNNaker's range, without fitting it to a board."""

    def plan(signals, atoms, n_spikes=None, **options):
        options = {"hardware": "spinnaker", "circuit": "wave"} | options
        return neuromatch.plan(signals, atoms, "brian2", n_spikes, **options).plan

    return plan


@pytest.fixture(scope="session")
def uneven():
    """Signals whose lengths span two decades, one of them zero, and their atoms."""
    signals = random_signals(60, 32) * 0.92 ** (7 * np.arange(60) % 60)[:, None]
    signals[5] = 0
    return signals, random_atoms(48, 32)
