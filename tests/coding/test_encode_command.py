import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from neuromatch import encode
from neuromatch.decode.code_file import CodeFile

TABLE = ("table.npy", "--dictionary", "atoms.npy")


@pytest.fixture(autouse=True)
def files(cli, signals, atoms):
    np.save("table.npy", signals)
    np.save("atoms.npy", atoms)
    Image.fromarray(np.random.default_rng(0).integers(0, 256, (32, 48, 3), np.uint8)).save("photo.png")


def figures(result):
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def test_it_says_what_it_read_and_finds_a_fresh_name(cli):
    first, *_, last = cli("encode", "photo.png").stdout.splitlines()
    assert first.startswith("photo.png") and "colour was dropped" in first
    assert "photo-code.npz" in last
    found = figures(cli("encode", "photo.png", "--colour", "--total-spikes", 50, "--json"))
    assert (found["out"], found["spikes"], found["ran_on"]) == ("photo-code-2.npz", 50, "host")
    assert "dropped" not in found["input"] and found["psnr_db"] > 5


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("--method omp --tol 2", {"method": "omp", "tol": 2}),
        ("--stop-at 1.5 --nonnegative", {"stop_at": 1.5, "nonnegative": True}),
        ("--coder FISTA --coder-option penalty=1.5", {"method": "fista", "penalty": 1.5}),
        ("--remove-mean --limit 3 --spikes 2", {"remove_mean": True, "limit": 3, "n_spikes": 2}),
    ],
)
def test_flags_are_the_keywords_of_python(cli, flags, keywords, signals, atoms):
    found = figures(cli("encode", *TABLE, *flags.split(), "--json"))
    stored = CodeFile.load(found["out"])
    np.testing.assert_array_equal(stored.code.atoms, encode(signals, atoms, **keywords).atoms)
    assert stored.signed == ("nonnegative" not in keywords)


def test_a_missed_tol_is_one_line(cli):
    result = cli("encode", *TABLE, "--tol", 0.001, "--spikes", 2)
    assert "Note      tol was not reached for 12 signals" in result.stdout and not result.stderr


def test_amplitudes_that_cancel_get_the_bits_that_they_need(cli):
    np.save("close.npy", [[1, 0], [1, 1e-3]])
    np.save("one.npy", [[1.7, 0.3], [30, 1]])
    found = figures(cli("encode", "one.npy", "--dictionary", "close.npy", "--coder", "omp", "--json"))
    assert found["bits"] > 8 and found["energy_left"] < 1e-3
    assert figures(cli("encode", *TABLE, "--coder", "omp", "--json"))["bits"] == 8


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("photo.png --out photo.png --overwrite", "is the input"),
        ("table.npy --dictionary atoms.npy --out atoms.npy --overwrite", "is the input"),
        ("photo.png --out code.png", "Name it code.npz"),
        ("photo.png --out . --overwrite", "is a folder"),
        ("photo.png --coder fista --total-spikes 9", "mp, omp, oomp"),
        ("photo.png --coder omp --nonnegative", "--signed"),
        ("photo.png --coder-option n_spikes=3", "has no option 'n_spikes'"),
        ("photo.png --total-spikes 9 --stop-at 1", "Give one of them"),
        ("photo.png --model retina --stride 4", "--stride applies to patches"),
        ("photo.png --model retina --tol 0", "--tol applies to patches"),
        ("photo.png --frame 16", "applies to recordings"),
    ],
)
def test_mistakes_cost_nothing(cli, arguments, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = cli("encode", *arguments.split())
    assert result.returncode == 2 and message in result.stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_short_signals_get_as_many_spikes_as_on_hardware(cli):
    np.save("short.npy", np.random.default_rng(0).normal(size=(5, 8)))
    assert figures(cli("encode", "short.npy", "--dictionary", "dct", "--json"))["spikes"] == 5 * 4


def test_decoding_never_replaces_the_dictionary(cli):
    cli("encode", *TABLE, "--out", "code.npz")
    assert "would be lost" in cli("decode", "code.npz", "--out", "atoms.npy", "--overwrite").stderr


def test_a_picture_given_to_decode_is_not_called_only_damaged(cli):
    assert "Give a file that `encode` wrote" in cli("decode", "photo.png").stderr
