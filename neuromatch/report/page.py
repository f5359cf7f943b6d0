"""The report of a run: what it says, in the order that it says it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..base.labels import counted
from ..base.types import PathLike
from ..circuits.race.plan import RacePlan
from ..drawing.canvas import WIDTH, png
from ..drawing.markup import Markup, bullets, image, styled, table, tag
from .losses import draw_budget, draw_residual
from .race import draw_build_up, draw_race, draw_raster, featured_signal, shown_rounds
from .reconstruction import Comparison
from .resources import cards
from .result import Result

# Keys of report.json that have a place of their own on the page; the rest are listed as resources.
_SHOWN_ELSEWHERE = {
    "amplitude", "atoms", "backend", "bit_rate", "dictionary", "divergence", "engine", "error_budget_db",
    "failures", "format_version", "hardware", "identical", "input", "loss_db", "n_spikes", "neuromatch",
    "notes", "passed", "predicted_loss_db", "quality", "ran_on", "reference", "run_id", "signals",
    "tolerance", "highlights", "exceptions", "lost_signals", "spending", "layers", "read", "circuit",
}  # fmt: skip
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_LADDER_RACE = (
    "Each match cell's voltage holds one atom's correlation with the residual. In every round the clock "
    "walks down a ladder of levels (top), so the largest correlation is the first to fire. Which neuron "
    "fires (bottom) names the atom and its sign; {amplitude}. The winner is then subtracted from all other "
    "cells, and the next round begins."
)
_AMPLITUDES = {"latency": "when it fires gives the amplitude", "rank": "its rank alone gives the amplitude"}
_DECODED_RACE = (
    "In every round, the neuron with the largest correlation should be the first to fire. Dots are the "
    "spikes decoded from this run; rings are what exact arithmetic would have chosen on the same residual."
)


def render_html(run: Result) -> str:
    """The report as one HTML element, whose style applies to nothing outside it."""
    return _Page(run).body()


def write_report(run: Result, folder: PathLike) -> Path:
    """Write the self-contained `report.html` into `folder`, and its figures into `figures/` there."""
    page = _Page(run)
    head = tag(
        "head",
        Markup(
            '<meta charset="utf-8">\n<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        ),
        Markup(f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'),
        tag("title", f"{page.outcome}: {page.title}"),
    )
    document = tag("html", head, tag("body", page.body(), style="margin: 0"), lang="en")
    figures, path = Path(folder) / "figures", Path(folder) / "report.html"
    figures.mkdir(parents=True, exist_ok=True)
    for name, content in page.figures.items():
        (figures / f"{name}.png").write_bytes(content)
    path.write_text(f"<!DOCTYPE html>\n{document}", encoding="utf-8", errors="replace")
    return path


class _Page:
    def __init__(self, run: Result) -> None:
        self.run, self.verdict, self.report = run, run.verdict, run.report()
        self.comparison = Comparison.of(run)
        self.outcome = "Verified" if self.verdict.passed else "Failed"
        self.title = f"{run.task.signals.name} on {run.backend} ({run.engine})"
        self.figures: dict[str, bytes] = {}

    def body(self) -> Markup:
        pictures, race = self._reconstruction(), self._race()
        return styled(
            *self._summary(),
            *(pictures + race if self.verdict.divergence is None else race + pictures),
            *self._checks(),
            *self._losses(),
            tag("h2", "Resources"),
            cards({key: value for key, value in self.report.items() if key not in _SHOWN_ELSEWHERE}),
            kind="" if self.verdict.passed else "failed",
        )

    def _figure(
        self,
        name: str,
        description: str,
        draw: Callable[..., None],
        size: tuple[float, float],
        *arguments: Any,
    ) -> Markup:
        self.figures[name] = png(draw, size, *arguments)
        return image(self.figures[name], description)

    def _summary(self) -> list[Markup | None]:
        run, task, verdict = self.run, self.run.task, self.verdict
        per_signal, per_pixel = (self.report["bit_rate"][f"bits_per_{unit}"] for unit in ("signal", "pixel"))
        tiles = [
            (f"{verdict.quality.choice_ratio:.1%}", "of the best correlation is reached by the chosen atoms")
            if task.hardware.analog
            else (
                f"{verdict.identical:,} of {verdict.signals:,}",
                f"signals identical to {verdict.reference}",
            ),
            (
                f"{verdict.loss_db:.3f} dB",
                f"loss against float MP; tolerance {verdict.tolerance.max_loss_db:g} dB",
            ),
            (self.comparison.psnr(self.comparison.versions[2]), "PSNR of the decoded picture below")
            if task.signals.layouts
            else (f"{verdict.quality.residual[-1]:.1%}", "of a signal's energy is left, on average"),
            (f"{per_signal:,.0f} bits", "per signal, side information included")
            if per_pixel is None
            else (f"{per_pixel:.2f} bits", "per pixel, side information included"),
        ]
        job = (
            f"{counted(len(task.signals), 'signal')}, {counted(task.n_spikes, 'spike')} each, "
            f"{task.settings.amplitude} amplitudes. Dictionary {task.dictionary.name} "
            f"({counted(task.dictionary.atoms.shape[0], 'atom')}); hardware description {task.hardware.name}."
        )
        boxes = (
            tag("div", tag("strong", big), tag("span", small, kind="muted"), kind="tile")
            for big, small in tiles
        )
        return [
            tag("p", f"neuromatch {self.report['neuromatch']} · {run.plan.run_id}", kind="muted"),
            tag("h1", self.title),
            tag(
                "div",
                tag("strong", self.outcome),
                bullets(verdict.failures),
                tag("p", run.ran_on),
                tag("p", job, kind="muted"),
                kind="verdict",
            ),
            tag("div", *boxes, kind="tiles"),
            bullets(self.report["notes"], "muted"),
        ]

    def _reconstruction(self) -> list[Markup | None]:
        shown, total = len(self.comparison.signals), len(self.run.task.signals)
        if self.comparison.signals.layouts:
            note = "Both reconstructions use the same side information, which without any spike gives "
            note += f"{self.comparison.psnr(self.comparison.without_spikes())}."
            part = f" Shown: {shown:,} of the input's {total:,} patches."
        else:
            note, part = (
                "The input is repeated in grey behind each.",
                f" These are the first {shown} of {total:,}.",
            )
        description = "The input, float MP's reconstruction and this run's"
        return [
            tag("h2", "Reconstruction"),
            self._figure(
                "reconstruction", description, self.comparison.draw, (WIDTH, self.comparison.height)
            ),
            tag("p", note + (part if shown < total else ""), kind="muted"),
        ]

    def _race(self) -> list[Markup | None]:
        run, signal, divergence = self.run, featured_signal(self.run), self.verdict.divergence
        story = _LADDER_RACE.format(amplitude=_AMPLITUDES[run.task.settings.amplitude])
        parts: list[Markup | None] = [tag("h2", "The race" if divergence is None else "First divergence")]
        if divergence is not None:
            spikes = (
                ("Expected", divergence.expected_neuron, divergence.expected_time_ms),
                ("Found", divergence.observed_neuron, divergence.observed_time_ms),
            )
            rows = [
                (name, "none", "") if at is None else (name, cell, f"{at:.12g}") for name, cell, at in spikes
            ]
            where = f"Signal {divergence.signal}, rank {divergence.rank}: {divergence.kind}"
            parts.append(table((where, "Neuron", "Time (ms)"), rows))
        parts += [
            self._figure("race", f"The spikes of signal {signal}", draw_race, (WIDTH, 4.0), run, signal),
            tag("p", story if isinstance(run.plan, RacePlan) else _DECODED_RACE),
        ]
        signals, rounds = run.task.signals, shown_rounds(run)
        if signals.layouts and signals.preprocessing and signal < len(signals):
            size = (WIDTH, 0.3 + 2 * min(0.6, 0.915 * WIDTH / (len(rounds) + 1)))
            side, description = signals.preprocessing.patch_size, "Each spike's atom, and their sum so far"
            parts.append(self._figure("build-up", description, draw_build_up, size, run, signal, side))
        return [*parts, self._figure("raster", "The first output events", draw_raster, (WIDTH, 1.9), run)]

    def _checks(self) -> list[Markup]:
        verdict, quality, tolerance = self.verdict, self.verdict.quality, self.verdict.tolerance
        identical = "" if self.run.task.hardware.analog else "all"
        rows = [
            (
                "Identical?",
                f"Signals identical to {verdict.reference}",
                f"{verdict.identical:,}",
                identical,
            ),
            (
                "Greedy?",
                "Chosen correlation over the best available",
                f"{quality.choice_ratio:.1%}",
                f"at least {tolerance.min_choice_ratio:.0%}",
            ),
            (
                "",
                "Amplitude error",
                f"{quality.amplitude_error:.1%}",
                f"at most {tolerance.max_amplitude_error:.0%}",
            ),
            (
                "As good?",
                "Loss against float MP",
                f"{verdict.loss_db:.3f} dB",
                f"at most {tolerance.max_loss_db:g} dB",
            ),
            ("", "Same first spike as float MP", f"{quality.first_spike_agreement:.1%}", ""),
            ("", "Overlap with float MP's atoms", f"{quality.support_overlap:.1%}", ""),
        ]
        note = (
            "All are worked out from the events alone. Matching Pursuit is chaotic in its later choices, "
            "so equally good codes overlap only in part. Differences below "
            f"{tolerance.negligible_energy:.1%} of a signal's energy do not fail a run."
        )
        return [
            tag("h2", "Verification"),
            table(("Question", "Measure", "Result", "Tolerance"), rows),
            tag("p", note, kind="muted"),
        ]

    def _losses(self) -> list[Markup]:
        quality, size = self.verdict.quality, (WIDTH / 2, 2.9)
        residual = tag(
            "div",
            tag("h3", "Residual against spikes"),
            self._figure("residual", "Energy left after each spike", draw_residual, size, quality),
            tag(
                "p",
                "The share of a signal's energy left, averaged over non-zero signals.",
                kind="muted",
            ),
        )
        budget = tag(
            "div",
            tag("h3", "Error budget"),
            self._figure(
                "budget",
                "What each step costs",
                draw_budget,
                size,
                self.report["error_budget_db"],
                quality.loss_db,
            ),
            tag(
                "p",
                "What each step adds to the loss. On few signals, a step can come out negative.",
                kind="muted",
            ),
        )
        return [tag("h2", "Where the loss comes from"), tag("div", residual, budget, kind="pair")]
