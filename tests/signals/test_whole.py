import numpy as np
import pytest
from problems import random_atoms

from neuromatch import Dictionary, InputError
from neuromatch.decode import psnr
from neuromatch.signals import Preprocessing, Signals, default_photograph, load_problem


def unwhitened():
    return Dictionary(random_atoms(4, 64), preprocessing=Preprocessing(8, whitening=False))


@pytest.mark.parametrize("shape", [(1, 40), (5, 3), (37, 50), (64, 64)])
@pytest.mark.parametrize(("dictionary", "least_psnr"), [("natural-8", 30), (unwhitened(), 90)])
def test_any_shape_is_one_signal_that_gives_its_picture_back(shape, dictionary, least_psnr):
    image = default_photograph()[100 : 100 + shape[0], 200 : 200 + shape[1]]
    signals, _ = load_problem({"part": image}, dictionary, stride=4)
    signals = Signals.from_arrays(*signals.to_arrays())
    assert signals.values.shape == (1, image.size)
    assert psnr(signals.pictures(signals.values), [image]) > least_psnr


@pytest.mark.parametrize(
    ("reading", "signals", "rows", "columns"),
    [
        ({"crop": 20}, (1, 400), slice(10, 30), slice(20, 40)),
        ({"crop": 50}, (1, 2000), slice(0, 40), slice(5, 55)),
        ({"limit": 6}, (1, 384), slice(12, 28), slice(18, 42)),
        ({"limit": 1000}, (1, 2400), slice(0, 40), slice(0, 60)),
        ({"crop": 10, "limit": 4}, (4, 100), slice(10, 30), slice(20, 40)),
        ({"crop": 25, "limit": 99}, (6, 625), slice(0, 40), slice(0, 60)),
    ],
)
def test_crop_and_limit_take_the_centre(reading, signals, rows, columns):
    image = default_photograph()[100:140, 200:260]
    found, _ = load_problem({"part": image}, unwhitened(), stride=4, **reading)
    assert found.values.shape == signals
    np.testing.assert_allclose(found.pictures(found.values)[0], image[rows, columns], atol=1e-9)


def test_images_of_one_size_are_one_signal_each_and_others_need_a_crop():
    photograph = default_photograph()
    images = {"a": photograph[:20, :30], "b": photograph[20:40, :30], "c": photograph[:16, :18]}
    assert len(load_problem(images, None, stride=4, limit=2)[0]) == 2
    with pytest.raises(InputError, match=r"one size.*--crop 16"):
        load_problem(images, None, stride=4)
    assert load_problem(images, None, stride=4, crop=16)[0].values.shape == (3, 256)


def test_a_flat_image_is_a_signal_of_zeros():
    for dictionary in "natural-8", unwhitened():
        assert not load_problem(np.full((1, 20, 30), 0.4), dictionary, stride=4)[0].values.any()


@pytest.mark.parametrize(
    ("dictionary", "reading", "message"),
    [
        ("natural-8", {"stride": 9}, "gaps.*--stride 8 or less"),
        ("natural-8", {"stride": 0}, "stride"),
        ("natural-8", {"stride": 4, "crop": 1}, "at least 2"),
        (Dictionary(random_atoms(2, 8), preprocessing=Preprocessing(2, frames=2)), {"stride": 1}, "frames"),
        (random_atoms(2, 10), {"stride": 1}, "not square"),
    ],
)
def test_what_has_no_meaning_is_refused(dictionary, reading, message):
    with pytest.raises(InputError, match=message):
        load_problem(None, dictionary, **reading)
