"""How additive noise and a channel distort a cepstral mixture, by a first-order vector Taylor series.

Clean cepstra x, a channel h and noise n combine as y = x + h + C log(1 + exp(p C'(n - x - h))) / p. C maps
log mel energies to cepstra, C' maps them back, and p is `EXPONENT`. That is linearised at each component's
mean.
"""

from dataclasses import dataclass

import numpy as np

from linwave.frontends.base import Prior

# At 1 the powers of speech and noise add, and at 0.5 their magnitudes. A value between allows for the spread
# of each about its mean, which the linearisation leaves out.
EXPONENT = 0.7
# The utterance does not determine noise that speech hides, or a channel that noise hides. So each step
# is damped, as if this many more frames had asked for no change.
DAMPING_FRAMES = 2.0
CHANNEL_DAMPING_FRAMES = 600.0  # or a few seconds' phones would be taken for a channel
MAX_VARIANCE_STEP = 4.0  # as a factor
VARIANCE_FLOOR = 1e-3


@dataclass(frozen=True, eq=False)
class CepstralEnvironment:
    """The noise and the channel, as (dims,) cepstra."""

    channel: np.ndarray
    noise_mean: np.ndarray
    noise_variance: np.ndarray


@dataclass(frozen=True, eq=False)
class NoisyMixture:
    """A clean mixture adapted to one environment."""

    prior: Prior
    environment: CepstralEnvironment
    means: np.ndarray  # (components, dims)
    variances: np.ndarray  # (components, dims)
    slopes: np.ndarray  # (components, dims, dims): J = dy/dx = dy/dh. The noise's, dy/dn, is I - J

    @classmethod
    def of(
        cls, prior: Prior, environment: CepstralEnvironment, transform: np.ndarray, inverse: np.ndarray
    ) -> "NoisyMixture":
        """Distort `prior`. `transform` is C, (dims, bands), and `inverse` is C', (bands, dims)."""
        dims, bands = transform.shape
        speech = prior.means + environment.channel
        log_ratios = EXPONENT * (environment.noise_mean - speech) @ inverse.T  # (components, bands)
        excess = np.maximum(log_ratios, 0) + np.log1p(np.exp(-np.abs(log_ratios)))
        # The speech's share of each band is also the slope of that band's log energy.
        per_band = (transform.T[:, :, None] * inverse[:, None, :]).reshape(bands, dims * dims)
        slopes = (np.exp(-excess) @ per_band).reshape(-1, dims, dims)
        # Entry by entry, the square of I - J differs from J's only on the diagonal, by 1 - 2 J.
        variances = np.einsum("kij,kj->ki", slopes**2, prior.variances + environment.noise_variance)
        variances += (1 - 2 * slopes.diagonal(axis1=1, axis2=2)) * environment.noise_variance
        means = speech + excess @ transform.T / EXPONENT
        return cls(prior, environment, means, variances, slopes)

    def posteriors(self, features: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the (frames, components) posteriors of (frames, dims), and their total log-likelihood."""
        # Single precision halves the time, and is enough once the features' offset is taken out.
        origin = features.mean(axis=0)
        centred, means, precisions = features - origin, self.means - origin, 1 / self.variances
        constants = np.log(np.maximum(self.prior.weights, 1e-30))
        constants -= (means**2 * precisions + np.log(2 * np.pi * self.variances)).sum(axis=1) / 2
        weights = np.column_stack([means * precisions, -precisions / 2, constants]).astype(np.float32)
        scores = np.column_stack([centred, centred**2, np.ones(len(centred))]).astype(np.float32) @ weights.T
        peaks = scores.max(axis=1, keepdims=True)
        scores -= peaks
        # Clipped, because exponentials that underflow are slow to compute and to multiply.
        posteriors = np.exp(np.maximum(scores, -40, out=scores), out=scores)
        totals = posteriors.sum(axis=1, keepdims=True)
        posteriors /= totals
        return posteriors, float((peaks + np.log(totals)).sum(dtype=np.float64))

    def reestimated(self, features: np.ndarray, posteriors: np.ndarray) -> CepstralEnvironment:
        """The M step: Gauss-Newton for the channel and the noise mean together, and a rescaled variance."""
        dims = features.shape[1]
        moments = (np.column_stack([np.ones(len(features)), features, features**2]).T @ posteriors).T
        counts, sums, squares = np.split(moments, [1, 1 + dims], axis=1)
        errors = sums - counts * self.means
        squared_errors = squares - self.means * (sums + errors)

        # The slopes by the channel and the noise are J and I - J, so J'WJ, WJ and W give all four blocks.
        rows, weights, pulls = self.slopes.reshape(-1, dims), counts / self.variances, errors / self.variances
        weighted = self.slopes * weights[:, :, None]
        jwj, wj, w = rows.T @ weighted.reshape(-1, dims), weighted.sum(axis=0), np.diag(weights.sum(axis=0))
        curvature = np.block([[jwj, wj.T - jwj], [wj - jwj, w - wj - wj.T + jwj]])
        by_channel = pulls.ravel() @ rows
        gradient = np.append(by_channel, pulls.sum(axis=0) - by_channel)
        precisions = 1 / (self.prior.weights @ self.prior.variances)
        damping = np.outer([CHANNEL_DAMPING_FRAMES, DAMPING_FRAMES], precisions).ravel()
        step = np.linalg.solve(curvature + np.diag(damping), gradient)

        # At the optimum, squared errors match the variances, as weighted by the noise's part in each.
        old = self.environment
        both = np.stack([squared_errors / self.variances**2, weights])
        parts = both.reshape(2, -1) @ rows**2
        parts += (both * (1 - 2 * self.slopes.diagonal(axis1=1, axis2=2))).sum(axis=1)
        found, expected = parts * old.noise_variance + DAMPING_FRAMES
        factors = np.clip(found / expected, 1 / MAX_VARIANCE_STEP, MAX_VARIANCE_STEP)
        variance = np.maximum(old.noise_variance * factors, VARIANCE_FLOOR)
        return CepstralEnvironment(old.channel + step[:dims], old.noise_mean + step[dims:], variance)

    def distortions(self, posteriors: np.ndarray) -> np.ndarray:
        """Map (frames, components) posteriors to the (frames, dims) expected value of y - x."""
        return posteriors @ (self.means - self.prior.means)
