"""How many spikes a whole image takes on hardware when nobody says."""

from ..base.types import Floats
from ..coding.code import Code
from ..coding.ranks import peak_scaled_gain
from ..coding.whole_images import encode_whole
from ..dictionaries.tiled import TiledDictionary, spikes_for

# A wave's time depends on the ratio of its first coefficient to its last, and not on how many lie between.
_WEAKEST_SHARE = 0.1
_MOST_PER_PIXEL, _MOST_IF_SMALL = 1 / 8, 16
# No target holds more, and counting would only delay the refusal.
_MOST_WEIGHTS = 2**24


def usual_spikes(images: Floats, dictionary: TiledDictionary) -> int:
    """The mean count for (signals, pixels) `images`: float MP's, down to a tenth of its first coefficient.

    It is the dictionary's own number if that has one.
    """
    if dictionary.n_spikes or dictionary.tiling.n_weights > _MOST_WEIGHTS:
        return dictionary.spikes_on_host
    live, total = images[images.any(axis=1)], 0
    for image in live[:, None]:
        if (driver := dictionary.driver) is not None:
            image = driver.reconstruct(_usual_code(image, driver))
        total += int(_usual_code(image, dictionary).counts.sum())
    return max(1, round(total / max(len(live), 1)))


def _usual_code(image: Floats, dictionary: TiledDictionary) -> Code:
    first = encode_whole(image, dictionary, dictionary.n_spikes or 1)
    if dictionary.n_spikes or first.atoms[0, 0] < 0:
        return first
    gain = peak_scaled_gain(dictionary.gain, dictionary.shape[0])[first.atoms[0, 0]]
    weakest = _WEAKEST_SHARE * gain * abs(first.coefficients[0, 0])
    most = max(spikes_for(_MOST_PER_PIXEL, dictionary.tiling.shape), _MOST_IF_SMALL)
    return encode_whole(image, dictionary, most, stop_at=weakest)
