"""The file that `neuromatch encode` writes: a code, and all that decoding it needs."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.limits import check_values
from ..base.storage import atomic_file, read_archive, write_archive
from ..base.types import Floats, PathLike
from ..coding.code import Code
from ..errors import InputError
from ..inputs.checks import as_rows
from ..signals import Signals
from .fidelity import quality
from .rate import BitRate, bit_rate

FORMAT_VERSION = 1
MAX_BITS = 32


@dataclass(frozen=True, eq=False)
class CodeFile:
    """A stored code. It does not hold the input.

    Attributes:
        code: the spikes, with their amplitudes rounded.
        atoms: (atoms, samples) unit-length dictionary.
        signals: the side information; its values are the reconstruction.
        signed: whether coefficients may be negative.
        bits: of each amplitude's magnitude, in steps of its signal's largest.
        method: the coder.
        quality: how near the whole code came to the input, in words.
    """

    code: Code
    atoms: Floats
    signals: Signals
    signed: bool
    bits: int
    method: str
    quality: str

    @classmethod
    def of(
        cls, code: Code, atoms: Floats, signals: Signals, *, signed: bool, bits: int, method: str
    ) -> "CodeFile":
        """Round the amplitudes of a code of `signals` to `bits`, and keep only their side information."""
        if not 1 <= bits <= MAX_BITS:
            raise InputError(f"amplitudes of {bits} bits cannot be stored. Choose 1 to {MAX_BITS}.")
        steps, peaks = _steps(code, bits)
        code = Code(code.atoms, _amplitudes(steps, peaks, bits), code.n_atoms)
        values = code.reconstruct(atoms)
        layouts = tuple(replace(layout, original=None) for layout in signals.layouts)
        side = replace(signals, values=values, layouts=layouts)
        return cls(code, atoms, side, signed, bits, method, quality(signals, values))

    def bit_rate(self, n_spikes: int | None = None) -> BitRate:
        """The rate of the whole code, or of each signal's first `n_spikes` spikes."""
        code = self.code if n_spikes is None else self.code.prefix(n_spikes)
        return bit_rate(code, self.signals, signed=self.signed, levels=2**self.bits)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the file; docs/file-formats.md describes it."""
        side, arrays = self.signals.to_arrays()
        del arrays["values"]
        steps, peaks = _steps(self.code, self.bits)
        arrays |= {"dictionary": self.atoms, "atoms": self.code.atoms.astype(np.int16)}
        arrays |= {"steps": steps, "peaks": peaks}
        header = {name: getattr(self, name) for name in ("signed", "bits", "method", "quality")}
        with atomic_file(path, overwrite=overwrite) as scratch:
            write_archive(scratch, "code", FORMAT_VERSION, {**header, "signals": side}, arrays)

    @classmethod
    def load(cls, path: PathLike) -> "CodeFile":
        """Read a file written by `save`."""
        header, arrays = read_archive(path, "code", FORMAT_VERSION)
        try:
            atoms, bits = as_rows(arrays["dictionary"], str(path)), header["bits"]
            amplitudes = _amplitudes(arrays["steps"], arrays["peaks"], min(bits, MAX_BITS))
            code = Code(arrays["atoms"].astype(np.int64), amplitudes, len(atoms))
            check_values(str(path), len(code.atoms) * atoms.shape[1])
            signals = Signals.from_arrays(header["signals"], {**arrays, "values": code.reconstruct(atoms)})
            return cls(code, atoms, signals, header["signed"], bits, header["method"], header["quality"])
        except InputError:
            raise
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise InputError(f"{path} is a damaged code. Write it again.") from error


def _steps(code: Code, bits: int) -> tuple[np.ndarray, Floats]:
    """Signed whole steps, from 1 to 2**bits where there is a spike, and each signal's largest magnitude."""
    magnitudes = np.abs(code.coefficients, dtype=np.float64)
    peaks = magnitudes.max(axis=1)
    steps = np.rint(magnitudes / np.where(peaks > 0, peaks, 1)[:, None] * 2**bits).clip(min=1)
    return (steps * np.sign(code.coefficients)).astype(np.min_scalar_type(-(2**bits) - 1)), peaks


def _amplitudes(steps: np.ndarray, peaks: Floats, bits: int) -> Floats:
    return steps / float(2**bits) * peaks[:, None]
