import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import neuromatch
from neuromatch import Dictionary, InputError
from neuromatch.coding import METHODS, Coder, encode
from neuromatch.coding.reference import matching_pursuit
from neuromatch.signals import load_problem


def assert_same(found, expected):
    assert_array_equal(found.atoms, expected.atoms)
    assert_allclose(found.coefficients, expected.coefficients, atol=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_a_prepared_coder_codes_as_encode_does(method, signals, atoms):
    dictionary = Dictionary(3 * atoms, gain=np.linspace(1, 2, 50), n_spikes=3)
    coder = Coder.prepare(dictionary, method=method)
    for batch in signals[0], signals[1:3].astype(np.float32), signals[3].tolist():
        assert_same(coder(batch), encode(batch, dictionary, method=method))


def test_a_prepared_coder_keeps_its_own_atoms_and_goes_to_workers(signals, atoms):
    expected, coder = matching_pursuit(signals, atoms, 4), Coder.prepare(atoms, 4)
    atoms[:] = atoms[::-1].copy()
    assert_same(coder(signals, atoms), matching_pursuit(signals, atoms, 4))
    assert_same(coder(signals), expected)
    assert_same(pickle.loads(pickle.dumps(coder))(signals), expected)


def test_a_prepared_coder_removes_means_if_its_dictionary_does(signals, atoms):
    dictionary = Dictionary(atoms, remove_mean=True)
    assert_same(Coder.prepare(dictionary)(signals + 5), encode(signals + 5, dictionary))


@pytest.mark.parametrize("method", ["mp", "omp"])
@pytest.mark.parametrize("through", ["encode", "coder"])
def test_an_array_changed_in_place_is_never_answered_from_memory(through, method, signals, atoms):
    rng, gain, coder = np.random.default_rng(5), np.ones(50), Coder(method, 4)
    for step in range(8):
        kept = (
            coder(signals, atoms, gain)
            if through == "coder"
            else encode(signals, atoms, 4, method, gain=gain)
        )
        assert_same(kept, Coder(method, 4)(signals, atoms, gain))
        if step % 2:
            gain[kept.atoms[0, 0]] /= 10
        else:
            atoms[kept.atoms[0, 0], rng.integers(24)] *= -1


def test_a_file_that_has_changed_is_read_again(tmp_path, signals, atoms):
    for version in atoms, atoms[::-1]:
        np.save(tmp_path / "atoms.npy", version)
        assert_same(encode(signals, str(tmp_path / "atoms.npy"), 4), matching_pursuit(signals, version, 4))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda atoms: Coder.prepare(atoms)(np.ones(7)), "7 samples, but the atoms have 24"),
        (lambda atoms: Coder.prepare(atoms)(np.full(24, np.nan)), "NaN"),
        (lambda atoms: Coder.prepare(atoms)(np.ones((2, 4, 6))), "one signal per row"),
        (lambda atoms: Coder.prepare(atoms)(atoms, gain=np.ones(50)), "has its gains"),
        (lambda atoms: Coder.prepare(0 * atoms), "all zeros"),
        (lambda atoms: Coder.prepare(atoms, 0), "at least 1"),
        (lambda atoms: Coder("mp", 2)(atoms), "has no atoms"),
        (lambda atoms: Coder("mp", 2)(atoms, atoms * np.nan), "finite"),
        (lambda atoms: Coder("mp", 2)(atoms, atoms, np.ones(3)), "3 gains for 50 atoms"),
        (lambda atoms: encode(atoms, atoms, method="omp", coder="sp"), "two names"),
    ],
)
def test_mistakes_are_named(call, message, atoms):
    with pytest.raises(InputError, match=message):
        call(atoms)


def test_learns_names_work_too(signals, atoms):
    expected = encode(signals, atoms, 3, "fista", penalty=0.5)
    assert_same(encode(signals, atoms, 3, coder="fista", coder_options={"penalty": 0.5}), expected)


RNG = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("source", "dictionary", "reading"),
    [
        (RNG.random((4, 8, 8)), "natural-8", {}),
        (RNG.random((64, 1)), "natural-8", {}),
        (RNG.random((24, 32, 3)), "natural-8", {}),
        (RNG.random((24, 32, 3)), "natural-8", {"colour": True}),
        (RNG.random((1, 24, 32)), "natural-8", {"limit": 3}),
        ({"a": RNG.random((24, 32))}, None, {}),
        (RNG.random(500), None, {"frame": 32}),
        (RNG.random((5, 20)), "dct", {"remove_mean": True}),
    ],
)
def test_every_input_takes_the_door_of_the_other_commands(source, dictionary, reading):
    signals, atoms = load_problem(source, dictionary, **reading)
    expected = matching_pursuit(signals.values, atoms.atoms, 3, gain=atoms.gain)
    assert_same(encode(source, dictionary, 3, **reading), expected)


def test_a_stride_makes_the_image_one_signal():
    code = encode(RNG.random((1, 16, 24)), "natural-8", stride=4, total_spikes=30)
    assert code.counts.tolist() == [30]


@pytest.mark.parametrize(("method", "copies"), [("mp", 1000), ("sp", 10)])
def test_progress_is_told_and_changes_nothing(method, copies, signals, atoms):
    many, told = np.tile(signals, (copies, 1)), []
    code = encode(many, atoms, 2, method, progress=lambda stage, done, total: told.append(done / total))
    assert_same(code, encode(many, atoms, 2, method))
    assert told[0] == 0 < told[1] < told[-1] == 1


def test_only_one_module_asks_numba_for_a_cache():
    import neuromatch_backends

    roots = [Path(package.__file__).parent for package in (neuromatch, neuromatch_backends)]
    asking = [
        path.name for root in roots for path in root.rglob("*.py") if "cache=True" in path.read_text("utf-8")
    ]
    assert asking == ["compiling.py"]


@pytest.mark.slow
@pytest.mark.parametrize("trouble", ["no folder", "full disk"])
def test_compiled_code_runs_without_a_cache(trouble, tmp_path):
    lines = [
        "from neuromatch.base.compiling import compiled",
        "import resource, signal; signal.signal(signal.SIGXFSZ, signal.SIG_IGN)",
        "resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))" if trouble == "full disk" else "",
        "@compiled()\ndef double(x): return 2 * x",
        "print(double(21))",
    ]
    (tmp_path / "script.py").write_text("\n".join(lines))
    (tmp_path / ("__pycache__" if trouble == "no folder" else "other")).touch()
    home = {
        name: str(tmp_path / "script.py" / "home") for name in ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR")
    }
    done = subprocess.run(
        [sys.executable, tmp_path / "script.py"], env=os.environ | home, capture_output=True, text=True
    )
    assert (done.stdout, done.stderr.count("Set NUMBA_CACHE_DIR")) == ("42\n", 1)
