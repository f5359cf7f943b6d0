import numpy as np
import pytest

from neuromatch import InputError
from neuromatch.decode import psnr
from neuromatch.lookup import RankLUT
from neuromatch.signals import training_photographs, whiten
from neuromatch.vision import ImageModel, encode_image, load_model

KINDS = ["retina", "v1", "conv"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_longer_prefixes_give_better_pictures(kind, thumbnail):
    code = encode_image(thumbnail, kind, 800)
    counts = [0, 10, 100, 800]
    quality = [psnr([picture], [thumbnail]) for picture in code.pictures(counts)]
    assert quality == sorted(quality)
    assert quality[-1] > 25
    for count, picture in zip([100, 10, 900], code.pictures([100, 10, 900]), strict=True):
        np.testing.assert_allclose(picture, code.prefix(count).picture(), atol=1e-9)


def test_lateral_interactions_beat_the_wave_and_v1_beats_the_retina(thumbnail):
    def quality(kind, **options):
        return psnr([encode_image(thumbnail, kind, 400, **options).picture()], [thumbnail])

    assert quality("v1") > quality("retina") + 1 > quality("retina", lateral=False) + 3
    assert quality("retina", amplitude="rank") > quality("retina", amplitude="rank", lateral=False) + 3


def test_the_shared_rank_decoder_reads_an_image_code(thumbnail):
    code = encode_image(thumbnail, "retina", 100, amplitude="rank", lateral=False)
    lut = code.model.rank_lut(thumbnail.shape, 100, lateral=False)
    assert isinstance(lut, RankLUT)
    np.testing.assert_allclose(lut.decode(code.code, [thumbnail.std()]).coefficients, code.code.coefficients)


def test_rank_tables_extend_to_any_size():
    values = load_model("retina").rank_lut((2000, 3000), 2_000_000).values[::20_000]
    assert np.all(np.diff(values) < 0)
    assert values[-1] > 0


def test_tuned_norms_make_the_scales_alike():
    model, spreads = load_model("retina"), []
    bank = model.bank((256, 256))
    for image in training_photographs().values():
        crop = image[20:276, 100:356]
        parts = bank.per_layer(bank.correlations((crop - crop.mean()) / crop.std()))
        spreads.append([np.mean(part**2) for part in parts[:6]])
    spreads = np.sqrt(np.mean(spreads, axis=0))
    tuned = spreads * model.layer_gains(bank)[:6]
    assert spreads.max() / spreads.min() > 15
    assert tuned.max() / tuned.min() < 1.6


def test_the_saliency_map_moves_from_the_stronger_object_to_the_weaker():
    image, rng = np.full((64, 160), 0.5), np.random.default_rng(0)
    image[24:40, 16:32] += rng.uniform(-0.5, 0.5, (16, 16))
    image[24:40, 128:144] += rng.uniform(-0.4, 0.4, (16, 16))
    attentive, plain = (encode_image(image, "retina", 500, saliency=pull) for pull in (0.003, 0))
    sides = [code.bank.locate(code.code.atoms[0])[2] > 80 for code in (attentive, plain)]
    assert 10 * np.count_nonzero(np.diff(sides[0])) < np.count_nonzero(np.diff(sides[1]))
    shift = int(np.argmax(sides[0]))
    before, after = attentive.saliency_map(shift), attentive.saliency_map(shift + 40)
    assert before.max() == 1
    assert 16 <= before.max(axis=0).argmax() < 32
    assert 128 <= after.max(axis=0).argmax() < 144


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("options", [{}, {"lateral": False}, {"amplitude": "rank"}, {"saliency": 0.1}])
@pytest.mark.parametrize("shape", [(1, 1), (7, 20)])
def test_a_flat_image_has_no_spikes(kind, options, shape):
    code = encode_image(np.full(shape, 0.2), kind, **options)
    assert len(code) == 0
    np.testing.assert_allclose(code.picture(), np.full(shape, 0.2), atol=1e-6)
    assert not code.saliency_map().any()


def test_the_list_ends_when_nothing_is_left():
    image = np.array([[0.0, 1.0], [0.3, 0.6]])
    code = encode_image(image, "retina", 100_000)
    assert len(code) < 2000
    np.testing.assert_allclose(code.picture(), image, atol=1e-8)


def test_colour_and_whitened_arrays_are_images(thumbnail):
    grey = np.rint(thumbnail[:40, :50] * 255).astype(np.uint8)
    in_colour = encode_image(np.dstack([grey] * 3), n_spikes=20)
    np.testing.assert_array_equal(in_colour.code.atoms, encode_image(grey, n_spikes=20).code.atoms)
    white = whiten(thumbnail)
    assert psnr([encode_image(white, "conv").picture()], [(white + 1) / 2]) > 33


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("v2", {}, "retina, v1, conv"),
        ("missing.npz", {}, "does not exist"),
        ("retina", {"n_spikes": 0}, "at least 1"),
        ("retina", {"n_spikes": 2**40}, "the limit is"),
        ("retina", {"amplitude": "latency"}, "exact or rank"),
        ("retina", {"saliency": -1}, "above zero"),
        ("retina", {"saliency": np.nan}, "above zero"),
        ("retina", {"saliency": 1, "lateral": False}, "needs lateral"),
        ("retina", {"retina_spikes": 5}, "only V1"),
        ("conv", {"threshold": 1}, "only V1"),
        ("v1", {"retina_spikes": -1}, "at least 1"),
        ("v1", {"threshold": 1, "retina_spikes": 0}, "there are none"),
        ("v1", {"threshold": 1, "amplitude": "rank"}, "exact amplitudes"),
        (ImageModel("conv", np.ones((1, 2, 2))), {"amplitude": "rank"}, "no rank table"),
        (ImageModel("conv", np.ones((1, 2, 2))), {"tuned_norms": True}, "no tuned norms"),
    ],
)
def test_bad_options_are_refused(model, options, message):
    with pytest.raises(InputError, match=message):
        encode_image(np.eye(8), model, **options)


@pytest.mark.parametrize(
    ("kind", "kernels", "message"),
    [
        ("retina", np.ones((2, 3, 3)), "takes no kernels"),
        ("conv", np.zeros((2, 3, 3)), "all zeros"),
        ("conv", np.full((2, 3, 3), np.nan), "NaN"),
        ("conv", np.ones((2, 40, 40)), "the limit is 32"),
        ("conv", np.ones((300, 2, 2)), "the limit is 256"),
        ("conv", np.ones((2, 5)), "not square"),
        ("conv", "v1", "is a v1 model"),
    ],
)
def test_bad_kernels_are_refused(kind, kernels, message):
    with pytest.raises(InputError, match=message):
        load_model(kind, kernels)


def test_kernels_are_read_in_the_usual_layouts(tmp_path):
    kernels = np.random.default_rng(0).normal(size=(3, 4, 4))
    expected = load_model("conv", kernels).fingerprint
    for layout in (kernels, kernels[:, None], kernels.reshape(3, 16)):
        np.save(tmp_path / "kernels.npy", layout)
        assert load_model("conv", tmp_path / "kernels.npy").fingerprint == expected
    np.save(tmp_path / "oblong.npy", kernels[:, :3])
    assert load_model("conv", tmp_path / "oblong.npy").kernels.shape == (3, 3, 4)


def test_too_many_cells_are_refused_before_any_is_made():
    with pytest.raises(InputError, match="Crop the image"):
        load_model("v1").bank((8000, 8000))
