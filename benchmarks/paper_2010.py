"""Perrinet 2010: residual against spikes for SparseNet, AMP and aSSC, exact and rank-quantised.

16×16 patches and 324 signed atoms, learned on the bundled training photographs and measured on the
held-out ones. About two minutes of one core for each seed. Writes docs/figures/paper-2010.png.

Residuals are taken on 2,048 held-out patches, over seeds 0 to 2. Where the method departs from the paper:

- The images are not Olshausen and Field's. Patches are scaled to unit length, so the decoders know each
  patch's norm, as they do on hardware. Both decoders are fitted on 32,768 training patches.
- All three schemes share the loop of `learn`, for 2,048 batches of 100. The paper takes 20,000 plain
  gradient steps.
- AMP and aSSC learn at 32 spikes, not down to an energy threshold. SparseNet takes 25 conjugate-gradient
  steps, and its variance rule acts on gains, not on the atoms' lengths. As in the paper, its own coder keeps
  the largest coefficients and refits them.
- The paper says that an atom is chosen at most once. Matching Pursuit can choose it again, and the
  amplitudes then add.

The usage entropies that are printed show that aSSC's more even use holds only on its training photographs.
"""

import numpy as np
from common import FIGURES
from learning_common import experiment_parser, learn_kept, print_table, spread
from matplotlib.figure import Figure

from neuromatch import Dictionary, encode
from neuromatch.learning import encode_comp, residual_energy, usage_entropy
from neuromatch.lookup import QuantileDecoder, RankLUT
from neuromatch.signals import Preprocessing, held_out_photographs, sample_patches, training_photographs

SPIKES = (2, 4, 8, 16, 32)
SETTINGS = {"n_spikes": SPIKES[-1], "n_batches": 2048, "batch_size": 100}
SCHEMES = {
    "SparseNet": {"coder": "sparsenet", "homeostasis": "ols", "coder_options": {"n_iterations": 25}},
    "AMP": {"homeostasis": "none"},
    "aSSC": {"homeostasis": "heh"},
}
READINGS = ("own coder", "MP, exact", "MP, quantile decoder", "MP, rank LUT", "OOMP")


def unit_patches(images: dict, n: int) -> np.ndarray:
    patches = sample_patches(images, Preprocessing(16), n, 1000, oversample=2)
    return patches / np.linalg.norm(patches, axis=1, keepdims=True)


def measure(name: str, learned: Dictionary, training: np.ndarray, held_out: np.ndarray) -> dict:
    """Return the residual at each of SPIKES for each reading. Decoders are fitted on training patches."""
    bare = Dictionary(learned.atoms)  # no gains: the paper compares the atoms under one coder
    calibration, code = (encode(patches, bare, SPIKES[-1]) for patches in (training, held_out))
    lists = {
        "own coder": encode_comp(held_out, learned) if name == "aSSC" else code,
        "MP, exact": code,
        "MP, quantile decoder": QuantileDecoder.fit(calibration).decode(code),
        "MP, rank LUT": RankLUT.fit(calibration).decode(code),
    }
    codes = {reading: [whole.prefix(k) for k in SPIKES] for reading, whole in lists.items()}
    codes["OOMP"] = [encode(held_out, bare, k, "oomp") for k in SPIKES]
    if name == "SparseNet":
        codes["own coder"] = [encode(held_out, learned, k, "sparsenet") for k in SPIKES]
    residuals = {
        key: [residual_energy(held_out, bare.atoms, each) for each in codes[key]] for key in READINGS
    }
    return residuals | {"entropy": [usage_entropy(calibration), usage_entropy(code)]}


def draw(results: dict) -> None:
    figure = Figure(figsize=(10, 3.3), layout="constrained")
    for axes, reading in zip(figure.subplots(1, 3, sharey=True), READINGS, strict=False):
        for name, runs in results.items():
            curves = np.array([run[reading] for run in runs])
            axes.errorbar(
                SPIKES, curves.mean(axis=0), curves.std(axis=0), marker=".", linewidth=1, label=name
            )
        axes.set(title=reading, xlabel="spikes", ylim=(0.1, 0.7))
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("residual energy / signal energy")
    figure.axes[0].legend(frameon=False)
    figure.savefig(FIGURES / "paper-2010.png", dpi=110)


def main() -> None:
    options = experiment_parser(__doc__).parse_args()
    training, held_out = (
        unit_patches(training_photographs(), 32_768),
        unit_patches(held_out_photographs(), 2048),
    )
    results = {name: [] for name in SCHEMES}
    for seed in range(options.seeds):
        for name, scheme in SCHEMES.items():
            learned = learn_kept(options.checkpoints, f"2010-{name}", None, seed, **SETTINGS, **scheme)
            results[name].append(measure(name, learned, training, held_out))
            print(f"seed {seed}, {name}: {np.round(results[name][-1]['MP, exact'], 3)}", flush=True)

    def cells(name: str, key: str, digits: int) -> list[str]:
        return [spread(column, digits) for column in zip(*(run[key] for run in results[name]), strict=True)]

    rows = [[reading, name, *cells(name, reading, 3)] for reading in READINGS for name in SCHEMES]
    print_table(["coded by", "dictionary", *(f"{k} spikes" for k in SPIKES)], rows)
    rows = [[name, *cells(name, "entropy", 4)] for name in SCHEMES]
    print_table(["dictionary", "usage entropy under MP, training", "held out"], rows)
    draw(results)


if __name__ == "__main__":
    main()
