"""Train the mixture of clean speech that some front ends need."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from linwave.data.utterance import Utterance
from linwave.emissions.mixture import Mixture
from linwave.frontends.base import FrontEndWithPrior, Prior
from linwave.frontends.dsp.cmvn import CmvnStats
from linwave.frontends.dsp.silence import without_silence
from linwave.model.stream import EMISSIONS
from linwave.systems.config import StreamConfig
from linwave.training.gmm.monophones import moments
from linwave.util.memory import trim_heap

MAX_FRAMES = 100_000
ITERATIONS = 5  # after each doubling
PIECES = 16  # of the sample, whose moments are taken in double precision


def fit_prior(frontend: FrontEndWithPrior, utterances: Sequence[Utterance], rate: int) -> Prior:
    """Fit a mixture by splitting. A further round refits it, to features that the first has normalised."""
    frames = _sample(frontend, utterances, rate)
    mean, variance = moments(reduce(add, map(CmvnStats.of, np.array_split(frames, PIECES))))
    mixture = EMISSIONS[frontend.prior_emission].flat(1, mean, variance)
    floor = frontend.prior_floor * variance
    size = np.clip([len(frames) // StreamConfig.frames_per_component], 1, frontend.prior_components)
    if size == 1:
        mixture = _refit(mixture, frames, frontend.prior_frames, floor)
    while mixture.sizes < size:
        doubled = mixture.split(size, np.random.default_rng(mixture.sizes))
        mixture = _refit(doubled, frames, frontend.prior_frames, floor)
    for _ in range(frontend.prior_rounds - 1):
        del frames  # or two samples would be in memory at once
        frames = _sample(replace(frontend, prior=_as_prior(mixture)), utterances, rate)
        mixture = _refit(mixture, frames, frontend.prior_frames, floor)
    return _as_prior(mixture)


def _refit(mixture: Mixture, frames: np.ndarray, per_component: int, floor: np.ndarray) -> Mixture:
    """Run EM on a mixture of one state. A small one needs few of the `frames`."""
    batch = mixture.batch([frames[:: max(1, len(frames) // (per_component * len(mixture.weights)))]])
    rows = np.arange(len(batch.starts))
    for _ in range(ITERATIONS):
        statistics = mixture.statistics(batch, rows, np.zeros_like(rows), np.ones(len(rows)))
        mixture = mixture.updated(statistics, floor)
    return mixture


def _as_prior(mixture: Mixture) -> Prior:
    return Prior(mixture.weights, getattr(mixture, "means", 0 * mixture.variances), mixture.variances)


def _sample(frontend: FrontEndWithPrior, utterances: Sequence[Utterance], rate: int) -> np.ndarray:
    sample: list[np.ndarray] = []
    frames = 0
    for index in np.random.default_rng(0).permutation(len(utterances)):
        if frames < MAX_FRAMES:
            samples = without_silence(utterances[index].load(rate).samples, rate)
            sample.append(frontend.prior_features(samples, rate))
            frames += len(sample[-1])
    joined = np.concatenate(sample)
    sample.clear()
    trim_heap()
    return joined
