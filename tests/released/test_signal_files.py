"""Version 2 of dictionaries and codes. Never regenerate a sample: add one for each new version."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from PIL import Image
from scipy.fft import dct

import neuromatch
from neuromatch.base.storage import read_archive
from neuromatch.decode.code_file import CodeFile

HERE = Path(__file__).parent
COSINES = dct(np.eye(8), norm="ortho", axis=0)


def test_a_version_2_dictionary_opens():
    dictionary = neuromatch.load_dictionary(HERE / "dictionary-v2.npz")
    assert dictionary.atoms == pytest.approx(COSINES[1:])
    assert (dictionary.framing.rate, dictionary.remove_mean, dictionary.n_spikes) == (360, True, 2)


def test_a_version_2_code_decodes_to_the_same_sound(cli):
    assert cli("decode", HERE / "code-v2-sound.npz", "--out", "back.wav").returncode == 0
    samples, rate = soundfile.read("back.wav")
    left = np.r_[0.5 * COSINES[2] + 0.25 * COSINES[5] + 0.125, np.zeros(8)]
    right = np.r_[-0.25 * COSINES[1] - 0.5, 0.5 * COSINES[7]]
    assert rate == 8000 and samples == pytest.approx(np.c_[left, right], abs=2e-3)


@pytest.mark.parametrize("kind", ["colour", "whole"])
def test_a_version_2_code_decodes_to_the_same_picture(cli, kind):
    assert cli("decode", HERE / f"code-v2-{kind}.npz", "--out", "back.png").returncode == 0
    ours, stored = (np.asarray(Image.open(file), int) for file in ("back.png", HERE / f"code-v2-{kind}.png"))
    assert ours == pytest.approx(stored, abs=1)


@pytest.mark.parametrize(
    ("shape", "reading", "version"),
    [
        ((3, 16), {}, 1),
        ((9, 9, 3), {}, 1),
        ((3, 16), {"remove_mean": True}, 2),
        ((40,), {"frame": 16}, 2),
        ((9, 9, 3), {"colour": True}, 2),
        ((9, 9, 3), {"stride": 2}, 2),
    ],
)
def test_only_what_version_1_cannot_hold_is_written_as_version_2(tmp_path, shape, reading, version):
    signals, dictionary = neuromatch.load_problem(np.random.default_rng(0).random(shape), "dct", **reading)
    code = neuromatch.Code(np.zeros((len(signals), 1), int), np.ones((len(signals), 1)), dictionary.shape[0])
    CodeFile.of(code, dictionary, signals, signed=True, bits=8, method="mp").save(tmp_path / "code")
    assert read_archive(tmp_path / "code", "code", 2)[0]["format_version"] == version
    if len(shape) < 3:
        dictionary.save(tmp_path / "atoms")
        assert read_archive(tmp_path / "atoms", "dictionary", 2)[0]["format_version"] == version
