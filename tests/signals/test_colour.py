import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from neuromatch import Dictionary, InputError, load_signals
from neuromatch.decode import psnr
from neuromatch.inputs.photographs import photograph_file
from neuromatch.signals import Preprocessing, Signals

COFFEE = np.asarray(Image.open(photograph_file("coffee.png")))[150:300, 200:403]
PIXELS = np.eye(64)


def decoded(signals):
    return signals.pictures(signals.values)


@pytest.mark.parametrize("whitening", [True, False])
def test_uncoded_signals_give_the_colours_back(whitening):
    dictionary = Dictionary(PIXELS, preprocessing=Preprocessing(8, whitening=whitening))
    signals = load_signals(COFFEE, dictionary, colour=True)
    assert signals.originals()[0] == pytest.approx(COFFEE / 255)
    assert psnr(decoded(Signals.from_arrays(*signals.to_arrays())), [COFFEE / 255]) > 29


@given(st.integers(2, 150), st.integers(1, 203), st.none() | st.integers(1, 200))
def test_colour_adds_at_most_a_third_to_the_same_grey_signals(height, width, limit):
    image = COFFEE[None, :height, :width]
    grey, colour = (load_signals(image, PIXELS, colour=each, limit=limit) for each in (False, True))
    assert 3 * len(colour) <= 4 * len(grey) and np.array_equal(colour.values[: len(grey)], grey.values)
    assert colour.n_pixels == grey.n_pixels and colour.side_bits > grey.side_bits
    assert decoded(colour)[0].shape == (*decoded(grey)[0].shape, 3)


@pytest.mark.parametrize("shape", [(1, 2), (9, 9), (40, 70)])
def test_a_flat_colour_comes_back_at_any_size(shape):
    image = np.full((1, *shape, 3), (250, 20, 90), np.uint8)
    signals = load_signals(image, PIXELS, colour=True)
    assert not signals.values.any() and decoded(signals)[0] == pytest.approx(image[0] / 255, abs=0.01)


@pytest.mark.parametrize(("first", "second"), [(200, 200), (200, 30), (121, 12)])
def test_a_part_taken_later_keeps_its_colours_in_place(first, second):
    whole = load_signals({"a": COFFEE, "b": COFFEE[::-1]}, PIXELS, colour=True)
    part = whole.take(first).take(second)
    assert len(part.layouts) == 1 and psnr(decoded(part), part.originals()) > 27


def test_the_line_says_what_became_of_colour():
    def line(image, **reading):
        return load_signals(image, PIXELS, **reading).description

    assert line(COFFEE, limit=36) == (
        "array: a colour image of 203×150 pixels; the central 36 of 494 patches of 8×8; "
        "colour was dropped (--colour keeps it)"
    )
    assert line(COFFEE, limit=36, colour=True).endswith("patches of 8×8, and 8 more for colour")
    grey = COFFEE[..., [0, 0, 0]]
    assert line(grey) == "array: a grey image of 203×150 pixels; 494 patches of 8×8"
    assert line(grey, colour=True).endswith("494 patches of 8×8; it has no colour to code")


def test_limits_count_pixels_and_not_channels(tmp_path, monkeypatch):
    Image.fromarray(COFFEE).save(tmp_path / "a.png")
    monkeypatch.setattr("neuromatch.base.limits.MAX_VALUES", 152 * 208)
    for source in (COFFEE, tmp_path / "a.png"):
        assert len(load_signals(source, PIXELS)) == 494
    with pytest.raises(InputError, match="60,900 values"):
        load_signals(np.stack([COFFEE] * 2), PIXELS)


def test_a_limit_gives_the_signals_of_the_whole_from_one_array_of_floats(monkeypatch):
    image = np.tile(COFFEE, (4, 3, 1))
    whole = load_signals(image, PIXELS).take(30)
    monkeypatch.setattr("neuromatch.inputs.whitening._STRIP_PIXELS", 5000)
    stages = []
    tracemalloc.start()
    part = load_signals(image, PIXELS, limit=30, progress=lambda *step: stages.append(step))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.array_equal(part.values, whole.values) and np.array_equal(part.originals(), whole.originals())
    assert peak < 1.3 * 8 * image[..., 0].size
    assert len(stages) > 10 and ("whitening", 1800, 1800) in stages
