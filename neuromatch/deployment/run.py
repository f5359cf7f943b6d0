"""The results of planning and of running."""

from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..base.types import PathLike
from ..coding.code import Code
from ..decode.rate import bit_rate
from ..network.events import Events
from ..planning.plan import Plan, Reading
from ..planning.task import Task
from ..verify.events_file import to_neo
from ..verify.verdict import Verdict, judge
from .folder import save_run

REPORT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """What a deployment would need and lose, found without running it.

    Attributes:
        backend: the backend's name.
        plan: the task fitted to the hardware.
        details: the backend's own sections of the report.
    """

    backend: str
    plan: Plan
    details: dict[str, Any]

    @property
    def loss_db(self) -> float:
        """The predicted residual energy over float MP's."""
        return float(self.report()["predicted_loss_db"])

    @property
    def ms_per_signal(self) -> float:
        """Model time for one signal on one lane."""
        return float(self.report()["network"]["ms_per_signal"])

    def report(self) -> dict[str, Any]:
        """Everything as JSON data: what `neuromatch plan --json` prints."""
        task, summary = self.plan.task, self.plan.summary()
        return {
            "format_version": REPORT_VERSION,
            "neuromatch": version("neuromatch"),
            "backend": self.backend,
            "hardware": task.hardware.name,
            "input": task.signals.name,
            "signals": len(task.signals),
            "dictionary": task.dictionary.name,
            "atoms": task.dictionary.atoms.shape[0],
            "n_spikes": task.n_spikes,
            "amplitude": task.settings.amplitude,
            "seed": task.settings.seed,
            "run_id": self.plan.run_id,
            "tolerance": task.tolerance.model_dump(),
            **summary,
            **self.details,
            **{key: [*summary.get(key, []), *self.details.get(key, [])] for key in ("highlights", "notes")},
        }

    def __repr__(self) -> str:
        return f"Forecast({self.backend}: loss {self.loss_db:.3f} dB, {self.ms_per_signal:,g} ms per signal)"


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """A deployment that has run. Its code and verdict derive from the events alone.

    Attributes:
        backend: the backend's name.
        engine: the engine's name; "external" for events that came from elsewhere.
        ran_on: one plain line that says what produced the spikes.
        plan: the task fitted to the hardware.
        events: what the engine emitted.
        details: the backend's own sections of the report.
    """

    backend: str
    engine: str
    ran_on: str
    plan: Plan
    events: Events
    details: dict[str, Any]

    @property
    def task(self) -> Task:
        """The signals, dictionary, hardware and settings."""
        return self.plan.task

    @cached_property
    def reading(self) -> Reading:
        """The decoded spike list, with the time of each spike."""
        return self.plan.read(self.events)

    @property
    def code(self) -> Code:
        """The decoded spike list."""
        return self.reading.code

    @cached_property
    def verdict(self) -> Verdict:
        """The verifier's answers."""
        return judge(self.plan, self.events, self.code, self.details.get("failures", ()))

    def report(self) -> dict[str, Any]:
        """Everything as JSON data: the content of `report.json`."""
        forecast = Forecast(self.backend, self.plan, self.details).report()
        what_ran = {"backend": self.backend, "engine": self.engine, "ran_on": self.ran_on}
        forecast.pop("failures", None)
        task = self.task
        signed, levels = not task.dictionary.nonnegative, 2**self.plan.amplitude_bits
        rate = bit_rate(self.code, task.signals, signed=signed, levels=levels)
        return what_ran | self.verdict.report() | forecast | {"bit_rate": rate.to_json()}

    def to_neo(self) -> list[Any]:
        """One Neo `SpikeTrain` for each output neuron, in ms."""
        return to_neo(self.events, self.plan.n_outputs, self.plan.duration_ms)

    def save(self, folder: PathLike, *, overwrite: bool = False) -> Path:
        """Write the run folder, whole or not at all, and return its path."""
        return save_run(self, folder, overwrite)

    def __repr__(self) -> str:
        return f"Run({self.backend} {self.engine}, {self.verdict!r})"

    def _repr_html_(self) -> str:
        from ..report import render_html

        return render_html(self)
