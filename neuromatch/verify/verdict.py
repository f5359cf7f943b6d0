"""The verifier's answer."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ..base.types import Floats
from ..hardware.description import Tolerance
from ..planning.plan import Divergence
from .lost_signals import LostSignals
from .quality import Quality
from .spending import Spending


@dataclass(frozen=True)
class Verdict:
    """Whether a run did Matching Pursuit.

    Attributes:
        signals: how many were coded.
        identical: how many have exactly the spikes of `reference`.
        reference: what they were compared with.
        divergence: the first difference from the integer reference, if any.
        quality: the greedy replay, and the comparison with float MP.
        tolerance: the limits that applied, from the hardware file.
        failures: one sentence for each reason why the run failed.
        exceptions: one for each figure that is beyond its usual limit, with the rule that accepts it.
        lost: the signals that are silent, stop early or are gross outliers.
        spending: the spikes in all, where lists vary in length.
        layers: the verdict on each layer, where the network has several.
        signal_loss_db: (signals,) the loss of each; NaN for a signal that is zero.
    """

    signals: int
    identical: int
    reference: str
    divergence: Divergence | None
    quality: Quality
    tolerance: Tolerance
    failures: tuple[str, ...]
    exceptions: tuple[str, ...] = ()
    lost: LostSignals = field(default_factory=LostSignals)
    spending: Spending | None = None
    layers: dict[str, "Verdict"] = field(default_factory=dict, hash=False)
    signal_loss_db: Floats = field(default_factory=lambda: np.empty(0), compare=False)

    @property
    def passed(self) -> bool:
        """True if nothing failed."""
        return not self.failures

    @property
    def loss_db(self) -> float:
        """Residual energy over float MP's, at the same number of spikes for each signal."""
        return self.quality.loss_db

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        word = "passed" if self.passed else "failed"
        figures = f"{self.identical:,} of {self.signals:,} signals identical, loss {self.loss_db:.3f} dB"
        return " ".join([f"Verdict({word}: {figures}.", *self.failures, *self.exceptions]) + ")"

    def report(self) -> dict[str, Any]:
        """The verdict as JSON data."""
        optional = {
            "spending": self.spending and asdict(self.spending),
            "layers": {name: layer.report() for name, layer in self.layers.items()},
        }
        return {
            "passed": self.passed,
            "signals": self.signals,
            "identical": self.identical,
            "reference": self.reference,
            "loss_db": self.loss_db,
            "failures": list(self.failures),
            "exceptions": list(self.exceptions),
            "lost_signals": {kind: list(rows) for kind, rows in vars(self.lost).items()},
            "divergence": self.divergence and asdict(self.divergence),
            "quality": {k: list(v) if isinstance(v, tuple) else v for k, v in vars(self.quality).items()},
            "tolerance": self.tolerance.model_dump(),
            **{key: section for key, section in optional.items() if section},
        }
