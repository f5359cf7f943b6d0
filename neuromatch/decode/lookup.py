"""Decoders that need no amplitudes: they read a spike list's addresses, order and signs alone.

Both work on any `Code`, from a float coder or from hardware. Their tables are for signals of unit
length when `norms` is given, and in the signals' own units when it is not.
"""

from dataclasses import dataclass

import numpy as np

from ..base.limits import MAX_VALUES, check_limit
from ..base.types import Floats, Ints
from ..coding.code import Code
from ..dictionaries.dictionary import Dictionary
from ..errors import InputError
from ..signals import Signals

RANK_TABLE = "rank_lut"
QUANTILE_TABLE = "quantile_lut"


@dataclass(frozen=True, eq=False)
class RankLUT:
    """The mean amplitude at each rank, learned online (Perrinet et al. 2004, section 2.3).

    Attributes:
        values: (ranks,) amplitudes.
        counts: (ranks,) spikes behind each value; None counts each value as one spike.
    """

    values: Floats
    counts: Ints | None = None

    @classmethod
    def fit(cls, code: Code, norms: Floats | None = None) -> "RankLUT":
        """Return the table of `code`, whose signals have lengths `norms` (signals,)."""
        return cls(np.zeros(0)).updated(code, norms)

    @classmethod
    def from_dictionary(cls, dictionary: Dictionary) -> "RankLUT":
        """Return the table stored by `learn`. It is for unit-length signals: decode with `norms`."""
        return cls(_stored_table(dictionary, RANK_TABLE))

    def updated(self, code: Code, norms: Floats | None = None, *, rate: float | None = None) -> "RankLUT":
        """Return the table after `m <- (1 - rate) m + rate |coefficient|` for each signal in turn.

        The default rate, 1/n for the n-th spike seen at a rank, gives the running mean. A constant
        rate in (0, 1] forgets, and so follows a source that changes. A longer code extends the table.
        """
        if rate is not None and not 0 < rate <= 1:
            raise InputError(f"the rate of a rank table is {rate}. Choose one above 0 and at most 1.")
        magnitudes, fired = _magnitudes(code, norms)
        n_ranks = fired.shape[1]
        growth = (0, max(0, n_ranks - len(self.values)))
        values = np.pad(np.asarray(self.values, float), growth)
        counts = np.pad(np.ones(len(self.values), int) if self.counts is None else self.counts, growth)
        for magnitude, spiked in zip(magnitudes, fired, strict=True):
            ranks = np.flatnonzero(spiked)
            counts[ranks] += 1
            step = 1 / counts[ranks] if rate is None else np.where(counts[ranks] == 1, 1.0, rate)
            values[ranks] += step * (magnitude[ranks] - values[ranks])
        return RankLUT(values, counts)

    def decode(self, code: Code, norms: Floats | None = None) -> Code:
        """Return `code` with each amplitude replaced by that of its rank."""
        _check_ranks(code, len(self.values))
        return _with_magnitudes(code, self.values[: code.atoms.shape[1]], norms)


@dataclass(frozen=True, eq=False)
class QuantileDecoder:
    """The r-th spike takes the quantile 1 - r/M of its own atom's amplitudes (Perrinet 2010, eq. 14).

    The distribution includes the signals in which the atom is silent. It suits codes whose atoms are
    used evenly: an atom that fires for less than r/M of the signals is decoded as 0 from rank r on.

    Attributes:
        values: (atoms, ranks); each is the mean amplitude between quantiles 1 - r/M and 1 - (r-1)/M.
    """

    values: Floats

    @classmethod
    def fit(cls, code: Code, norms: Floats | None = None) -> "QuantileDecoder":
        """Return the table of `code`, which should hold many more signals than there are atoms."""
        magnitudes, fired = _magnitudes(code, norms)
        n_signals = int(fired.any(axis=1).sum())
        if n_signals == 0:
            raise InputError(
                "the quantile decoder cannot be fitted on a code without spikes. Code more signals."
            )
        size = code.n_atoms * fired.shape[1]
        check_limit("the quantile table", size, MAX_VALUES, "values", "Use the rank decoder.")
        atoms, magnitudes = code.atoms[fired], magnitudes[fired]
        descending = magnitudes[np.lexsort((-magnitudes, atoms))]
        spikes_per_rank = n_signals / code.n_atoms
        edges = spikes_per_rank * np.arange(fired.shape[1] + 1)
        values = np.empty((code.n_atoms, fired.shape[1]))
        ends = np.cumsum(np.bincount(atoms, minlength=code.n_atoms))
        for atom, own in enumerate(np.split(descending, ends[:-1])):
            running_sum = np.interp(edges, np.arange(len(own) + 1), np.r_[0, np.cumsum(own)])
            values[atom] = np.diff(running_sum) / spikes_per_rank
        return cls(values)

    @classmethod
    def from_dictionary(cls, dictionary: Dictionary) -> "QuantileDecoder":
        """Return the table stored by `learn`. It is for unit-length signals: decode with `norms`."""
        return cls(_stored_table(dictionary, QUANTILE_TABLE))

    def decode(self, code: Code, norms: Floats | None = None) -> Code:
        """Return `code` with each amplitude replaced by that of its atom and rank."""
        if code.n_atoms != len(self.values):
            raise InputError(
                f"the code has {code.n_atoms} atoms and the quantile table {len(self.values)}. "
                "Fit the table with the dictionary that made the code."
            )
        _check_ranks(code, self.values.shape[1])
        return _with_magnitudes(code, self.values[code.atoms, np.arange(code.atoms.shape[1])], norms)


def _stored_table(dictionary: Dictionary, name: str) -> Floats:
    if name not in dictionary.extras:
        raise InputError(
            f"dictionary {dictionary.name} holds no look-up tables. Use one made by `neuromatch learn`."
        )
    return dictionary.extras[name]


def _check_ranks(code: Code, n_ranks: int) -> None:
    if code.atoms.shape[1] > n_ranks:
        raise InputError(
            f"the code has {code.atoms.shape[1]} spikes per signal and the look-up table {n_ranks} ranks. "
            f"Decode at most {n_ranks} spikes, or fit the table on a longer code."
        )


def _norm_column(code: Code, norms: Floats | None) -> Floats:
    column = np.ones(len(code.atoms)) if norms is None else np.asarray(norms, float)
    if column.shape != (len(code.atoms),) or not np.all(np.isfinite(column) & (column >= 0)):
        raise InputError(f"norms must be {len(code.atoms)} finite lengths, one for each signal of the code.")
    return column[:, None]


def _magnitudes(code: Code, norms: Floats | None) -> tuple[Floats, np.ndarray]:
    """Return |coefficient| / norm, and where there is a spike; both (signals, ranks)."""
    column = _norm_column(code, norms)
    return np.abs(code.coefficients) / np.where(column > 0, column, 1), (code.atoms >= 0) & (column > 0)


def _with_magnitudes(code: Code, magnitudes: Floats, norms: Floats | None) -> Code:
    signs = np.sign(code.coefficients) * (code.atoms >= 0)
    return Code(code.atoms, signs * magnitudes * _norm_column(code, norms), code.n_atoms)


def with_table_amplitudes(
    code: Code, signals: Signals, dictionary: Dictionary, kind: str
) -> tuple[Code, str]:
    """Replace amplitudes by those of the "rank" or "quantile" decoder, and say where its table came from.

    The table is the dictionary's own if that has enough ranks; otherwise it is fitted on `code`.
    """
    decoder, key = (RankLUT, RANK_TABLE) if kind == "rank" else (QuantileDecoder, QUANTILE_TABLE)
    norms = np.linalg.norm(signals.values, axis=1)
    # A task drops the rank statistics when its signs or gains are not those of learning.
    learned = key in dictionary.extras and dictionary.rank_quantiles is not None
    if learned and dictionary.extras[key].shape[-1] >= code.atoms.shape[1]:
        return decoder.from_dictionary(dictionary).decode(code, norms), f"the dictionary's {kind} table"
    return decoder.fit(code, norms).decode(code, norms), f"a {kind} table fitted on this run (not counted)"
