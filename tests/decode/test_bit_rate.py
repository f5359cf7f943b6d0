import numpy as np
import pytest

from neuromatch import Code, load_signals
from neuromatch.decode import bit_rate, psnr
from neuromatch.signals import Signals

ATOMS = np.array([[0, 1, 2], [3, -1, -1], [-1, -1, -1], [-1, 4, -1]])
CODE = Code(ATOMS, (ATOMS >= 0) * 1.0, 7)


def test_addresses_levels_and_norms_are_counted():
    rate = bit_rate(CODE, Signals(np.ones((4, 5))), signed=False, levels=[16, 4, 2])
    # Seven atoms and "no spike" take 3 bits; a list that stops early needs one address to say so.
    assert rate.address_bits == 3 * (3 + 2 + 1 + 3)
    assert rate.amplitude_bits == 2 * 4 + 2 * 2 + 1 * 1
    assert rate.side_bits == 3 * 32
    assert rate.per_signal == (27 + 13 + 96) / 4 and rate.per_pixel is None


def test_rank_amplitudes_cost_nothing_and_image_means_are_counted():
    image = load_signals(np.random.default_rng(0).random((1, 30, 32)), np.eye(256))
    rate = bit_rate(CODE, image, signed=True)
    assert rate.amplitude_bits == 0 and rate.address_bits == pytest.approx(9 * np.log2(15))
    assert rate.side_bits == 3 * 32 + 96 + 16 * 8
    assert rate.to_json()["bits_per_pixel"] == pytest.approx((rate.address_bits + rate.side_bits) / 960)


def test_psnr_pools_the_pixels_of_all_pictures():
    black = [np.zeros((1, 1)), np.zeros((1, 3))]
    assert psnr([np.full((1, 1), 0.2), black[1]], black) == pytest.approx(20)
    assert psnr(black, black) == np.inf


@pytest.mark.parametrize(("width", "addresses"), [(3, 4 + 2 + 1), (0, 3)])
def test_each_list_of_a_wave_has_an_end_and_padding_is_free(width, addresses):
    code, signals = Code(ATOMS[:3, :width], CODE.coefficients[:3, :width], 7), Signals(np.ones((3, 5)))
    padded = Code(np.c_[code.atoms, [-1] * 3], np.c_[code.coefficients, [0] * 3], 7)
    rate = bit_rate(code, signals, signed=False, levels=4, scale_bits=50)
    assert (rate.address_bits, rate.amplitude_bits, rate.side_bits) == (
        3 * addresses,
        2 * (addresses - 3),
        50,
    )
    assert bit_rate(padded, signals, signed=False, levels=4, scale_bits=50) == rate


def test_a_recordings_means_are_counted_and_its_rate_is_per_second():
    rate = bit_rate(CODE, load_signals(np.arange(30.0), None, frame=8, rate=15), signed=False)
    assert rate.side_bits == 3 * 32 + 4 * 32 + 96
    assert rate.to_json()["bits_per_second"] == (27 + rate.side_bits) / 2
