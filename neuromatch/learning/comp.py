"""Competition-Optimized Matching Pursuit (Perrinet 2010): the most surprising correlation wins.

Each atom has a *tail curve*, the probability per signal that it fires with more than a given amplitude.
That is 1 - z in the papers; small tails keep their precision where z would round to 1.
"""

import numpy as np

from ..base.compiling import compiled
from ..base.types import Floats, Ints
from ..coding.code import Code
from ..coding.simd import padded_zeros, subtract_and_select

N_POINTS = 128
# Curves are tabulated at equal steps of a / (a + _KNEE), which covers every amplitude a and is
# finest over those of unit-length signals.
_KNEE = 0.25
_POSITIONS = np.arange(N_POINTS) / N_POINTS
AMPLITUDES = _KNEE * _POSITIONS / (1 - _POSITIONS)
# Added to every curve, so that the larger correlation still wins where no amplitude has been seen.
_TIE_BREAK = 1e-9 * (1 - _POSITIONS)
_N_LEVELS = 64
_BLOCK = 1024
_NEGLIGIBLE = 1e-6


def straight_tails(n_atoms: int, probability: float) -> Floats:
    """Return (atoms, N_POINTS) identical curves, with which COMP is plain Matching Pursuit."""
    return np.tile(probability * (1 - _POSITIONS), (n_atoms, 1))


def blend_tails(tails: Floats, code: Code, rate: float) -> Floats:
    """Return (1 - rate) × `tails` + rate × the curves measured on `code` (2010, eq. 13)."""
    return _blend(tails, code.atoms, code.coefficients, rate)


def comp(signals: Floats, atoms: Floats, n_spikes: int, tails: Floats, *, nonnegative: bool = False) -> Code:
    """Code (signals, samples) with unit-length `atoms`, choosing at each step the smallest tail."""
    dtype, n_atoms = signals.dtype, len(atoms)
    atoms = atoms.astype(dtype, copy=False)
    chosen = np.full((len(signals), n_spikes), -1, np.int64)
    coefficients = np.zeros(chosen.shape, dtype)
    floors = _NEGLIGIBLE * np.sqrt(np.einsum("ij,ij->i", signals, signals))
    gram, scores = (
        padded_zeros(n_atoms, n_atoms, dtype),
        padded_zeros(min(_BLOCK, len(signals)), n_atoms, dtype),
    )
    np.matmul(atoms, atoms.T, out=gram[:, :n_atoms])
    tails = tails + _TIE_BREAK
    for start in range(0, len(signals), _BLOCK):
        rows = slice(start, start + _BLOCK)
        np.matmul(signals[rows], atoms.T, out=scores[: len(chosen[rows]), :n_atoms])
        _pursue(scores, gram, tails, floors[rows], not nonnegative, chosen[rows], coefficients[rows])
    return Code(chosen, coefficients, len(atoms))


def best_fit_gain(tails: Floats) -> Floats:
    """Return the (atoms,) gains that best align the curves, and so best imitate COMP on hardware.

    Curves that differ by a scale of amplitude alone are aligned exactly. The fit is least squares
    between each atom's log quantiles and their mean over atoms, at the middling amplitudes where the
    competition is close: a rare large correlation wins whatever its gain.
    """
    tails = tails + _TIE_BREAK
    levels = np.median(tails[:, 0]) * np.linspace(0.3, 0.8, 17)
    quantiles = np.array([np.interp(-levels, -tail, AMPLITUDES) for tail in tails])
    logs = np.log(np.maximum(quantiles, AMPLITUDES[1]))
    return np.exp(logs.mean() - logs.mean(axis=1))


@compiled(error_model="numpy")
def _position(amplitude: float) -> float:
    return N_POINTS * amplitude / (amplitude + _KNEE)


@compiled(error_model="numpy")
def _blend(tails: Floats, chosen: Ints, coefficients: Floats, rate: float) -> Floats:
    blended = np.zeros_like(tails)
    for signal in range(len(chosen)):
        for rank in range(chosen.shape[1]):
            if chosen[signal, rank] >= 0:
                point = min(int(_position(abs(coefficients[signal, rank]))), N_POINTS - 1)
                blended[chosen[signal, rank], point] += rate / len(chosen)
    for atom in range(len(tails)):
        above = 1e-30  # keeps a decaying curve clear of slow subnormal numbers
        for point in range(N_POINTS - 1, -1, -1):
            above += blended[atom, point]
            blended[atom, point] = above + (1 - rate) * tails[atom, point]
    return blended


@compiled(error_model="numpy")
def _entry_bars(tails: Floats, level_step: float) -> Floats:
    """Return (levels, atoms) amplitudes; below one, the atom's tail exceeds (level + 1) × level_step."""
    bars = np.empty((_N_LEVELS + 1, len(tails)), np.float32)
    for atom in range(len(tails)):
        point = 0
        for level in range(_N_LEVELS, -1, -1):
            while point < N_POINTS - 1 and tails[atom, point + 1] > (level + 1) * level_step:
                point += 1
            bars[level, atom] = AMPLITUDES[point] * 0.999999
    return bars


@compiled(error_model="numpy")
def _tail_at(tails: Floats, atom: int, amplitude: float) -> float:
    position = _position(amplitude)
    point = min(int(position), N_POINTS - 1)
    following = tails[atom, point + 1] if point < N_POINTS - 1 else 0.0
    return tails[atom, point] + (position - point) * (following - tails[atom, point])


@compiled(nogil=True, error_model="numpy")
def _pursue(
    scores: Floats,
    gram: Floats,
    tails: Floats,
    floors: Floats,
    signed: bool,
    chosen: Ints,
    coefficients: Floats,
) -> None:
    # Interpolating every curve at every step would take most of the time. The largest correlation's
    # tail sets a bar for every other atom; few pass it, and the true winner always does.
    level_step = float(tails[:, 0].max()) / _N_LEVELS
    bars = _entry_bars(tails, level_step)
    n_atoms = len(gram)
    passed = np.zeros(8 * (n_atoms // 8 + 1), np.uint8)
    passed_by_eights = passed.view(np.uint64)
    for signal in range(len(chosen)):
        winner, amplitude = 0, scores.dtype.type(0)
        for rank in range(chosen.shape[1]):
            winner = min(subtract_and_select(scores, signal, gram, winner, amplitude, signed), n_atoms - 1)
            drive = abs(scores[signal, winner]) if signed else scores[signal, winner]
            if drive <= floors[signal]:
                break
            smallest = _tail_at(tails, winner, drive)
            level = min(int(smallest / level_step), _N_LEVELS)
            for atom in range(n_atoms):
                passed[atom] = abs(scores[signal, atom]) >= bars[level, atom]
            for group in range(len(passed_by_eights)):
                if passed_by_eights[group]:
                    for atom in range(8 * group, 8 * group + 8):
                        if not passed[atom]:
                            continue
                        drive = abs(scores[signal, atom]) if signed else scores[signal, atom]
                        tail = _tail_at(tails, atom, drive) if drive > floors[signal] else np.inf
                        if tail < smallest:
                            winner, smallest = atom, tail
            amplitude = scores[signal, winner]
            chosen[signal, rank], coefficients[signal, rank] = winner, amplitude
