"""Train the mixture of clean speech that some front ends need."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from linwave.data.utterance import Utterance
from linwave.frontends.base import FrontEndWithPrior, Prior
from linwave.frontends.dsp.cmvn import CmvnStats
from linwave.frontends.dsp.silence import without_silence
from linwave.model.stream import EMISSIONS
from linwave.systems.config import StreamConfig
from linwave.training.gmm.monophones import moments

MAX_FRAMES = 100_000
ITERATIONS = 5  # after each doubling


def fit_prior(frontend: FrontEndWithPrior, utterances: Sequence[Utterance], rate: int) -> Prior:
    """Fit a mixture by splitting. A further round refits it, to features that the first has normalised."""
    frames = _sample(frontend, utterances, rate)
    mean, variance = moments(CmvnStats.of(frames))
    mixture = EMISSIONS[frontend.prior_emission].flat(1, mean, variance)
    size = np.clip([len(frames) // StreamConfig.frames_per_component], 1, frontend.prior_components)

    def refit() -> Prior:
        nonlocal mixture
        # Small mixtures need few frames.
        batch = mixture.batch(
            [frames[:: max(1, len(frames) // (frontend.prior_frames * len(mixture.weights)))]]
        )
        rows = np.arange(len(batch.starts))
        for _ in range(ITERATIONS):
            statistics = mixture.statistics(batch, rows, np.zeros_like(rows), np.ones(len(rows)))
            mixture = mixture.updated(statistics, frontend.prior_floor * variance)
        return Prior(mixture.weights, getattr(mixture, "means", 0 * mixture.variances), mixture.variances)

    prior = refit() if size == 1 else None
    while prior is None or mixture.sizes < size:
        mixture = mixture.split(size, np.random.default_rng(mixture.sizes))
        prior = refit()
    for _ in range(frontend.prior_rounds - 1):
        frames = _sample(replace(frontend, prior=prior), utterances, rate)
        prior = refit()
    return prior


def _sample(frontend: FrontEndWithPrior, utterances: Sequence[Utterance], rate: int) -> np.ndarray:
    sample: list[np.ndarray] = []
    frames = 0
    for index in np.random.default_rng(0).permutation(len(utterances)):
        if frames < MAX_FRAMES:
            samples = without_silence(utterances[index].load(rate).samples, rate)
            sample.append(frontend.prior_features(samples, rate))
            frames += len(sample[-1])
    return np.concatenate(sample)
