import re

import numpy as np
import pytest
from problems import emulate, random_atoms, random_signals

import neuromatch
from neuromatch.base.storage import read_archive, write_archive
from neuromatch.decode import psnr
from neuromatch.decode.code_file import CodeFile
from neuromatch.inputs.images import write_image
from neuromatch.signals import default_photograph, read_image

CROP = default_photograph()[100:175, 190:283]


def figure(pattern, result):
    assert result.returncode == 0, result.stderr
    return float(re.search(pattern, result.stdout)[1])


@pytest.fixture
def coded(cli):
    write_image("crop.png", CROP)
    return cli("encode", "crop.png", "--dictionary", "natural-8", "--spikes", 8, "--out", "code.npz")


@pytest.fixture(scope="module")
def run_folder(tmp_path_factory):
    plan = neuromatch.plan(CROP[None], "natural-8", n_spikes=6, resources=False).plan
    run = neuromatch.Run("spinnaker", "emulator", "The emulator ran.", plan, emulate(plan), {})
    return run.save(tmp_path_factory.mktemp("runs") / "run")


def test_a_picture_comes_back_with_the_psnr_that_is_printed(cli, coded):
    decoded = cli("decode", "code.npz", "--out", "back.png")
    measured = psnr([read_image("back.png")], [CROP])
    assert measured > 24
    for result in (coded, decoded):
        assert figure(r"PSNR ([\d.]+)", result) == pytest.approx(measured, abs=0.05)


def test_a_prefix_is_smaller_and_worse_and_claims_no_psnr(cli, coded):
    short = cli("decode", "code.npz", "--out", "short.png", "--spikes", 1)
    cli("decode", "code.npz", "--out", "whole.png")
    assert figure(r"([\d.]+) bits per pixel", short) < figure(r"([\d.]+) bits per pixel", coded) / 2
    assert psnr([read_image("short.png")], [CROP]) < psnr([read_image("whole.png")], [CROP]) - 1
    assert "PSNR" not in short.stdout


def test_the_code_file_does_not_hold_the_input(coded):
    assert set(read_archive("code.npz", "code", 1)[1]) == {"atoms", "dictionary", "means_0", "peaks", "steps"}


@pytest.mark.parametrize("out", ["back.npy", "back.csv", "back.TSV"])
def test_a_table_comes_back_as_a_table(cli, out):
    atoms, table = random_atoms(6, 6), 1e6 * random_signals(4, 6)
    table[1] = 0
    np.save("atoms.npy", atoms)
    np.save("table.npy", table)
    options = ("--dictionary", "atoms.npy", "--spikes", 6, "--method", "omp", "--bits", 32)
    assert cli("encode", "table.npy", *options, "--out", "code").returncode == 0
    assert cli("decode", "code", "--out", out).returncode == 0
    assert neuromatch.load_signals(out, atoms).values == pytest.approx(table, abs=1)
    assert "no picture" in cli("decode", "code", "--out", "back.png").stderr


@pytest.mark.parametrize("bits", [1, 7, 8, 15, 16, 32])
def test_stored_amplitudes_are_within_one_step(tmp_path, bits):
    atoms = random_atoms(12, 8)
    signals = neuromatch.load_signals(random_signals(20, 8), atoms)
    code = neuromatch.encode(signals, atoms, 5)
    CodeFile.of(code, atoms, signals, signed=True, bits=bits, method="mp").save(tmp_path / "code")
    stored = CodeFile.load(tmp_path / "code").code
    step = np.abs(code.coefficients).max(axis=1, keepdims=True) / 2**bits
    assert np.array_equal(stored.atoms, code.atoms)
    assert (np.abs(stored.coefficients - code.coefficients) <= step).all()


def test_several_pictures_go_into_a_folder_and_replace_nothing_else(cli, tmp_path):
    write_image("photos/a.png", CROP)
    write_image("photos/b.png", CROP.T)
    cli("encode", "photos", "--dictionary", "natural-8", "--out", "code.npz")
    assert "2 pictures" in cli("decode", "code.npz", "--out", "back.png").stderr
    assert "other files" in cli("decode", "code.npz", "--out", "photos", "--overwrite").stderr
    assert cli("decode", "code.npz", "--out", "back").returncode == 0
    assert [read_image(file).shape for file in sorted((tmp_path / "back").iterdir())] == [(75, 93), (93, 75)]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("encode", "crop.png", "--out", "code.npz"), "already exists"),
        (("encode", "crop.png", "--method", "magic", "--out", "new.npz"), "no coding method"),
        (("encode", "crop.png", "--spikes", 10**6, "--out", "new.npz"), "the limit is 4,096"),
        (("decode", "code.npz", "--out", "crop.png", "--overwrite"), "is the input that was coded"),
        (("decode", "code.npz", "--out", "new.docx"), "Name a picture"),
        (("decode", "code.npz", "--out", "new.png", "--spikes", 9), "has 8 spikes"),
        (("decode", "code.npz", "--out", "new.png", "--decoder", "rank"), "applies to a run folder"),
        (("decode", "crop.png", "--out", "new.png"), "not a neuromatch code"),
        (("decode", ".", "--out", "new.png"), "not a run"),
    ],
)
def test_a_mistake_is_named_and_writes_nothing(cli, coded, tmp_path, arguments, cause):
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    result = cli(*arguments)
    assert result.returncode == 2 and cause in result.stderr
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.mark.parametrize("name", ["atoms", "steps", "peaks", "means_0", "dictionary"])
def test_a_code_whose_arrays_disagree_is_refused(cli, coded, name):
    header, arrays = read_archive("code.npz", "code", 1)
    write_archive("code.npz", "code", 1, header, {**arrays, name: arrays[name][..., :-1]})
    assert cli("decode", "code.npz", "--out", "back.png").returncode == 2


def test_a_run_decodes_with_each_table(cli, run_folder):
    quality, amplitude_bits = {}, {}
    for decoder in ("hardware", "rank", "quantile"):
        result = cli("decode", run_folder, "--decoder", decoder, "--out", f"{decoder}.png")
        quality[decoder] = psnr([read_image(f"{decoder}.png")], [CROP])
        amplitude_bits[decoder] = figure(r"(\d+) amplitudes", result)
        assert figure(r"PSNR ([\d.]+)", result) == pytest.approx(quality[decoder], abs=0.05)
        assert "The emulator ran." in result.stdout
    assert len(set(quality.values())) == 3 and min(quality.values()) > 22
    assert amplitude_bits["hardware"] > amplitude_bits["rank"] == amplitude_bits["quantile"] == 0
