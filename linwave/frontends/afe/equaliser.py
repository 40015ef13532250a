"""Blind equalisation: learn, frame by frame, the cepstral bias that makes the long-term spectrum flat."""

import numpy as np

from linwave.util.compiled import kernel

# C1 to C12 of a flat power spectrum.
FLAT = np.array([
    -6.618909, 0.198269, -0.740308, 0.055132, -0.227086, 0.144280,
    -0.112451, -0.146940, -0.327466, 0.134571, 0.027884, -0.114905,
])  # fmt: skip
STEP = 9 / 1024
SILENT = 211 / 64  # the log energy below which a frame is ignored; one unit above, it counts in full


def equalise(cepstra: np.ndarray, log_energies: np.ndarray, *, settled: bool = False) -> np.ndarray:
    """Return (frames, 12) cepstra less the bias that least mean squares has learnt from the earlier ones.

    Learning takes over a second, which is much of an utterance. If `settled`, it starts from the mean bias.
    """
    steps = STEP * np.clip(log_energies - SILENT, 0, 1)
    start = np.average(cepstra - FLAT, axis=0, weights=steps) if settled and steps.any() else 0.0
    return cepstra - start - _biases(cepstra - FLAT - start, steps)


@kernel
def _biases(deviations: np.ndarray, steps: np.ndarray) -> np.ndarray:
    biases = np.zeros(deviations.shape)
    for t in range(len(biases) - 1):
        for n in range(deviations.shape[1]):
            biases[t + 1, n] = biases[t, n] + steps[t] * (deviations[t, n] - biases[t, n])
    return biases
