"""Split channels over passes, and choose the samples that each hears when there are too few rows for all."""

from dataclasses import dataclass

import numpy as np

from neuromatch.base.types import Floats, Ints
from neuromatch.errors import DoesNotFitError

from ..chip import Chip

SPARE = 0.125
"""The share of the neurons that calibration can always set aside."""

_LEAST_ENERGY = 0.5
# Atoms this much longer than a neuron hears lose next to nothing with their smallest weights.
_NEARLY_ALL = 1.1
# Even a wafer has one output link, and calibration needs the spikes of every channel.
_MOST_CHANNELS = 768
_GOLDEN_RATIO = (1 + 5**0.5) / 2


@dataclass(frozen=True, eq=False)
class Split:
    """How a dictionary is laid on a chip.

    Attributes:
        atoms: for each network, its atoms.
        samples: (networks, heard) the samples that each network is given, in the order of their lines.
        kept: (atoms, samples) which weights get a synapse.
        merged: circuits in each `match` neuron.
        mirrors: 2 if a neuron serves both signs of its atom, by being shown the negated signal too.
    """

    atoms: list[Ints]
    samples: Ints
    kept: np.ndarray
    merged: int
    mirrors: int

    def channels(self, per_atom: int) -> Ints:
        """(passes, width) the channels that race in each pass; -1 fills a row."""
        signs = np.arange(per_atom).reshape(self.mirrors, -1)
        passes = [(per_atom * atoms[:, None] + own).ravel() for atoms in self.atoms for own in signs]
        width = max(map(len, passes))
        return np.array([np.pad(each, (0, width - len(each)), constant_values=-1) for each in passes])


def samples_heard(chip: Chip, merged: int, reserved_rows: int) -> int:
    """How many samples a neuron of `merged` circuits has synapses for."""
    # An ON and an OFF line reach a neuron by one synapse each; shared drivers must offer both signs.
    if chip.array.shared_drivers:
        return max((chip.array.rows - reserved_rows) // 4, 1)
    return max(((chip.array.rows - 2) * merged - reserved_rows) // 2, 1)


def shorter_atoms(samples: int) -> str:
    """The remedy for atoms that are too long, where a neuron hears this many samples."""
    frame = 2 ** int(np.log2(_NEARLY_ALL * samples))
    return f"atoms of at most {frame} samples (smaller patches, or --frame {frame} for a recording)"


def split(atoms: Floats, per_atom: int, chip: Chip, name: str, circuits: int, reserved_rows: int) -> Split:
    """Lay (atoms, samples), with `per_atom` channels each, on the `circuits` of the chip called `name`.

    Each neuron keeps its atom's largest weights. Circuits are merged only as far as it takes for
    the rest to hold at most `pruned_energy` on average. Where there is a router, the weights to keep
    depend on the neurons that calibration chooses, so all are kept for now.
    """
    array, energy = chip.array, atoms**2
    order = np.argsort(-energy, axis=1, kind="stable")
    share = np.cumsum(np.take_along_axis(energy, order, axis=1), axis=1)
    usable = int(circuits * (1 - SPARE))
    options = sorted(n for n in array.merged_circuits if n * per_atom <= usable)
    if not options:
        needed = min(array.merged_circuits) * per_atom
        raise DoesNotFitError(
            f"one atom needs {needed} neuron circuits, and some to spare; {name} has {circuits}. Use a "
            "larger chip."
        )
    for merged in options:
        heard = min(samples_heard(chip, merged, reserved_rows), atoms.shape[1])
        retained = float(share[:, heard - 1].mean())
        if retained >= 1 - chip.operation.pruned_energy - 1e-9:
            break
    if retained < _LEAST_ENERGY:
        raise DoesNotFitError(
            f"the atoms have {atoms.shape[1]:,} samples; a neuron on {name} hears {heard:,}, which hold "
            f"{retained:.0%} of their energy. Use {shorter_atoms(heard)}, or a chip that merges more "
            "circuits."
        )

    width, kept = min(usable // merged, _MOST_CHANNELS) // per_atom, np.zeros(atoms.shape, bool)
    # A second presentation costs far less than loading a second network.
    mirrors = per_atom if chip.router and len(atoms) > width else 1
    if array.shared_drivers and heard < atoms.shape[1]:
        groups = _neighbourhoods(
            energy / share[:, heard - 1, None], heard, width, chip.operation.pruned_energy
        )
        samples = np.array([np.sort(_strongest(energy[group].sum(axis=0), heard)) for group in groups])
        for group, chosen in zip(groups, samples, strict=True):
            kept[np.ix_(group, chosen)] = True
    else:
        groups = np.array_split(np.arange(len(atoms)), -(-len(atoms) // (mirrors * width)))
        lines = _interleaved(atoms.shape[1]) if chip.router else np.arange(atoms.shape[1])
        samples = np.tile(lines, (len(groups), 1))
        np.put_along_axis(kept, order if chip.router else order[:, :heard], True, axis=1)
    return Split(groups, samples, kept, merged, mirrors)


def _interleaved(n: int) -> Ints:
    """The numbers below `n` in an order of which every stretch is spread evenly, over a patch's rows too.

    The router charges each group of sources for the neuron that hears most of it. In this order a local
    atom has about as many large weights in one group as in any other.
    """
    return np.argsort(np.arange(n) * _GOLDEN_RATIO % 1)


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
