import numpy as np
import pytest

import neuromatch
from neuromatch import DoesNotFitError, InputError, encode, learn
from neuromatch.coding import METHODS, rank_quantiles
from neuromatch.learning import HAP, encode_comp, plot_dictionary, residual_energy
from neuromatch.learning.homeostasis import RULES
from neuromatch.signals import Preprocessing, sample_patches, training_photographs

SMALL = {"n_atoms": 12, "n_spikes": 2, "n_batches": 150, "batch_size": 64}
RNG = np.random.default_rng(0)
PLANTED = np.linalg.qr(RNG.normal(size=(20, 12)))[0].T
SIGNALS = np.einsum("nk,nkl->nl", RNG.laplace(size=(2000, 2)), PLANTED[RNG.integers(12, size=(2000, 2))])
IMAGE = RNG.random((40, 40))
THREE_BITS = neuromatch.load_hardware("ideal").updated(precision={"weight_bits": 3})


def recovered(dictionary):
    return np.mean(np.abs(PLANTED @ dictionary.atoms.T).max(axis=1) > 0.95)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.slow
def test_every_rule_finds_planted_atoms(rule):
    assert recovered(learn(SIGNALS, homeostasis=rule, **SMALL)) == 1


@pytest.mark.parametrize("coder", METHODS)
@pytest.mark.slow
def test_every_coder_finds_planted_atoms(coder):
    quick = {"cem": {"population": 20, "n_iterations": 4}, "sce": {"population": 5, "n_iterations": 2}}
    quick |= {name: {"tolerance": 1e-2} for name in ("ista", "fista")}
    settings = SMALL | {"n_batches": 80, "batch_size": 24, "learning_rate": 0.4}
    assert recovered(learn(SIGNALS, coder=coder, coder_options=quick.get(coder, {}), **settings)) > 0.8


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("coder", ["omp", "sparsenet"])
def test_rules_combine_with_other_coders(coder, rule):
    curve = learn(SIGNALS, coder=coder, homeostasis=rule, **SMALL | {"n_batches": 40}).extras[
        "learning_curve"
    ]
    assert curve[-1, 0] < 0.7 * curve[0, 0]


def test_nonnegative_atoms_take_the_sign_of_their_sources():
    rng = np.random.default_rng(1)
    positive = rng.exponential(size=(2000, 12)) * (rng.random((2000, 12)) < 0.15) @ PLANTED
    dictionary = learn(positive, nonnegative=True, **SMALL | {"n_batches": 400})
    assert dictionary.nonnegative
    assert np.mean((PLANTED @ dictionary.atoms.T).max(axis=1) > 0.95) > 0.8


def test_the_seed_decides_and_the_scale_does_not():
    atoms = learn(SIGNALS, **SMALL).atoms
    assert np.array_equal(atoms, learn(SIGNALS, **SMALL).atoms)
    assert np.array_equal(atoms, learn(SIGNALS * 2.0**-200, **SMALL).atoms)
    assert not np.allclose(atoms, learn(SIGNALS, seed=1, **SMALL).atoms)


def interrupt_at(batch):
    def progress(stage, done, total):
        if stage == "Learning" and done == batch:
            raise KeyboardInterrupt

    return progress


@pytest.mark.parametrize(
    "settings",
    [
        {"homeostasis": "heh"},
        {"homeostasis": "ols"},
        {"homeostasis": HAP(rate=0.1)},
        {"hardware": THREE_BITS},
        {"coder": "cem", "coder_options": {"population": 5, "n_iterations": 2}},
    ],
)
def test_an_interrupted_run_resumes_to_the_same_bits(settings, tmp_path):
    settings = SMALL | {"n_batches": 12, "batch_size": 16} | settings
    last = 14 if "hardware" in settings else 11
    for batch in (5, last):
        with pytest.raises(KeyboardInterrupt):
            learn(SIGNALS, checkpoint=tmp_path / "c", progress=interrupt_at(batch), **settings)
    # It would be interrupted again if it began afresh.
    header, arrays = learn(
        SIGNALS, checkpoint=tmp_path / "c", progress=interrupt_at(5), **settings
    ).to_arrays()
    unbroken_header, unbroken = learn(SIGNALS, **settings).to_arrays()
    assert header == unbroken_header
    assert all(np.array_equal(arrays[name], unbroken[name]) for name in unbroken)


def test_another_runs_checkpoint_is_refused_and_kept(tmp_path):
    path = tmp_path / "c"
    learn(SIGNALS, checkpoint=path, **SMALL)
    before = path.read_bytes()
    with pytest.raises(InputError, match="its seed is 0, not 1"):
        learn(SIGNALS, checkpoint=path, seed=1, **SMALL)
    with pytest.raises(InputError, match="its input is"):
        learn(SIGNALS[1:], checkpoint=path, **SMALL)
    assert path.read_bytes() == before
    path.write_bytes(before[:100])
    with pytest.raises(InputError, match="damaged"):
        learn(SIGNALS, checkpoint=path, **SMALL)


@pytest.mark.parametrize("name", ["natural-6", "natural-8", "natural-16"])
def test_built_in_statistics_describe_all_the_training_photographs(name):
    dictionary = neuromatch.load_dictionary(name)
    patches = sample_patches(training_photographs(), dictionary.preprocessing, 3000, 7, oversample=2)
    code = encode(patches, dictionary, 2 * dictionary.n_spikes)
    fresh = rank_quantiles(code, np.linalg.norm(patches, axis=1), dictionary.gain)
    assert dictionary.rank_quantiles[:, 8:-8] == pytest.approx(fresh[:, 8:-8], rel=0.06)
    assert dictionary.gain.min() > 0.85 * dictionary.gain.max()


def test_statistics_are_drawn_from_every_image():
    stripes = np.tile(np.arange(40) % 4 / 4, (40, 1))
    settings = {"patch_size": 4, "n_spikes": 2, "n_batches": 30, "n_patches": 80_000, "oversample": 1}
    one, other = (learn(pair, **settings).extras["rank_lut"] for pair in ([stripes, IMAGE], [IMAGE, stripes]))
    assert one[0] == pytest.approx(other[0], rel=0.1)


@pytest.fixture(scope="module")
def patches():
    return sample_patches(training_photographs(), Preprocessing(8), 12_000, 0, oversample=2)


@pytest.mark.parametrize("unit_length", [True, False])
@pytest.mark.slow
def test_heh_keeps_its_curves_and_reports_what_gains_cost(patches, unit_length):
    signals = 1000 * patches[:4000]
    dictionary = learn(signals, homeostasis="heh", unit_length=unit_length, n_batches=400)
    scores = dictionary.metadata["learning"]["scores"]
    for key, coder in (("with_curves", encode_comp), ("deployed", encode)):
        residual = residual_energy(signals, dictionary.atoms, coder(signals, dictionary))
        assert scores[key]["residual"] == pytest.approx(residual, rel=1e-3)
    assert scores["deployed"]["usage_entropy"] > scores["without_gains"]["usage_entropy"]


def test_comp_needs_curves():
    with pytest.raises(InputError, match="no curves"):
        encode_comp(np.ones((1, 36)), "natural-6")


@pytest.mark.slow
def test_learning_for_the_hardware_lowers_the_integer_races_residual(patches):
    def residual(**settings):
        dictionary = learn(patches[2000:], n_atoms=64, n_batches=800, **settings)
        plan = neuromatch.plan(
            patches[:2000], dictionary, "brian2", hardware=THREE_BITS, resources=False
        ).plan
        race = plan.reference()
        code = plan.program.decode(race.channel, race.level, np.linalg.norm(patches[:2000], axis=1))
        return residual_energy(patches[:2000], dictionary.atoms, code)

    assert 10 * np.log10(residual() / residual(hardware=THREE_BITS)) > 0.15


def test_hardware_that_is_too_small_is_refused_before_learning():
    tiny = THREE_BITS.updated(capacity={"synapses": 10})
    with pytest.raises(DoesNotFitError):
        learn(SIGNALS, hardware=tiny, progress=interrupt_at(1), **SMALL)


def test_a_mask_holds_in_the_atoms():
    dictionary = learn([IMAGE], patch_size=6, mask=True, n_batches=20)
    assert not dictionary.atoms[:, dictionary.preprocessing.window() == 0].any()


def test_consecutive_images_are_frames_in_time():
    flicker = [IMAGE if frame % 2 else 1 - IMAGE for frame in range(6)]
    atoms = learn(flicker, patch_size=4, frames=2, n_batches=20).atoms
    assert np.allclose(atoms[:, :16], -atoms[:, 16:], atol=1e-4)


def test_sixteen_times_overcomplete():
    curve = learn([IMAGE], patch_size=4, n_atoms=256, n_spikes=2, n_batches=60).extras["learning_curve"]
    assert curve[-1, 0] < 0.8 * curve[0, 0]


def test_a_prefilter_keeps_the_common_part_out_of_the_atoms():
    rng = np.random.default_rng(3)
    common = np.linalg.qr(rng.normal(size=(50, 2)))[0].T
    signals = 8 * rng.normal(size=(600, 2)) @ common + 3 * rng.normal(size=(600, 50)) * (
        rng.random((600, 50)) < 0.04
    )
    settings = {"n_atoms": 50, "n_spikes": 3, "n_batches": 60}
    plain, filtered = learn(signals, **settings), learn(signals, prefilter="rpca", **settings)
    assert np.abs(filtered.atoms @ common.T).max() < 0.6 < np.abs(plain.atoms @ common.T).max()
    assert np.linalg.norm(neuromatch.load_signals(signals, filtered).values) < 0.5 * np.linalg.norm(signals)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("signals", [np.ones((1, 1)), np.eye(3), np.array([[0, 0], [1.0, 2]])])
def test_tiny_input_with_more_spikes_than_atoms(signals, rule):
    dictionary = learn(signals, n_atoms=4, n_spikes=10, n_batches=30, homeostasis=rule)
    assert residual_energy(signals, dictionary.atoms, encode(signals, dictionary)) < 0.05


def test_atoms_that_are_no_patches_are_drawn_as_waveforms():
    figure = plot_dictionary(learn(SIGNALS, **SMALL))
    assert [len(axes.lines) for axes in figure.axes] == [12, 1, 1]


@pytest.mark.parametrize(
    ("data", "settings", "message"),
    [
        (np.zeros((5, 4)), {}, "every signal is zero"),
        ([np.ones((20, 20))], {}, "every signal is zero"),
        (np.full((5, 4), np.nan), {}, "NaN"),
        ([], {}, "no image"),
        ([IMAGE], {"patch_size": 41}, "smaller patches"),
        (IMAGE, {"patch_size": 8}, r"\(1, H, W\)"),
        (SIGNALS, {"mask": True}, "applies to images"),
        (SIGNALS, {"atoms": 3}, "no setting 'atoms'"),
        (SIGNALS, {"n_atoms": 0}, "at least 1"),
        (SIGNALS, {"n_atoms": 10**6}, "the limit is"),
        (SIGNALS, {"batch_size": 10**9}, "the limit is"),
        (SIGNALS, {"n_batches": None}, "whole number"),
        (SIGNALS, {"seed": -1}, "at least 0"),
        (SIGNALS, {"learning_rate": float("nan")}, "above zero"),
        (SIGNALS, {"homeostasis": "best"}, "none, ols, emp, hap, heh"),
        (SIGNALS, {"coder": "omp", "nonnegative": True}, "cannot honour"),
        (SIGNALS, {"coder_options": {"penalty": 0.1}}, "cannot honour"),
        (SIGNALS, {"coder": "cem", "coder_options": {"seed": 1}}, "Drop that"),
        (SIGNALS, {"coder": "omp", "hardware": "ideal"}, "--coder mp"),
        (SIGNALS, {"prefilter": "pca"}, "rpca"),
        (SIGNALS, {"prefilter_strength": 0.5}, "needs a prefilter"),
    ],
)
def test_bad_input_is_named(data, settings, message):
    with pytest.raises(InputError, match=message):
        learn(data, **{"n_batches": 2} | settings)


@pytest.mark.slow
def test_learned_on_the_scenes_it_matches_the_authors_dictionary(shared_data):
    dictionary = learn(shared_data / "scenes", n_batches=800, n_patches=32_768)
    patches = np.load(shared_data / "patches_16x16.npy")
    assert residual_energy(patches, dictionary.atoms, encode(patches, dictionary)) <= 0.22


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("n_atoms", [1, 2, 3])
def test_few_nonnegative_atoms_learn_one_sided_data_whatever_the_seed(n_atoms, sign):
    table = sign * (1 + np.random.default_rng(0).random((60, 6)))
    for seed in range(8):
        dictionary = learn(table, n_atoms=n_atoms, nonnegative=True, n_batches=20, batch_size=16, seed=seed)
        # The atoms are judged alone, since gains take a few hundred batches to settle.
        assert dictionary.metadata["learning"]["scores"]["without_gains"]["residual"] < 0.1


def test_method_is_another_name_for_coder():
    table = np.random.default_rng(0).normal(size=(20, 6))
    assert learn(table, method="omp", n_batches=1).metadata["learning"]["settings"]["coder"] == "omp"
    with pytest.raises(InputError, match="two names"):
        learn(table, method="omp", coder="sp")
    with pytest.raises(InputError, match="patch_size applies to images, but the input is a recording"):
        learn(table.ravel(), frame=16, patch_size=4)
