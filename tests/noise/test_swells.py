from dataclasses import replace

import numpy as np

from linwave.augment.mixing import mix
from linwave.augment.sources import pink

RATE = 16000


def gusty(length, rng):
    """Pink noise whose level swings by 4 dB to each side, once a second."""
    return pink(length, RATE, rng) * 10 ** (0.2 * np.sin(2 * np.pi * np.arange(length) / RATE))


def test_less_evidence_finds_mild_swells_and_still_leaves_steady_noise(denoiser, sentences):
    def count_found(frontend, make_noise):
        rng = np.random.default_rng(0)
        noisy = [mix(samples, make_noise(len(samples), rng), 0) for samples in sentences]
        fits = [frontend.fit(frontend.band_energies(samples, RATE)) for samples in noisy]
        return sum(frontend.track(fit, RATE).env.changes for fit in fits)

    keen = replace(denoiser, swell_evidence=0.35)
    assert count_found(denoiser, gusty) <= len(sentences) / 2
    assert count_found(keen, gusty) >= len(sentences) - 1
    assert count_found(keen, lambda length, rng: pink(length, RATE, rng)) <= 1
