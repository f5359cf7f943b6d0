"""Float Matching Pursuit with one threshold for a whole input, for planners and verifiers."""

from typing import Any

from ..base.limits import MAX_SPIKES, MAX_TOTAL_SPIKES
from ..base.types import Floats
from .code import Code
from .reference import matching_pursuit
from .stopping import Stop, pursue_until


def pursue_to_threshold(
    signals: Floats,
    atoms: Any,
    *,
    total_spikes: int | None = None,
    stop_at: float | None = None,
    nonnegative: bool = False,
    gain: Floats | None = None,
    max_spikes: int | None = None,
) -> tuple[Code, float]:
    """Return the code of `total_spikes` spikes in all, or down to `stop_at`, and that threshold.

    Args:
        signals: (signals, samples), each at its own scale.
        atoms: (atoms, samples) of unit length, dense or a SciPy `csr_array`.
        stop_at: in the signals' units. It is compared with gain × |coefficient|, the largest gain being 1.
        max_spikes: the longest list; by default the limit for one signal, which sparse atoms do not have.
    """
    return pursue_until(
        lambda batch, length: matching_pursuit(batch, atoms, length, nonnegative=nonnegative, gain=gain),
        signals,
        atoms.shape[0],
        Stop(total_spikes, stop_at),
        max_spikes or (MAX_TOTAL_SPIKES if hasattr(atoms, "indptr") else MAX_SPIKES),
        gain,
    )
