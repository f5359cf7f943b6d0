"""The verifier: three questions, answered from the events alone."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from ..coding.code import Code
from ..hardware.description import Tolerance
from ..network.events import Events
from ..planning.plan import Divergence, Plan
from .quality import Quality, assess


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
    """

    signals: int
    identical: int
    reference: str
    divergence: Divergence | None
    quality: Quality
    tolerance: Tolerance
    failures: tuple[str, ...]

    @property
    def passed(self) -> bool:
        """True if nothing failed."""
        return not self.failures

    @property
    def loss_db(self) -> float:
        """Residual energy over float MP's, at the same number of spikes."""
        return self.quality.loss_db

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        word = "passed" if self.passed else "failed"
        figures = f"{self.identical:,} of {self.signals:,} signals identical, loss {self.loss_db:.3f} dB"
        return " ".join([f"Verdict({word}: {figures}.", *self.failures]) + ")"

    def report(self) -> dict[str, Any]:
        """The verdict as JSON data."""
        return {
            "passed": self.passed,
            "signals": self.signals,
            "identical": self.identical,
            "reference": self.reference,
            "loss_db": self.loss_db,
            "failures": list(self.failures),
            "divergence": self.divergence and asdict(self.divergence),
            "quality": {k: list(v) if isinstance(v, tuple) else v for k, v in vars(self.quality).items()},
            "tolerance": self.tolerance.model_dump(),
        }


def judge(plan: Plan, events: Events, code: Code, faults: Sequence[str] = ()) -> Verdict:
    """Verify `events`, and the `code` that the plan read from them; `faults` are the engine's own."""
    task, tolerance = plan.task, plan.task.tolerance
    identity = plan.compare(events)
    quality = assess(task.signals.values, code, task.dictionary)

    failures = list(faults)
    if events.run_id not in (None, plan.run_id):
        failures.append(
            f"These events come from another run, {events.run_id}; this one is {plan.run_id}. "
            "Verify them against the folder that they were made for."
        )
    if not len(events.neuron) and identity.failures:
        failures.append("There are no events. Check that the output population was recorded.")
    failures += identity.failures
    beyond = _beyond(tolerance, quality)
    if beyond and not failures and not task.hardware.analog:
        beyond[-1] += (
            " The engine ran the program faithfully, but the program is too coarse for these signals:"
            " `neuromatch plan` shows which rounding costs most."
        )
    failures += beyond
    return Verdict(
        len(task.signals),
        identity.identical,
        identity.reference,
        identity.divergence,
        quality,
        tolerance,
        tuple(failures),
    )


def _beyond(tolerance: Tolerance, quality: Quality) -> list[str]:
    failures = []
    if quality.available_energy > tolerance.negligible_energy:
        if quality.choice_ratio < tolerance.min_choice_ratio:
            failures.append(
                f"Not greedy: the chosen atoms reach {quality.choice_ratio:.1%} of the best correlation; "
                f"the tolerance is {tolerance.min_choice_ratio:.0%}."
            )
        if quality.amplitude_error > tolerance.max_amplitude_error:
            failures.append(
                f"Amplitudes are off by {quality.amplitude_error:.1%}; "
                f"the tolerance is {tolerance.max_amplitude_error:.0%}."
            )
    # Where float MP leaves almost nothing, a ratio says little about the code.
    excess = quality.residual[-1] - quality.reference_residual[-1]
    if quality.loss_db > tolerance.max_loss_db and excess > tolerance.negligible_energy:
        failures.append(
            f"The loss against float MP is {quality.loss_db:.2f} dB; "
            f"the tolerance is {tolerance.max_loss_db:.3g} dB."
        )
    return failures
