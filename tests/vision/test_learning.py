import numpy as np
import pytest

from neuromatch import InputError
from neuromatch.signals import training_photographs
from neuromatch.vision import encode_image, learn_model, load_model


@pytest.fixture(scope="module")
def small_photographs():
    return [image[100:164, 150:214] for image in training_photographs().values()]


def overlap(kernel, other):
    """The best correlation of two unit kernels over all shifts."""
    from scipy.signal import correlate2d

    return np.abs(correlate2d(kernel, other)).max()


@pytest.mark.slow
def test_planted_kernels_are_found():
    rng, (y, x) = np.random.default_rng(0), np.mgrid[-3:4, -3:4]
    planted = np.array([np.exp(-(x**2 + y**2) / 4) * np.sin(1.6 * axis) for axis in (x, y)])
    model = load_model("conv", planted)
    bank = model.bank((64, 64))
    images = [
        bank.reconstruct(rng.integers(len(bank), size=30), rng.choice([-1.0, 1.0], 30)) for _ in range(8)
    ]
    learned = learn_model("conv", images, n_kernels=2, n_spikes=30, n_batches=120)
    assert min(max(overlap(kernel, found) for found in learned.kernels) for kernel in model.kernels) > 0.97


@pytest.mark.slow
def test_hap_evens_the_use_of_kernels(small_photographs):
    def spread(rule):
        model = learn_model(
            "conv", small_photographs, n_kernels=10, kernel_size=5, n_batches=300, homeostasis=rule
        )
        counts = np.array(model.metadata["kernel_spikes"])
        return counts.std() / counts.mean()

    assert spread("hap") < 0.6 * spread("none")


@pytest.mark.slow
def test_filters_learned_on_the_pyramid_improve_on_their_random_start(small_photographs, thumbnail):
    def error(n_batches):
        model = learn_model("v1", small_photographs, n_kernels=4, kernel_size=7, n_batches=n_batches)
        return np.mean((encode_image(thumbnail, model, 300, retina_spikes=0).picture() - thumbnail) ** 2)

    assert error(80) < 0.9 * error(1)


def test_the_table_of_one_crop_is_its_own_amplitudes(thumbnail):
    model = learn_model("retina", thumbnail, n_spikes=16, n_batches=1)
    exact = np.abs(encode_image(thumbnail, "retina", 16).code.coefficients[0])
    np.testing.assert_allclose(model.rank_lut(thumbnail.shape, 16).values * thumbnail.std(), exact)


def test_a_table_learned_online_suits_its_images_better_than_the_built_in_one(thumbnail):
    def error(model):
        return np.mean((encode_image(thumbnail, model, 400, amplitude="rank").picture() - thumbnail) ** 2)

    assert error(learn_model("retina", thumbnail, n_spikes=400, n_batches=4)) < 0.9 * error("retina")


def test_a_model_is_reproducible_and_survives_its_file(small_photographs, tmp_path):
    first, again, other = (
        learn_model("conv", small_photographs, n_kernels=2, n_batches=3, seed=s) for s in (1, 1, 2)
    )
    first.save(tmp_path / "model.npz")
    loaded = load_model(tmp_path / "model.npz")
    assert loaded.fingerprint == again.fingerprint != other.fingerprint
    assert loaded.metadata == first.metadata
    np.testing.assert_array_equal(loaded.tables["wave"], first.tables["wave"])
    np.testing.assert_array_equal(loaded.gains, first.gains)


def test_any_learning_rate_gives_finite_kernels():
    assert np.isfinite(learn_model("conv", np.eye(20), learning_rate=1e300, n_batches=3).kernels).all()


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("retina", {"n_kernels": 4}, "are fixed"),
        ("conv", {"fixed_filters": True}, "no fixed filters"),
        ("conv", {"homeostasis": "heh"}, "hap or none"),
        ("conv", {"kernel_size": 99}, "the limit is 32"),
        ("conv", {"learning_rate": 0}, "above zero"),
        ("conv", {"n_batches": 0}, "at least 1"),
        ("conv", {"seed": -1}, "at least 0"),
        ("conv", {"images": np.ones((40, 40))}, "flat"),
        ("conv", {"images": np.eye(5)}, "needs 16"),
    ],
)
def test_bad_settings_are_refused(kind, options, message):
    with pytest.raises(InputError, match=message):
        learn_model(kind, **{"images": np.eye(20), **options})
