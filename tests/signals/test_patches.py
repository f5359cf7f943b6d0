import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from neuromatch import Dictionary, InputError, load_signals
from neuromatch.decode import psnr
from neuromatch.inputs.rpca import Prefilter
from neuromatch.inputs.whitening import block_means, unwhiten
from neuromatch.signals import (
    Preprocessing,
    Signals,
    default_photograph,
    held_out_photographs,
    read_images,
    sample_patches,
    training_photographs,
    whiten,
)

PHOTOGRAPH = default_photograph()
CROP = PHOTOGRAPH[100:203, 180:297]


def pixels(steps):
    return Dictionary(np.eye(steps.n_samples), preprocessing=steps)


def radial_spectrum(patches):
    power = (np.abs(np.fft.fft2(patches.reshape(-1, 16, 16))) ** 2).mean(axis=0).ravel()
    ring = np.rint(16 * np.hypot(*np.meshgrid(*[np.fft.fftfreq(16)] * 2))).astype(int).ravel()
    return np.bincount(ring, power) / power.sum()


def test_the_default_photograph_is_held_out():
    training = training_photographs()
    assert PHOTOGRAPH.shape == (512, 512) and len(training) == 6
    assert not training.keys() & held_out_photographs().keys()
    assert not any(np.array_equal(image, PHOTOGRAPH) for image in training.values())


def test_whitening_has_the_published_response():
    x = np.arange(200) + 0.5
    low, high = np.cos(2 * np.pi * 0.1 * x), np.cos(2 * np.pi * 0.3 * x)
    row = whiten(np.tile(0.5 + 0.2 * (low + high), (8, 1)))[0]
    expected = 3**1.4 * np.exp(0.25**4 - 0.75**4) * (1 - np.exp(-0.2 / 0.035))
    assert (row @ high) / (row @ low) == pytest.approx(expected, rel=1e-3)
    assert np.abs(row).max() == pytest.approx(1) and row.mean() == pytest.approx(0)


def test_our_patches_have_the_spectrum_of_the_reference_ones(shared_data):
    ours = sample_patches(read_images(shared_data / "scenes"), Preprocessing(16), 2000, 0)
    theirs = np.load(shared_data / "patches_16x16.npy")
    assert radial_spectrum(ours) == pytest.approx(radial_spectrum(theirs), abs=0.05)


def test_opposite_borders_do_not_meet():
    image = np.zeros((64, 64))
    image[32:] = 1
    assert np.abs(whiten(image)[[0, -1]]).max() < 0.01


def test_unwhitening_keeps_the_means_and_does_not_blow_noise_up():
    rng = np.random.default_rng(0)
    means = rng.random((6, 9))
    assert block_means(unwhiten(rng.normal(size=(48, 72)), means), 8) == pytest.approx(means)
    assert unwhiten(rng.normal(size=(48, 72)), np.zeros((6, 9))).std() < 20


@pytest.mark.parametrize("size", [6, 8, 13, 16, 21])
def test_uncoded_signals_give_the_picture_back(size):
    signals = load_signals(CROP[None], pixels(Preprocessing(size)))
    assert psnr(signals.pictures(signals.values), [CROP]) > 34


def test_without_whitening_patches_lose_only_their_mean():
    steps = Preprocessing(8, whitening=False)
    signals = load_signals(CROP[None], pixels(steps))
    assert signals.values[0] == pytest.approx((CROP[:8, :8] - CROP[:8, :8].mean()).ravel())
    assert signals.pictures(signals.values)[0] == pytest.approx(CROP, abs=0.5 / 255 + 1e-9)
    assert sample_patches([CROP], steps, 5, 0).mean(axis=1) == pytest.approx(0)


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (3, 2), (33, 17)])
@pytest.mark.parametrize("level", [0, 77, 255])
@pytest.mark.parametrize("whitening", [True, False])
def test_a_flat_image_of_any_size_is_all_side_information(shape, level, whitening):
    image = np.full((1, *shape), level / 255)
    signals = load_signals({"flat": image[0]}, pixels(Preprocessing(16, whitening=whitening)))
    assert not signals.values.any()
    assert signals.pictures(signals.values)[0] == pytest.approx(image[0])


def test_a_limit_takes_the_centre_of_an_image_and_the_top_of_a_table():
    whole = load_signals(None, np.eye(256))
    part = whole.take(20)
    assert np.array_equal(part.values, whole.values.reshape(32, 32, -1)[14:18, 13:18].reshape(20, -1))
    assert part.originals()[0] == pytest.approx(PHOTOGRAPH[224:288, 208:288])
    assert psnr(part.pictures(part.values), part.originals()) > 33
    assert part.side_bits == 96 + 20 * 4 * 8
    assert Signals(np.arange(8).reshape(4, 2)).take(2).values.tolist() == [[0, 1], [2, 3]]
    with pytest.raises(InputError, match="at least 1"):
        whole.take(0)


@given(st.integers(1, 40), st.integers(1, 40), st.integers(1, 120), st.integers(1, 120))
def test_any_limit_gives_that_many_signals_and_a_picture(height, width, first, second):
    whole = load_signals({"a": CROP[:height, :width], "b": CROP[:width, :height]}, np.eye(16))
    part = whole.take(first).take(second)
    assert len(part) == min(first, second, len(whole))
    assert [picture.shape for picture in part.pictures(part.values)] == [x.shape for x in part.originals()]


def test_sampling_is_seeded_and_prefers_contrast():
    steps = Preprocessing(8)
    chosen = sample_patches([CROP], steps, 200, 1)
    assert np.array_equal(chosen, sample_patches([CROP], steps, 200, np.random.default_rng(1)))
    assert chosen.std() > 1.5 * sample_patches([CROP], steps, 200, 1, oversample=1).std()
    with pytest.raises(InputError, match="tiny is 5×4 pixels; patches need 8"):
        sample_patches({"tiny": CROP[:4, :5]}, steps, 1)


def test_the_mask_hides_the_corners_in_learning_and_in_deployment():
    steps = Preprocessing(8, mask=True)
    for patches in (sample_patches([CROP], steps, 20, 0), load_signals(CROP[None], pixels(steps)).values):
        seen = patches.any(axis=0).reshape(8, 8)
        assert seen.sum() == 52 and not seen[::7, ::7].any()


def test_consecutive_images_become_the_frames_of_a_signal():
    steps = Preprocessing(4, frames=2, whitening=False)
    clip = np.stack([CROP[:8, shift : shift + 12] for shift in range(3)])
    signals = load_signals(clip, pixels(steps))
    first = clip[:2, :4, :4]
    assert signals.values.shape == (12, 32)
    assert signals.values[0] == pytest.approx((first - first.mean(axis=(1, 2), keepdims=True)).ravel())
    assert np.array(signals.pictures(signals.values)) == pytest.approx(clip, abs=0.002)


def test_a_still_image_is_panned_to_make_frames():
    patches = sample_patches([CROP], Preprocessing(6, frames=2), 10, 0).reshape(10, 2, 6, 6)
    for first, second in patches:
        shifts = [(y, x) for y in range(3) for x in range(3) if (y, x) != (1, 1)]
        assert any(np.array_equal(first[y : y + 4, x : x + 4], second[1:5, 1:5]) for y, x in shifts)


def test_the_prefilter_is_applied_and_what_it_takes_is_counted_and_put_back():
    plain = Preprocessing(6, whitening=False)
    fitted = Prefilter.fit(sample_patches([CROP], plain, 300, 0))
    steps = Preprocessing(6, whitening=False, prefilter=fitted.basis, prefilter_weight=fitted.weight)
    before, after = (load_signals(CROP[None], pixels(each)) for each in (plain, steps))
    assert after.values == pytest.approx(fitted.sparse_part(before.values))
    assert after.side_bits == before.side_bits + 32 * len(after) * len(fitted.basis)

    stored = Signals.from_arrays(*after.to_arrays())
    assert stored.pictures(stored.values)[0] == pytest.approx(CROP, abs=0.003)
    assert load_signals(before.values, pixels(steps)).values == pytest.approx(after.values)
    assert load_signals(after, pixels(steps)) is after


def test_rebuilding_a_picture_tells_how_far_it_is():
    signals, told = load_signals(CROP[None], "natural-8"), []
    signals.pictures(signals.values, lambda stage, done, total: told.append(done / total))
    assert told == sorted(told) and (told[0], told[-1]) == (0, 1) and len(told) > 2
