"""Plans and verdicts as terminal text."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from ..base.labels import figure_of, label_of
from .console import say

if TYPE_CHECKING:
    from ..deployment.run import Run


def print_json(report: dict[str, Any]) -> None:
    """Print a report as it stands in report.json."""
    from ..deployment.folder import as_json

    print(as_json(report))


def print_plan(report: dict[str, Any]) -> None:
    """Print every section of a forecast."""
    say(_job(report))
    for name, section in report.items():
        if isinstance(section, dict) and name != "tolerance":
            say(f"\n{name[0].upper()}{label_of(name)[1:]}", "bold")
            for key, value in section.items():
                say(f"  {label_of(key):<34} {f'{value:+.3f}' if name.endswith('_db') else figure_of(value)}")
    say("")
    _print_notes(report)
    loss, most = report["predicted_loss_db"], report["tolerance"]["max_loss_db"]
    say(
        f"It fits {report['hardware']}. Predicted loss {loss:.3f} dB against float MP; "
        f"{figure_of(report['network']['ms_per_signal'])} ms of model time per signal. Nothing was run.",
        "bold green" if loss <= most else "bold yellow",
    )
    if loss > most:
        say(f"That is above the tolerance of {most:.3g} dB, so verification may fail.", "bold yellow")


def conclude(run: "Run", folder: Path | None, as_json: bool) -> None:
    """Print the verdict, and exit with status 1 if it is a failure."""
    if as_json:
        print_json(run.report())
    else:
        _print_verdict(run.report(), folder)
    if not run.verdict.passed:
        raise typer.Exit(1)


def _print_verdict(report: dict[str, Any], folder: Path | None) -> None:
    quality, tolerance, network = report["quality"], report["tolerance"], report["network"]
    say(_job(report))
    say(report["ran_on"], "yellow")
    rows = {
        "identical": f"{report['identical']:,} of {report['signals']:,} signals to {report['reference']}",
        "greedy": f"choices reach {quality['choice_ratio']:.1%} of the best correlation; "
        f"amplitudes are off by {quality['amplitude_error']:.1%}",
        "as good": f"loss {report['loss_db']:.3f} dB against float MP "
        f"(tolerance {tolerance['max_loss_db']:.3g}); "
        f"first spike {quality['first_spike_agreement']:.0%}, support {quality['support_overlap']:.0%}",
        "network": f"{network['neurons']:,} neurons, {network['synapses']:,} synapses, "
        f"{figure_of(network['ms_per_signal'])} ms of model time per signal",
    }
    if resources := report.get("resources"):
        rows["resources"] = ", ".join(
            f"{label_of(key)} {figure_of(value)}" for key, value in resources.items()
        )
    for label, text in rows.items():
        say(f"  {label:<10} {text}")
    _print_notes(report)
    for failure in report["failures"]:
        say(failure, "red")
    where = f" Report: {folder / 'report.html'}" if folder else ""
    say(*((f"VERIFIED.{where}", "bold green") if report["passed"] else (f"FAILED.{where}", "bold red")))


def _print_notes(report: dict[str, Any]) -> None:
    for note in report["notes"]:
        say(f"note: {note}", "dim")


def _job(report: dict[str, Any]) -> str:
    hardware = "" if report["hardware"] == report["backend"] else f" ({report['hardware']})"
    return (
        f"{report['input']}: {report['signals']:,} signals, {report['n_spikes']} spikes each, "
        f"{report['atoms']:,} atoms ({report['dictionary']}), {report['amplitude']} amplitudes, "
        f"on {report['backend']}{hardware}"
    )
