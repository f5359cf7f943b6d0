"""The files that the manual's examples name, made small so that the examples run quickly."""

import numpy as np
import soundfile
from PIL import Image
from problems import random_atoms
from skimage import data


def write_examples(folder):
    rng = np.random.default_rng(0)
    Image.fromarray(data.coffee()).resize((192, 128)).save(folder / "photo.jpg")

    time = np.arange(8000) / 16_000
    voice = sum(np.sin(2 * np.pi * 140 * n * time * (1 + 0.2 * time)) / n for n in range(1, 12))
    loudness = 0.3 * np.sin(2 * np.pi * time) ** 2
    soundfile.write(folder / "speech.wav", loudness * voice + rng.normal(0, 0.01, len(time)), 16_000)

    time = np.arange(7200) / 360
    phase = time % 0.8
    beat = np.exp(-(((phase - 0.2) / 0.012) ** 2)) + 0.25 * np.exp(-(((phase - 0.45) / 0.05) ** 2))
    table = np.c_[time, beat + rng.normal(0, 0.02, len(time))]
    np.savetxt(folder / "ecg.csv", table, "%.4f", ",", header="time_s,mV", comments="")

    np.savetxt(folder / "table.csv", rng.normal(size=(40, 16)), "%.4f", ",")
    np.save(folder / "atoms.npy", random_atoms(32, 16))
