import json
from dataclasses import replace

import numpy as np
import pytest
from problems import random_atoms, random_signals

import neuromatch
from neuromatch.base.storage import read_archive, write_archive
from neuromatch.base.types import no_progress
from neuromatch.errors import InputError
from neuromatch_backends.brainscales.embedded.calibration import procedure as calibration
from neuromatch_backends.brainscales.emulator import Emulator
from neuromatch_backends.brainscales.emulator.dialect import connect

JOB = random_signals(16, 8), random_atoms(6, 8), "brainscales", 3


def design_for(**options):
    return neuromatch.plan(*JOB, refresh=1, **options).plan.design


@pytest.mark.slow
def test_recorded_spikes_alone_give_the_same_calibration():
    design, tape = design_for(), []
    chip = connect(Emulator(seed=3), design)

    def record(*request):
        tape.append(json.dumps([array.tolist() for array in chip(*request)]))
        return chip_on_tape(tape[-1])

    def chip_on_tape(text):
        neuron, time_ms = json.loads(text)
        return np.array(neuron, np.int64), np.array(time_ms)

    live = calibration.calibrate(record, design, 0, no_progress)
    replayed = calibration.calibrate(lambda *_: chip_on_tape(tape.pop(0)), design, 0, no_progress)
    assert not tape
    for name, values in vars(live).items():
        np.testing.assert_array_equal(getattr(replayed, name), values)


def test_gains_thresholds_and_offsets_are_recovered():
    design, emulator = design_for(), Emulator(seed=1)
    found = calibration.calibrate(connect(emulator, design), design, 0, no_progress)

    # The test may look at what calibration may not.
    place, point = np.arange(design.sizes["match"]), design.parameters["match"]
    real = emulator._silicon.neurons(place, {key: np.full(len(place), value) for key, value in point.items()})
    gap = (real["v_thresh"] - real["v_rest"]) / (point["v_thresh"] - point["v_rest"])
    for receptor, tau in enumerate(("tau_syn_E", "tau_syn_I")):
        lines, neurons = np.meshgrid(np.arange(500), place)
        zero, ten = (
            emulator._silicon.efficacy(receptor, lines.ravel(), neurons.ravel(), 0 * lines.ravel(), steps)
            .reshape(lines.shape)
            .mean(axis=1)
            for steps in (0, 10)
        )
        gain = (ten - zero) / 10
        assert found.scale[receptor] == pytest.approx(gap / gain * point[tau] / real[tau], rel=0.1)
        assert np.std(found.offset[receptor] - zero / gain) < 0.5 < np.std(zero / gain) / 2


@pytest.mark.slow
def test_dead_and_chattering_neurons_are_set_aside():
    design = design_for()
    chip = connect(Emulator(), design)
    best = calibration.calibrate(chip, design, 0, no_progress).neurons
    dead, chattering = best[:3], best[3]

    def broken(circuit, stimulus, duration_ms, gain):
        neuron, time_ms = chip(circuit, stimulus, duration_ms, gain)
        kept, chatter = ~np.isin(neuron, dead), np.arange(0.3, duration_ms, 7.7)
        return np.r_[neuron[kept], np.full(len(chatter), chattering)], np.r_[time_ms[kept], chatter]

    found = calibration.calibrate(broken, design, 0, no_progress)
    assert np.isinf(found.error[dead]).all()
    assert not np.isin(best[:4], found.neurons).any()


@pytest.mark.slow
def test_another_chips_calibration_does_not_help(small_run):
    from neuromatch.backend import load_backend
    from neuromatch.deployment.run import Run

    task = replace(small_run.task, settings=small_run.task.settings.updated(seed=1))
    outcome = load_backend("brainscales").run(replace(small_run.plan, task=task), "emulator", no_progress)
    assert Run("brainscales", "", "", outcome.plan, outcome.events, {}).verdict.loss_db > 3


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("calibration") / "chip.npz"
    return path, neuromatch.deploy(*JOB, refresh=1, calibration=path)


@pytest.mark.slow
@pytest.mark.parametrize("source", ["file", "run"])
def test_a_calibration_is_reused_for_other_signals(saved, source, tmp_path, monkeypatch):
    path, first = saved
    before = path.read_bytes()
    monkeypatch.setattr("neuromatch_backends.brainscales.backend.calibrate", None)
    given = path if source == "file" else first.save(tmp_path / "run")
    again = neuromatch.deploy(random_signals(20, 8, seed=5), JOB[1], "brainscales", 5, calibration=given)

    assert again.verdict.passed, again.verdict
    assert [run.report()["calibration"]["source"] for run in (first, again)] == [
        "measured in this run",
        "reused",
    ]
    assert again.report()["resources"]["refresh"] == 1
    np.testing.assert_array_equal(again.plan.calibration.lut, first.plan.calibration.lut)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seed": 1}, "another chip"),
        ({"hardware": "spikey"}, "another chip"),
        ({"refresh": 2}, "another network"),
        ({"nonnegative": True}, "another network"),
        ({"ladder_levels": 9}, "another network"),
        ({"gain": np.linspace(0.5, 1, 6)}, "another network"),
        ({"calibrate": False}, "contradict"),
    ],
)
def test_a_calibration_is_refused_elsewhere(saved, options, message):
    with pytest.raises(InputError, match=message):
        neuromatch.plan(*JOB, calibration=saved[0], **options)


@pytest.mark.parametrize(
    ("version", "change", "message"),
    [
        (3, {}, "format version 3"),
        (2, {"lut": np.zeros(3)}, "damaged"),
        (2, {"trim": np.zeros(3)}, "damaged"),
        (2, {"gain": np.array(np.nan)}, "damaged"),
        (2, {"neurons": np.full(12, 10_000)}, "damaged"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(saved, tmp_path, version, change, message):
    header, arrays = read_archive(saved[0], "calibration", 2)
    del header["format_version"]
    write_archive(tmp_path / "bad.npz", "calibration", version, header, arrays | change)
    with pytest.raises(InputError, match=message):
        neuromatch.plan(*JOB, calibration=tmp_path / "bad.npz")


def test_a_file_of_another_kind_is_neither_used_nor_replaced(tmp_path):
    (notes := tmp_path / "notes.txt").write_text("mine")
    for path in notes, tmp_path:
        with pytest.raises(InputError, match="calibration"):
            neuromatch.deploy(*JOB, calibration=path)
    assert notes.read_text() == "mine"
