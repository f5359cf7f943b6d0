"""Perrinet 2019 at its size: 21×21 patches, 676 atoms, 21 spikes, five homeostasis rules.

Learns on six of the eight reference scenes, which come from the paper's image set, and holds two out.
About a minute of one core for each rule and seed. Writes docs/figures/paper-2019.png.

The paper defines F in bits (eq. 6; `neuromatch.learning.cost_f`). The author's code,
bicv/SparseHebbianLearning, plots something else, and to be comparable so does this script:

    F = |residual| / |signals|  +  0.0005 × table distance

The error is a ratio of norms, taken with homeostasis off, which is plain Matching Pursuit. The table distance
sums, over atoms and 128 amplitudes, how far each atom's cumulative distribution is from the mean one. It is
taken with homeostasis on: the atoms are frozen while the rule adapts to those patches. Sampling noise adds
to it. W is the paper's own Wasserstein term. The published values were taken on training patches.

Patches are masked, spikes are non-negative, and learning takes 4,096 batches of 256. Each measurement takes
65,536 fresh patches, the eighth with most contrast. Where the method departs from the paper:

- The optimiser is that of `learn`. Patches keep their relative contrast (`unit_length=False`).
- A signal gets exactly 21 selections, and an atom may repeat. The paper goes on until 21 distinct atoms
  are active.
- Each step subtracts the new increment only. Algorithm 1 as printed subtracts the accumulated coefficient,
  which is wrong for a repeated atom.
- OLS compounds its gain as in eq. 8, but with a negative exponent: a gain on selection must fall as
  variance rises.
- HAP and EMP aim at the measured mean probability, not at spikes / atoms, and HAP's gain is bounded.
- All rules take full pursuit steps. The author's code shortens them to 0.95 for HEH alone.
"""

import numpy as np
from common import FIGURES, require_data
from learning_common import experiment_parser, learn_kept, print_table, spread
from matplotlib.figure import Figure

from neuromatch import Code
from neuromatch.coding import Coder
from neuromatch.learning import EMP, HAP, HEH, OLS, Homeostasis, usage, usage_entropy, wasserstein_spread
from neuromatch.signals import Preprocessing, read_images, sample_patches

RULES = {"None": Homeostasis(), "OLS": OLS(), "EMP": EMP(), "HAP": HAP(), "HEH": HEH()}
PUBLISHED_F = {"None": 0.523, "OLS": 0.524, "EMP": 0.520, "HAP": 0.510, "HEH": 0.500}
PATCHES, BATCH, SPIKES, CONTRAST = 65_536, 256, 21, 8
SETTINGS = {
    "patch_size": 21,
    "mask": True,
    "n_atoms": 676,
    "n_spikes": SPIKES,
    "nonnegative": True,
    "unit_length": False,
    "n_patches": PATCHES,
    "oversample": CONTRAST,
}
PURSUIT = Coder("mp", SPIKES, nonnegative=True)


def table_distance(code: Code) -> float:
    """The published stand-in for W: 128-point cumulative tables of 1 - exp(-a/3), from their mean."""
    fired = code.atoms >= 0
    points = np.minimum(127 * (1 - np.exp(-code.coefficients[fired] / 3)), 127).astype(int)
    counts = np.zeros((code.n_atoms, 128))
    np.add.at(counts, (code.atoms[fired], points), 1 / len(code.atoms))
    tails = np.cumsum(counts[:, ::-1], axis=1)
    return float(np.abs(tails - tails.mean(axis=0)).sum())


def code_with_rule(patches: np.ndarray, atoms: np.ndarray, rule: Homeostasis, scale: float) -> Code:
    """Code with the atoms frozen and the homeostasis running; two passes let it settle first."""
    memory = rule.start(len(atoms), SPIKES)
    for _ in range(3 if rule != Homeostasis() else 1):
        codes = []
        for batch in np.split(patches / np.float32(scale), len(patches) // BATCH):
            codes.append(rule.encode(PURSUIT, batch, atoms, memory))
            memory = rule.update(memory, codes[-1])
    chosen, coefficients = np.vstack([c.atoms for c in codes]), np.vstack([c.coefficients for c in codes])
    return Code(chosen, scale * coefficients, len(atoms))


def measure(patches: np.ndarray, dictionary, rule: Homeostasis) -> dict[str, float | np.ndarray]:
    """As published, F adds the error with homeostasis off to the table distance with it on."""
    atoms = dictionary.atoms.astype(np.float32)
    off = PURSUIT(patches, atoms)
    on = code_with_rule(patches, atoms, rule, dictionary.metadata["learning"]["scale"])
    energy = np.sum(np.square(patches), dtype=float)
    # Each step of a pursuit takes its coefficient's square out of the residual.
    error_off, error_on = (np.sqrt(1 - np.sum(c.coefficients**2, dtype=float) / energy) for c in (off, on))
    distance = table_distance(on)
    return {
        "F": error_off + 0.0005 * distance,
        "error, off": error_off,
        "error, on": error_on,
        "table distance": distance,
        "W": wasserstein_spread(Code(on.atoms[-16_384:], on.coefficients[-16_384:], on.n_atoms)),
        "entropy, on": usage_entropy(on),
        "entropy, off": usage_entropy(off),
        "usage": np.sort(usage(on))[::-1],
    }


def draw(results: dict) -> None:
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    cost, use = figure.subplots(1, 2)
    cost.plot(list(PUBLISHED_F), list(PUBLISHED_F.values()), "k_", markersize=22, label="published")
    for split, marker in (("training", "o"), ("held out", "x")):
        points = [(name, run["F"]) for name in RULES for run in results[split, name]]
        cost.plot(*zip(*points, strict=True), marker, color="dimgrey", markersize=4, label=f"ours, {split}")
    for name in RULES:
        use.plot(np.mean([run["usage"] for run in results["held out", name]], axis=0), label=name)
    cost.set(ylabel="F", ylim=(0.49, 0.69))
    use.set(xlabel="atoms, most used first", ylabel="spikes per held-out patch", yscale="log")
    for axes in (cost, use):
        axes.legend(loc="upper right")
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(FIGURES / "paper-2019.png", dpi=110)


def main() -> None:
    options = experiment_parser(__doc__).parse_args()
    scenes = list(read_images(require_data(options.data) / "scenes").values())
    images = {"training": scenes[:6], "held out": scenes[6:]}
    steps = Preprocessing(21, mask=True)
    patches = {
        split: sample_patches(own, steps, PATCHES, 1000, oversample=CONTRAST).astype(np.float32)
        for split, own in images.items()
    }
    results = {(split, name): [] for split in images for name in RULES}
    for seed in range(options.seeds):
        for name, rule in RULES.items():
            dictionary = learn_kept(
                options.checkpoints, f"2019-{name}", images["training"], seed, homeostasis=rule, **SETTINGS
            )
            for split in images:
                results[split, name].append(measure(patches[split], dictionary, rule))
                print(f"seed {seed}, {name}, {split}: F {results[split, name][-1]['F']:.4f}", flush=True)
    digits = {"F": 4, "error, off": 4, "error, on": 4, "table distance": 1, "W": 2, "entropy, on": 4}
    digits["entropy, off"] = 4
    for split in images:
        rows = [
            [name, f"{PUBLISHED_F[name]:.3f}"]
            + [spread([run[key] for run in results[split, name]], n) for key, n in digits.items()]
            for name in RULES
        ]
        print_table([split, "published F", *digits], rows)
    draw(results)


if __name__ == "__main__":
    main()
