"""Refuse a whole image that is too large for a target's capacity, and say what size it takes."""

from ..dictionaries.tiled import TiledDictionary
from ..errors import DoesNotFitError
from ..hardware.description import Hardware

# Lateral synapses, and a share on top for those that settle conflicts and for the clock's.
_SYNAPSES_PER_OVERLAP = 1.5


def check_image_size(dictionary: TiledDictionary, hardware: Hardware, cells_per_channel: int) -> None:
    """Raise if the wave for `dictionary` has more neurons than `hardware`. No atom is built."""

    def neurons(each: TiledDictionary) -> int:
        return cells_per_channel * sum(_signs(layer) * layer.shape[0] + 1 for layer in each.layers)

    capacity = hardware.capacity
    if neurons(dictionary) > capacity.neurons:
        side = dictionary.largest_square(
            lambda each: neurons(each) <= capacity.neurons and _most_synapses(each) <= capacity.synapses
        )
        height, width = dictionary.tiling.shape
        remedy = f"Use --crop {side}, with --limit for more crops." if side else "Use fewer atoms."
        raise DoesNotFitError(
            f"{width}×{height} pixels need {neurons(dictionary):,} neurons; {hardware.name} has "
            f"{capacity.neurons:,}. {remedy}"
        )


def _most_synapses(dictionary: TiledDictionary) -> float:
    first, *_ = layers = dictionary.layers
    total = 2.0 * _signs(first) * first.tiling.n_weights
    for index, layer in enumerate(layers):
        for sender in layers[: index + 1]:
            pairs = _signs(sender) * _signs(layer) * sender.tiling.overlaps_with(layer.tiling)
            total += _SYNAPSES_PER_OVERLAP * pairs
    return total


def _signs(layer: TiledDictionary) -> int:
    return 1 if layer.nonnegative else 2
