"""An exported job and its results, for the tests of scripts and of EBRAINS."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
from problems import awkward_problem, random_atoms

import neuromatch

# Runs a script with the emulator where sPyNNaker would be; `read_provenance` then finds no database.
ON_THE_EMULATOR = """
import runpy, sys, types
import pyNN
from neuromatch_backends.spinnaker import emulator

pyNN.spiNNaker = sys.modules["pyNN.spiNNaker"] = emulator
for name, content in {
    "spinn_utilities.config_holder": {"get_config_bool": lambda *key: True, "set_config": lambda *key: None},
    "spinn_front_end_common.interface.provenance": {"ProvenanceReader": None},
    "spynnaker.pyNN.data": {"SpynnakerDataView": None},
    "spynnaker.pyNN.models.neuron": {"PopulationMachineVertex": None},
}.items():
    sys.modules[name] = types.SimpleNamespace(**content)
del sys.argv[0]
runpy.run_path(sys.argv[0], run_name="__main__")
"""


@pytest.fixture(scope="session")
def tiled_problem():
    """Keywords that lay four kernels over an image. At 18 pixels a side, every population but the clock
    takes several cores."""

    def keywords(side=18):
        image = np.random.default_rng(2).random((side, side))
        return {"signals": {"noise": image}, "dictionary": random_atoms(4, 16), "n_spikes": 12, "stride": 2}

    return keywords


@pytest.fixture(scope="session")
def run_on_emulator():
    def run(script, *arguments, folder):
        command = [sys.executable, "-c", ON_THE_EMULATOR, str(script), *arguments]
        return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)

    return run


@pytest.fixture(scope="session")
def original(tmp_path_factory):
    """An export that no test changes."""
    folder = tmp_path_factory.mktemp("original") / "export"
    signals, atoms = awkward_problem()
    neuromatch.export(signals[:5], atoms, n_spikes=3, lanes=2, out=folder)
    return folder


@pytest.fixture(scope="session")
def emulated(original, run_on_emulator, tmp_path_factory):
    """The working folder of that export's script, after it ran."""
    folder = tmp_path_factory.mktemp("emulated")
    result = run_on_emulator(original / "run.py", "spiNNaker", folder=folder)
    assert result.returncode == 0, result.stderr
    return folder


@pytest.fixture
def exported(original, tmp_path):
    return shutil.copytree(original, tmp_path / "export")
