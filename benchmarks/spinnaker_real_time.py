"""The real-time model against instruction counts from the firmware, on the default network.

It runs the two hardest patches of the default photograph: the one with the most input spikes, and the one
with the most ties. Counts do not depend on the host. It takes a few minutes.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
from common import FIGURES, check

import neuromatch
from neuromatch.circuits.race.reference import integer_race
from neuromatch_backends.spinnaker.chip import chip_of
from neuromatch_backends.spinnaker.engines import run_firmware
from neuromatch_backends.spinnaker.planning.division import divide


def draw(counts: dict[str, np.ndarray], bounds: dict[str, int], available: float) -> None:
    figure, panels = plt.subplots(2, 1, sharex=True, figsize=(8, 4.4), layout="constrained")
    for axes, name in zip(panels, ("match", "winner"), strict=True):
        axes.plot(counts[name].max(axis=0) / 1000, linewidth=0.5, label="counted, busiest core")
        axes.axhline(bounds[name] / 1000, color="C1", linestyle="--", label="the model's bound")
        axes.axhline(available / 1000, color="black", label="1 ms at 2 cycles per instruction")
        axes.set(title=name, ylim=(0, 1.1 * available / 1000), xlim=(0, counts[name].shape[1]))
    panels[-1].set_xlabel("tick (the patch with the most input spikes, then the one with the most ties)")
    figure.supylabel("thousand instructions in a tick", fontsize="medium")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(FIGURES / "spinnaker-real-time.png", dpi=110)


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--figure", action="store_true", help="redraw the figure in docs/")
    figure = arguments.parse_args().figure

    whole = neuromatch.plan(resources=False).plan
    ties = [integer_race(whole.program, counts[None]).most_ties for counts in whole.counts]
    hardest = [np.abs(whole.counts).sum(axis=1).argmax(), np.argmax(ties)]
    plan = neuromatch.plan(whole.task.signals.values[hardest], resources=False).plan
    chip = chip_of(plan.task.hardware)
    division = divide(plan, chip)
    outcome, arrays = run_firmware(plan, count_instructions=True)
    counts = {name: arrays[f"instructions.{name}_0"] for name in division.loads}
    bounds = {name: load.instructions for name, load in division.loads.items()}

    print(f"{plan.compare(outcome.events).identical} of 2 signals identical; {max(ties)} ties at most")
    print(f"{'population':<12}{'cores':>6}{'cells/core':>12}{'model':>10}{'counted':>10}")
    for name, load in division.loads.items():
        print(
            f"{name:<12}{load.cores:>6}{load.neurons_per_core:>12}{bounds[name]:>10,}{counts[name].max():>10,}"
        )
    modelled = 2 * sum(load.instructions_per_signal for load in division.loads.values())
    counted = sum(count.sum() for count in counts.values())
    print(f"all instructions, which set the energy: {modelled:,.0f} modelled, {counted:,} counted")
    busiest = max(count.max() for count in counts.values())
    print(f"the busiest tick fits 1 ms up to {1000 * chip.clock_mhz / busiest:.2f} cycles per instruction")
    check("counted / model, worst", max(counts[name].max() / bounds[name] for name in bounds), at_most=1)
    check("time_scale_factor", whole.findings["real_time"]["time_scale_factor"], at_most=1)
    check("longest input queue", outcome.details["provenance"]["longest_input_queue"], at_most=255)
    if figure:
        draw(counts, bounds, chip.instructions_per_ms)


if __name__ == "__main__":
    main()
