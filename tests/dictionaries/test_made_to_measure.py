import numpy as np
import pytest
from scipy.fft import dct

from neuromatch import Dictionary, InputError, load_dictionary, load_problem
from neuromatch.dictionaries.dictionary import default_spikes
from neuromatch.dictionaries.made_to_measure import for_signals
from neuromatch.report.waveforms import atom_places


def test_dct_holds_the_transforms_basis():
    atoms = load_problem(np.ones((5, 24)), "dct")[1].atoms
    assert atoms[::2] == pytest.approx(dct(np.eye(24), axis=0, norm="ortho"))
    patches = load_problem(np.ones((1, 9, 9)), "dct")[1].atoms
    assert patches @ patches.T == pytest.approx(np.eye(64))


@pytest.mark.parametrize("name", ["dct", "gammatone"])
@pytest.mark.parametrize("length", [2, 3, 8, 100, 520])
@pytest.mark.parametrize("rate", [None, 8_000, 48_000])
def test_atoms_without_a_mean_can_code_any_frame(name, length, rate):
    atoms = for_signals(name, length, rate, without_mean=True).atoms
    assert np.abs(atoms.sum(axis=1)).max() < 1e-9 and len(atoms) < 4 * length
    assert np.linalg.eigvalsh(atoms.T @ atoms)[1] > 0.01


def test_a_gammatone_is_as_wide_as_the_ears_filter_at_any_rate():
    for rate in (8_000, 32_000):
        atoms = for_signals("gammatone", rate // 32, rate, without_mean=False).atoms
        centres, pitches = atom_places(atoms)
        nearest = np.argmin(np.abs(pitches * rate - 2000) + np.abs(centres / atoms.shape[1] - 0.4) * 100)
        power = np.abs(np.fft.rfft(atoms[nearest], rate)) ** 2
        assert power.sum() / power.max() == pytest.approx(24.7 + 0.108 * power.argmax(), rel=0.05)


def test_they_need_an_input_unless_a_file_has_their_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="load_problem"):
        load_dictionary("dct")
    Dictionary(np.eye(4)).save("dct")
    assert load_problem(np.ones(4), "dct")[1].shape == (4, 4)


@pytest.mark.parametrize(
    ("shape", "own", "spikes"),
    [((12, 8), None, 4), ((64, 32), None, 16), ((3, 100), None, 3), ((2, 1), None, 1), ((12, 8), 30, 30)],
)
def test_the_default_number_of_spikes_suits_the_signals(shape, own, spikes):
    assert default_spikes(Dictionary(np.ones(shape), n_spikes=own)) == spikes
