"""Exported scripts on the stand-in for the vendor's package, and the stand-in's own strictness."""

import ast
import json
import shutil
import sys

import numpy as np
import pytest
from problems import random_atoms, random_signals
from pyNN import errors

import neuromatch
from neuromatch.errors import DoesNotFitError, InputError
from neuromatch_backends.brainscales.stand_in import run_script, vendor_module

JOB = random_signals(40, 8), random_atoms(8, 8), "brainscales", 4


def rehearse(folder, *job, seed=5, gain=1.0, **options):
    neuromatch.export(*job, out=folder, **options)
    run_script(folder / "run.py", "BrainScaleS-2", "--out", str(folder / "results"), seed=seed, gain=gain)
    return neuromatch.load_run(folder, folder / "results" / "events.csv")


@pytest.fixture(scope="module")
def rehearsed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export") / "job"
    return folder, rehearse(folder, *JOB, refresh=1, gain=0.6)


def test_the_script_calibrates_a_chip_that_it_knows_nothing_of(rehearsed):
    folder, run = rehearsed
    assert run.verdict.passed, run.verdict
    assert run.plan.calibration.gain > 1.2
    assert json.loads((folder / "results" / "origin.json").read_text())["hardware"] is False


def test_the_script_subtracts_on_the_chip(tmp_path):
    run = rehearse(tmp_path / "job", *JOB, refresh=2)
    assert run.verdict.passed, run.verdict
    assert (run.plan.replay(run.events).round == 1).mean() > 0.3


def test_an_uncalibrated_script_fails(tmp_path):
    assert rehearse(tmp_path / "job", *JOB, refresh=1, calibrate=False).verdict.loss_db > 2


def test_the_default_script_needs_only_numpy_and_the_vendor(tmp_path):
    neuromatch.export(backend="brainscales", out=tmp_path / "job", limit=4)
    tree = ast.parse((tmp_path / "job" / "run.py").read_text(), feature_version=(3, 8))
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]
    roots = {(getattr(node, "module", None) or node.names[0].name).partition(".")[0] for node in imports}
    assert roots - sys.stdlib_module_names == {"numpy", "pyNN", "pynn_brainscales"}


def test_events_need_their_own_calibration(rehearsed, tmp_path):
    folder, _ = rehearsed
    events = shutil.copy(folder / "results" / "events.csv", tmp_path)
    with pytest.raises(InputError, match=r"need the calibration\.npz.*none beside them"):
        neuromatch.load_run(folder, events)
    neuromatch.deploy(*JOB, refresh=1, calibration=tmp_path / "calibration.npz")
    with pytest.raises(InputError, match="belongs to another run"):
        neuromatch.load_run(folder, events)


def test_a_scripts_calibration_is_not_taken_for_the_emulators(rehearsed, tmp_path):
    folder, run = rehearsed
    for source in folder / "results" / "calibration.npz", run.save(tmp_path / "run"):
        with pytest.raises(InputError, match="another chip"):
            neuromatch.plan(*JOB, calibration=source)
    assert neuromatch.load_run(tmp_path / "run").verdict.passed


def test_what_the_vendors_package_cannot_run_is_refused(tmp_path):
    with pytest.raises(InputError, match="BrainScaleS-2 only"):
        neuromatch.export(*JOB, hardware="spikey", out=tmp_path / "job")
    with pytest.raises(InputError, match="Leave out --calibration"):
        neuromatch.export(*JOB, refresh=1, calibration=tmp_path / "new.npz", out=tmp_path / "job")
    with pytest.raises(DoesNotFitError, match="2 circuits"):
        neuromatch.export(
            random_signals(2, 300), random_atoms(2, 300), "brainscales", 1, out=tmp_path / "job"
        )
    hardware = neuromatch.load_hardware("brainscales2").updated(
        chip={"operation": {"v_rest_mv": 152, "v_thresh_mv": 436}}
    )
    with pytest.raises(DoesNotFitError, match="v_rest = 38"):
        neuromatch.export(*JOB, hardware=hardware, refresh=1, out=tmp_path / "job")
    assert not list(tmp_path.iterdir())


@pytest.fixture
def pynn():
    module = vendor_module()
    module.setup()
    return module


def wire(pynn, connector=None, receptor="excitatory", times=(0.001,), **synapse):
    source = pynn.Population(4, pynn.cells.SpikeSourceArray(spike_times=list(times)))
    cells = pynn.Population(4, pynn.cells.CalibHXNeuronCuba(), initial_values={"v": 1000})
    synapse = pynn.synapses.StaticSynapse(**synapse)
    pynn.Projection(source, cells, connector or pynn.AllToAllConnector(), synapse, receptor_type=receptor)
    cells.record("spikes")
    return cells


def spike_times(pynn, cells, chip_ms=0.05):
    pynn.run(chip_ms)
    return np.concatenate(cells.get_data("spikes").segments[0].spiketrains)


def test_the_stand_in_counts_in_chip_time_and_drops_initial_values(pynn):
    times = spike_times(pynn, wire(pynn, weight=63.0, times=[0.02]))
    assert len(times) and 0.021 < times.min() < 0.03
    with pytest.raises(RuntimeError, match="reset"):
        pynn.run(0.05)
    pynn.reset()
    pynn.run(0.05)


def test_the_stand_in_has_the_vendors_refusals(pynn):
    assert not {"IF_curr_exp", "IF_cond_exp", "DCSource"} & {*vars(pynn), *vars(pynn.cells)}
    with pytest.raises(KeyError):
        pynn.setup(threads=2)
    with pytest.raises(KeyError):
        pynn.cells.CalibHXNeuronCuba(i_offset=1)
    with pytest.raises(ValueError, match="v_thresh"):
        pynn.cells.CalibHXNeuronCuba(v_thresh=-50)
    with pytest.raises(ValueError, match="delay"):
        wire(pynn, weight=1.0, delay=1.0)
    for weight, receptor in (-1.0, "excitatory"), (1.0, "inhibitory"):
        with pytest.raises(errors.ConnectionError):
            wire(pynn, receptor=receptor, weight=weight)
    with pytest.raises(RuntimeError, match="bus"):
        wire(pynn, weight=65 * 63.0)
    with pytest.raises(IndexError):
        wire(pynn, pynn.FromListConnector([(2, 0, 5.0, 0.0), (3, 0, 6.0, 0.0)]))
    cells = wire(pynn, weight=1.0)
    with pytest.raises(NotImplementedError):
        pynn.Projection(cells + wire(pynn), cells, pynn.AllToAllConnector(), pynn.synapses.StaticSynapse())
    pynn.Population(1, pynn.cells.CalibHXNeuronCuba(i_synin_gm_E=300))
    with pytest.raises(AttributeError, match="same"):
        pynn.run(0.01)
