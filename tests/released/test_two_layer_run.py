"""The retina and V1 in one network, with their tiled dictionaries, as format version 2 stores them."""

from pathlib import Path

import numpy as np
import pytest

import neuromatch
from neuromatch.vision import Chain

FOLDER = Path(__file__).parent / "run-v2-two-layers"


def test_a_stored_run_of_two_layers_verifies_and_decodes_to_the_same_spikes():
    chain = Chain.of(neuromatch.load_run(FOLDER))
    stored = np.loadtxt(FOLDER / "spikes.csv", delimiter=",", skiprows=1)

    assert chain.passed
    assert chain.retina.code.counts.tolist() == [6]
    assert chain.v1.code.atoms[0].tolist() == stored[:, 2].tolist()
    assert chain.v1.code.coefficients[0] == pytest.approx(stored[:, 3])
    assert chain.picture().shape == (4, 4)
