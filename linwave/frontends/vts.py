"""MFCCs cleaned by vector Taylor series compensation, which learns each utterance's noise and channel."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.ndimage import convolve1d

from linwave.frontends.base import FrontEndWithPrior, Prior
from linwave.frontends.dsp.level import unit_power
from linwave.frontends.dsp.mismatch import CepstralEnvironment, NoisyMixture
from linwave.frontends.mfcc import Mfcc
from linwave.frontends.priors import analysis_rate, shipped_prior, to_rate_of
from linwave.util.errors import InputError

LEVEL = 0.05  # the root mean square that utterances are scaled to, far above the dither
QUIET_SHARE = 0.15  # of the frames, for the first estimate of the noise
CONVERGED = 0.01  # gain in log-likelihood for each frame
SMOOTHING = np.array([1, 2, 3, 2, 1]) / 9
FLOOR = 26.0  # dB below the mean spectrum of clean speech

TRANSFORM = Mfcc().transform()
INVERSE = np.linalg.pinv(TRANSFORM)


@dataclass(frozen=True, kw_only=True)
class Vts(FrontEndWithPrior):
    """The MMSE estimate of the clean features, as `mfcc` with C0 gives them at a fixed level."""

    prior_components: int = 1024
    iterations: int = 2  # of EM, at most

    prior_kind: ClassVar[str] = "vts"

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require(0 <= self.iterations <= 100, "iterations", "from 0 to 100")

    def prior_features(self, samples: np.ndarray, rate: int) -> np.ndarray:
        """Map (samples,) to (frames, 13) MFCCs that do not depend on the recording's level."""
        return Mfcc(snip_edges=self.snip_edges, use_energy=False)(LEVEL * unit_power(samples), rate)

    def trained_prior(self) -> Prior:
        return self.prior or shipped_prior("vts")

    def __call__(self, samples: np.ndarray, rate: int) -> np.ndarray:
        """Map (samples,) to (frames, 13)."""
        prior = self.prior or shipped_prior("vts", analysis_rate(rate))
        samples, rate = to_rate_of(prior, samples, rate, self.snip_edges)
        if prior.means.shape[1] != len(TRANSFORM):
            raise InputError(
                f"the vts front end has a prior of {prior.means.shape[1]} dimensions, "
                f"not {len(TRANSFORM)}: train the model again"
            )
        features = self.prior_features(samples, rate).astype(np.float64)
        if len(features) == 0:
            return features.astype(np.float32)
        mixture, posteriors = fit(prior, features, self.iterations)
        # Frames are judged one by one, so in noise their posteriors flicker, which deltas would magnify.
        distortions = convolve1d(mixture.distortions(posteriors), SMOOTHING, axis=0, mode="nearest")
        return floored(features - distortions, prior).astype(np.float32)


def floored(features: np.ndarray, prior: Prior) -> np.ndarray:
    """Fill in the deepest valleys of (frames, 13). Noise hides them, so clean speech must not show them."""
    mean_spectrum = np.log(prior.weights @ np.exp(prior.means @ INVERSE.T))
    return np.logaddexp(features @ INVERSE.T, mean_spectrum - FLOOR * np.log(10) / 10) @ TRANSFORM.T


def first_guess(prior: Prior, features: np.ndarray) -> CepstralEnvironment:
    """Take the quietest of (frames, 13) for noise, wherever they lie, and assume no channel."""
    quiet = features[np.argsort(features[:, 0], kind="stable")[: 1 + int(QUIET_SHARE * len(features))]]
    # A few frames, chosen for being alike, vary too little. One typical component's variance is mixed in.
    variance = (len(quiet) * quiet.var(axis=0) + prior.weights @ prior.variances) / (len(quiet) + 1)
    return CepstralEnvironment(np.zeros(features.shape[1]), quiet.mean(axis=0), variance)


def fit(prior: Prior, features: np.ndarray, iterations: int) -> tuple[NoisyMixture, np.ndarray]:
    """Learn the environment of (frames, 13) by EM. Returns its mixture, and the frames' posteriors."""
    mixture = NoisyMixture.of(prior, first_guess(prior, features), TRANSFORM, INVERSE)
    posteriors, likelihood = mixture.posteriors(features)
    for _ in range(iterations):
        candidate = NoisyMixture.of(prior, mixture.reestimated(features, posteriors), TRANSFORM, INVERSE)
        new_posteriors, new_likelihood = candidate.posteriors(features)
        gain = new_likelihood - likelihood
        # The M step trusts a linearisation, so unlike plain EM it can overshoot.
        if gain > 0:
            mixture, posteriors, likelihood = candidate, new_posteriors, new_likelihood
        if not gain > CONVERGED * len(features):
            break
    return mixture, posteriors
