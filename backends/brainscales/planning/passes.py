"""Split channels over passes, and choose the samples that each hears when there are too few rows for all."""

from dataclasses import dataclass

import numpy as np

from neuromatch.base.types import Floats, Ints
from neuromatch.errors import DoesNotFitError

from ..chip import Chip

# The share of the neurons that calibration can always set aside.
_SPARE = 0.125
_LEAST_ENERGY = 0.5
# Even a wafer has one output link, and calibration needs the spikes of every channel.
_MOST_CHANNELS = 768


@dataclass(frozen=True, eq=False)
class Split:
    """How a dictionary is laid on a chip.

    Attributes:
        atoms: for each pass, its atoms.
        samples: (passes, heard) the samples that each pass is given.
        kept: (atoms, samples) which weights get a synapse.
        merged: circuits in each `match` neuron.
    """

    atoms: list[Ints]
    samples: Ints
    kept: np.ndarray
    merged: int


def split(atoms: Floats, per_atom: int, chip: Chip, name: str, circuits: int, reserved_rows: int) -> Split:
    """Lay (atoms, samples), with `per_atom` channels each, on the `circuits` of the chip called `name`.

    Each neuron keeps its atom's largest weights. Circuits are merged only as far as it takes for
    the rest to hold at most `pruned_energy` on average.
    """
    array, energy = chip.array, atoms**2
    order = np.argsort(-energy, axis=1, kind="stable")
    share = np.cumsum(np.take_along_axis(energy, order, axis=1), axis=1)
    usable = int(circuits * (1 - _SPARE))
    options = sorted(n for n in array.merged_circuits if n * per_atom <= usable)
    if not options:
        needed = min(array.merged_circuits) * per_atom
        raise DoesNotFitError(
            f"one atom needs {needed} neuron circuits, and some to spare; {name} has {circuits}. Use a "
            "larger chip."
        )
    for merged in options:
        # An ON and an OFF line reach a neuron by one synapse each; shared drivers must offer both signs.
        rows = (
            array.rows - reserved_rows if array.shared_drivers else (array.rows - 2) * merged - reserved_rows
        )
        heard = min(max(rows // (4 if array.shared_drivers else 2), 1), atoms.shape[1])
        retained = float(share[:, heard - 1].mean())
        if retained >= 1 - chip.operation.pruned_energy - 1e-9:
            break
    if retained < _LEAST_ENERGY:
        raise DoesNotFitError(
            f"the atoms have {atoms.shape[1]:,} samples; a neuron on {name} hears {heard:,}, which hold "
            f"{retained:.0%} of their energy. Use smaller patches, or a chip that merges more circuits."
        )

    width, kept = min(usable // merged, _MOST_CHANNELS) // per_atom, np.zeros(atoms.shape, bool)
    if array.shared_drivers and heard < atoms.shape[1]:
        groups = _neighbourhoods(
            energy / share[:, heard - 1, None], heard, width, chip.operation.pruned_energy
        )
        samples = np.array([np.sort(_strongest(energy[group].sum(axis=0), heard)) for group in groups])
        for group, chosen in zip(groups, samples, strict=True):
            kept[np.ix_(group, chosen)] = True
    else:
        groups = np.array_split(np.arange(len(atoms)), -(-len(atoms) // width))
        samples = np.tile(np.arange(atoms.shape[1]), (len(groups), 1))
        np.put_along_axis(kept, order[:, :heard], True, axis=1)
    return Split(groups, samples, kept, merged)


def _strongest(energy: Floats, n: int) -> Ints:
    return np.argpartition(-energy, n - 1, axis=-1)[..., :n]


def _neighbourhoods(energy: Floats, heard: int, width: int, pruned: float) -> list[Ints]:
    """Grow groups of atoms that one set of `heard` samples serves nearly as well as their own would."""
    left = np.arange(len(energy))
    groups: list[Ints] = []
    while len(left):
        group, left = left[:1], left[1:]
        while len(left) and len(group) < width:
            total = energy[group].sum(axis=0)
            nearest = int(energy[np.ix_(left, _strongest(total, heard))].sum(axis=1).argmax())
            grown = np.append(group, left[nearest])
            if (
                energy[np.ix_(grown, _strongest(total + energy[left[nearest]], heard))].sum(axis=1).min()
                < 1 - pruned
            ):
                break
            group, left = grown, np.delete(left, nearest)
        groups.append(group)
    return groups
