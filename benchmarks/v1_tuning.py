"""Mineault's essay: learn a LASSO dictionary, then probe the thresholding network's neurons over time.

The network is a <- shrink(a + step × (x - a @ atoms) @ atoms.T, step × penalty), where the step is 1 over the
largest eigenvalue of the Gram matrix. Our squared error carries a factor of 1/2, so the essay's beta is twice
the penalty, which is 0.15 on whitened patches of unit length. The atoms follow the Hebbian step of `learn`,
not the exact least-squares update of the code that the essay points to. It takes about 4 minutes.

Per seed, the first 60 cells are probed whose Gabor fit lies inside the patch, explains 70% of the atom and
has more than 0.1 cycles per pixel. Stimuli are made from that fit, and scaled to drive the cell by 1 against
a threshold of 0.3.

- End-stopping is the share of the response to the best bar that is lost with the longest. A short atom, or
  stub, has an envelope whose standard deviation along its stripes is under 3 pixels.
- Suppression is the share of the response to the preferred grating that an orthogonal one takes away. It is
  averaged over the mask's phase, which cancels the mask's linear effect.
- Bandwidth is the area under the orientation curve over its peak.
"""

import argparse
from itertools import islice

import matplotlib.pyplot as plt
import numpy as np
from common import FIGURES
from trials import print_row

from neuromatch.coding import encode
from neuromatch.dictionaries.dictionary import Dictionary
from neuromatch.learning import fit_gabor, learn, measure_tuning, residual_energy
from neuromatch.learning.picture import mosaic
from neuromatch.signals import held_out_photographs, sample_patches, training_photographs

SIZE, N_ATOMS, PENALTY, N_STEPS = 12, 576, 0.15, 300
STUB_LENGTH = 3
SHOWN_STEPS = (1, 10, 30, N_STEPS)


def train(seed):
    return learn(
        patch_size=SIZE,
        n_atoms=N_ATOMS,
        coder="fista",
        coder_options={"penalty": PENALTY, "tolerance": 3e-3},
        homeostasis="none",
        n_batches=500,
        learning_rate=0.4,
        seed=seed,
    )


def lasso_scores(signals, dictionary):
    code = encode(signals, dictionary, method="fista", penalty=PENALTY, tolerance=1e-4)
    residual = residual_energy(signals, dictionary.atoms, code)
    cost = residual / 2 + PENALTY * np.abs(code.coefficients).sum(axis=1).mean()
    return {
        "LASSO cost": cost,
        "residual energy": residual,
        "active atoms": np.sum(code.atoms >= 0) / len(signals),
    }


def probe(dictionary, n_cells):
    """Tuning of the first cells that are band-pass Gabors. The selection never sees a response."""
    fits = enumerate(map(fit_gabor, dictionary.atoms))
    good = (atom for atom, fit in fits if fit.is_measurable and fit.error < 0.3 and fit.frequency > 0.1)
    return [measure_tuning(dictionary, atom, n_steps=N_STEPS, penalty=0.3) for atom in islice(good, n_cells)]


def stubs(tunings, wanted=True):
    return [tuning for tuning in tunings if (tuning.gabor.length < STUB_LENGTH) == wanted]


def indices(tunings):
    """Name -> (cells, steps)."""
    with np.errstate(divide="ignore", invalid="ignore"):
        strong_mask = [1 - tuning.to_mask[:, -1] / tuning.to_mask[:, 0] for tuning in tunings]
    named = {
        "end-stopping, stubs": [tuning.end_stopping for tuning in stubs(tunings)],
        "end-stopping, elongated": [tuning.end_stopping for tuning in stubs(tunings, False)],
        "suppression, equal mask": [tuning.cross_suppression for tuning in tunings],
        "suppression, 4× mask": strong_mask,
        "bandwidth": [tuning.bandwidth for tuning in tunings],
    }
    return {name: np.array(index)[np.isfinite(index).all(axis=1)] for name, index in named.items()}


def summarise(index):
    first, last = index[:, 0], index[:, -1]
    return {
        "cells": len(index),
        "first step": np.median(first),
        "last": np.median(last),
        "share that rise": np.mean(last > first),
    }


def draw(dictionary, tunings):
    figure, panels = plt.subplot_mosaic("aabcd;aaefg", figsize=(13, 5), layout="constrained")
    panels["a"].imshow(
        mosaic(dictionary.atoms[:100].reshape(-1, SIZE, SIZE)), cmap="gray", interpolation="nearest"
    )
    panels["a"].set_title(f"100 of {N_ATOMS} atoms")
    panels["a"].axis("off")
    curves = {
        "b": (
            tunings[0].lengths,
            [tuning.to_length for tuning in stubs(tunings)],
            "bar length (pixels), stubs",
        ),
        "c": (
            tunings[0].mask_contrasts,
            [tuning.to_mask for tuning in tunings],
            "relative contrast of the mask",
        ),
        "d": (np.degrees(tunings[0].turns), [tuning.to_turn for tuning in tunings], "orientation (degrees)"),
    }
    for key, (stimuli, responses, xlabel) in curves.items():
        for step, colour in zip(SHOWN_STEPS, plt.cm.viridis([0.85, 0.6, 0.3, 0]), strict=True):
            mean = np.mean(responses, axis=0)[step - 1]
            panels[key].plot(stimuli, mean / mean.max(), color=colour, label=f"step {step}")
        panels[key].set(xlabel=xlabel, ylim=(0, 1.05))
    panels["b"].set_ylabel("mean response / its peak")
    panels["c"].legend(frameon=False)
    steps = np.arange(1, N_STEPS + 1)
    for key, (name, index) in zip("eeffg", indices(tunings).items(), strict=True):
        ylabel, _, group = name.partition(", ")
        low, median, high = np.percentile(index, [25, 50, 75], axis=0)
        panels[key].fill_between(steps, low, high, alpha=0.25, linewidth=0)
        panels[key].plot(steps, median, label=group)
        panels[key].set(xscale="log", xlabel="step", ylabel=ylabel if group else "bandwidth (degrees)")
        if group:
            panels[key].legend(frameon=False, loc="upper left")
    figure.savefig(FIGURES / "v1-tuning.png", dpi=90)


def main():
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--seeds", type=int, default=3)
    arguments.add_argument("--cells", type=int, default=60)
    options = arguments.parse_args()
    seeds = range(options.seeds)
    dictionaries = [train(seed) for seed in seeds]
    steps = dictionaries[0].preprocessing
    held_out = sample_patches(held_out_photographs(), steps, 2000, 0, oversample=2)
    held_out /= np.linalg.norm(held_out, axis=1, keepdims=True)
    unlearned = [
        Dictionary(sample_patches(training_photographs(), steps, N_ATOMS, seed, oversample=2))
        for seed in seeds
    ]
    print("On held-out photographs; mean ± sd over seeds")
    print_row("learned atoms", [lasso_scores(held_out, dictionary) for dictionary in dictionaries])
    print_row("patches as atoms", [lasso_scores(held_out, dictionary) for dictionary in unlearned])
    tunings = [probe(dictionary, options.cells) for dictionary in dictionaries]
    measured = [indices(cells) for cells in tunings]
    print("Median over the cells that respond; mean ± sd over seeds")
    for name in measured[0]:
        print_row(name, [summarise(trial[name]) for trial in measured])
    draw(dictionaries[0], [tuning for cells in tunings for tuning in cells])


if __name__ == "__main__":
    main()
