"""Separate speech from noise in band energies, given only a mixture trained on clean speech.

Under component k, band b has the variance gain * channel[b] * speech[k, b] + noise[b], in each frame
of a short stack. EM fits the gain, the channel and the noise to the utterance. Speech that the
mixture can explain is left to it, so no pause is needed. Late reverberation and transient noise, where
there are any, add a variance of their own to each frame.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from linwave.noise.misfit import misfits
from linwave.util.compiled import vector_kernel

BAND_WEIGHT = 0.3  # of one band of one frame in the likelihood: frames overlap, so under a Gaussian's 1/2
CHANNEL_FRAMES = 300.0  # the prior that the channel is flat is worth this many frames
SEGMENT_FRAMES = 32  # the noise is taken to be steady for this long
TRACK_FRAMES = 30.0  # the prior that a segment has the utterance's noise is worth this many frames
BLUR = 3.0  # bands
MIN_POSTERIOR = 0.003
MIN_NOISE = 1e-7
M_STEPS = 2
USUAL_TRANSIENT = 2.0  # times its geometric mean, which lies well under its mean
BLOCK_PAIRS = 512  # of frame and component at a time, which stay in the cache


@dataclass(frozen=True, eq=False)
class Environment:
    """An utterance's gain, channel and noise. `noise` is (segments, bands), or one row if steady."""

    gain: float
    channel: np.ndarray  # (bands,)
    noise: np.ndarray
    late: np.ndarray | float = 0.0  # (frames, bands): the variance of late reverberation
    transient: np.ndarray | float = 0.0  # the same, of noise that changes within a word

    @property
    def changes(self) -> bool:
        return np.ndim(self.late + self.transient) > 0


@dataclass(frozen=True, eq=False)
class ComponentPosteriors:
    """Pruned posteriors: frame rows[i] is in components[i] with probability weights[i]."""

    rows: np.ndarray
    components: np.ndarray
    weights: np.ndarray
    loglike: float


@dataclass(frozen=True, eq=False)
class Separator:
    logweights: np.ndarray  # (components,)
    speech: np.ndarray  # (components, stack, bands)
    energies: np.ndarray  # (frames, bands), roughly at the mixture's level
    channel_frames: float = CHANNEL_FRAMES
    band_weights: np.ndarray | None = None  # (bands,): how much each counts while the noise holds still

    def initial_environment(self) -> Environment:
        """Take each band's low level for the noise. With no pause that is too high, and EM brings it down."""
        return Environment(1.0, np.ones(self.energies.shape[1], np.float32), low_level(self.energies)[None])

    def e_step(self, env: Environment, stride: int = 1) -> ComponentPosteriors:
        """Stacks overlap, so every third, as a `stride` of 3 gives, is enough to estimate the noise from."""
        scores = self._scores(env, stride) if env.changes else self._steady_scores(env, stride)
        rows, components, posteriors, loglike = _pruned_posteriors(scores)
        prior = (
            BAND_WEIGHT
            * self.channel_frames
            * self.speech.shape[1]
            * np.sum(np.log(env.channel) + 1 / env.channel)
        )
        return ComponentPosteriors(stride * rows, components, posteriors, loglike - prior / stride)

    def scale_free_loglike(self, env: Environment, stride: int = 1) -> float:
        """Return the likelihood of the energies' logs, by which two analyses of one utterance compare."""
        jacobian = np.log(self._stacks()[::stride]).sum(dtype=np.float64)
        return self.e_step(env, stride).loglike + BAND_WEIGHT * float(jacobian)

    def m_step(self, env: Environment, posteriors: ComponentPosteriors, stride: int = 1) -> Environment:
        """Re-estimate with steady noise, by multiplicative updates, none of which lowers the likelihood."""
        used, counts, sums = self._statistics(posteriors)
        speech, prior = self.speech[used], self.channel_frames * self.speech.shape[1] / stride
        for _ in range(M_STEPS):
            observed, expected = _gradient_terms(speech, counts, sums, env.gain * env.channel, env.noise[0])
            gain = env.gain * float(observed[0].sum() / expected[0].sum())
            noise = np.maximum(env.noise * observed[1] / expected[1], MIN_NOISE).astype(np.float32)
            observed, expected = _gradient_terms(speech, counts, sums, gain * env.channel, noise[0])
            channel = env.channel * (observed[0] + prior / env.channel) / (expected[0] + prior)
            env = Environment(gain, channel.astype(np.float32), noise)
        return env

    def slopes(self, env: Environment, posteriors: ComponentPosteriors) -> np.ndarray:
        """Return the likelihood's slope at each frame and band, as (2, 2, frames, bands).

        The slope is observed - expected, which is the first axis. The second is with respect to the noise's
        variance, and to the log of the speech's.
        """
        pairs = posteriors.rows, posteriors.components, posteriors.weights
        speech, stack = self._heard(env).reshape(len(self.speech), -1), self.speech.shape[1]
        return _slopes(speech, self._stacks(), stacked(self.noise_by_frame(env), stack), stack, *pairs)

    def steady_step(self, env: Environment, slopes: np.ndarray) -> Environment:
        """The M step for the gain, the channel and the steady noise, beside a changing one."""
        (noise_observed, observed), (noise_expected, expected) = slopes.sum(axis=2)
        rise = observed.sum() / expected.sum()
        channel = (env.channel * observed / rise + self.channel_frames) / (expected + self.channel_frames)
        noise = np.maximum(env.noise * noise_observed / noise_expected, MIN_NOISE)
        return replace(env, gain=env.gain * float(rise), channel=channel, noise=noise)

    def track(
        self,
        env: Environment,
        posteriors: ComponentPosteriors,
        steady: np.ndarray,
        weight: float = TRACK_FRAMES,
    ) -> Environment:
        """The M step for the noise of each segment, drawn towards `steady` with a `weight` in frames."""
        noise = np.broadcast_to(env.noise, (-(-len(self.energies) // SEGMENT_FRAMES), len(steady)))
        centres = self.speech[:, self.speech.shape[1] // 2] * (np.float32(env.gain) * env.channel)
        bounds, sums = np.searchsorted(posteriors.rows, SEGMENT_FRAMES * np.arange(len(noise) + 1)), []
        for local, pairs in zip(noise, map(slice, bounds, bounds[1:]), strict=True):
            variances = centres[posteriors.components[pairs]] + local
            share = posteriors.weights[pairs, None] * local / variances
            terms = share * self.energies[posteriors.rows[pairs]] / variances, share
            sums.append([np.add.reduceat(each, [0])[0] for each in terms])
        observed, expected = np.swapaxes(sums, 0, 1)
        # Noise that swells does so in neighbouring bands together.
        observed, expected = _blurred(observed), _blurred(expected)
        noise = noise * (observed + weight * steady / noise) / (expected + weight)
        return replace(env, noise=noise.astype(np.float32))

    def noise_by_frame(self, env: Environment) -> np.ndarray:
        noise = env.noise.take(np.arange(len(self.energies)) // SEGMENT_FRAMES, axis=0, mode="clip")
        return noise + env.late + env.transient

    def steadied(self, env: Environment, posteriors: ComponentPosteriors) -> tuple[np.ndarray, np.ndarray]:
        """Return the energies as a steady noise would have left them, and its variance, each (frames, bands).

        Whatever changes is filtered out. A transient's usual level is then put back, evenly, since what
        it hid is only a guess.
        """
        if not env.changes:
            return self.energies, self.noise_by_frame(env)
        changing = env.late + env.transient
        usual = np.exp(np.log(env.noise + USUAL_TRANSIENT * env.transient).mean(axis=0))
        gain = np.maximum(1 - changing * self.slopes(env, posteriors)[1, 0], 0)
        energies = gain * (gain * self.energies + changing) + np.maximum(usual - env.noise, 0)
        return energies, np.broadcast_to(usual, energies.shape)

    def clean_logs(self, env: Environment, posteriors: ComponentPosteriors, floor: np.ndarray) -> np.ndarray:
        """Return the expected log of the clean energy plus `floor`, (frames, bands), at gain 1."""
        gains, stack = np.float32(env.gain) * env.channel, self.speech.shape[1]
        noisy, noise = (
            stacked(values / gains, stack) for values in (self.energies, self.noise_by_frame(env))
        )
        speech = self.speech.reshape(len(self.speech), -1)
        clean = partial(_wiener, speech, noisy, noise, np.tile(floor, stack))
        return self._expected(lambda rows, components: np.log(clean(rows, components)), posteriors)

    def wiener_gains(self, env: Environment, posteriors: ComponentPosteriors) -> np.ndarray:
        """Return the expected share of speech in each band's variance, (frames, bands)."""
        speech = self._heard(env).reshape(len(self.speech), -1)
        noise = stacked(self.noise_by_frame(env), self.speech.shape[1])
        return self._expected(lambda rows, k: speech[k] / (speech[k] + noise[rows]), posteriors)

    def _expected(
        self, value: Callable[[np.ndarray, np.ndarray], np.ndarray], posteriors: ComponentPosteriors
    ) -> np.ndarray:
        """Average the `value`, a stack, of each pair of frame and component into (frames, bands).

        Every stack that a frame is in has an estimate of it. Their average flickers far less than any one.
        """
        (frames, bands), stack = self.energies.shape, self.speech.shape[1]
        stacks = np.zeros((frames, stack * bands), np.float32)
        for some in (
            slice(first, first + BLOCK_PAIRS) for first in range(0, len(posteriors.rows), BLOCK_PAIRS)
        ):
            rows = posteriors.rows[some]
            values, own = value(rows, posteriors.components[some]), stacks[rows[0] : rows[-1] + 1]
            own += _sum_rows(values, np.arange(len(rows)), rows - rows[0], posteriors.weights[some], len(own))
        total, weights = (np.zeros((frames + stack - 1, width), np.float32) for width in (bands, 1))
        scored = np.bincount(posteriors.rows, minlength=frames)[:, None] > 0
        for place, weight in enumerate(np.hanning(stack + 2)[1:-1]):
            total[place : place + frames] += weight * stacks[:, place * bands : (place + 1) * bands]
            weights[place : place + frames] += weight * scored
        return total[stack // 2 :][:frames] / weights[stack // 2 :][:frames]

    def _steady_scores(self, env: Environment, stride: int) -> np.ndarray:
        """While the noise holds still, the log-likelihoods are one matrix product."""
        assert SEGMENT_FRAMES % stride == 0 or len(env.noise) == 1
        stacks, speech, stack = self._stacks()[::stride], self._heard(env), self.speech.shape[1]
        scores = np.empty((len(stacks), len(speech)), np.float32)
        weights = np.ones(speech.shape[2], np.float32) if self.band_weights is None else self.band_weights
        stacks = stacks * np.tile(weights, stack)
        length = SEGMENT_FRAMES // stride if len(env.noise) > 1 else len(stacks)
        for start, noise in zip(range(0, len(stacks), length), env.noise, strict=True):
            precisions, products = _precisions(speech.reshape(len(speech), -1), np.tile(noise, stack), stack)
            block = scores[start : start + length]
            np.matmul(stacks[start : start + length], precisions.T, out=block)
            log_determinants = (np.log(products) * weights).sum(axis=1)
            block += self.logweights - (BAND_WEIGHT * log_determinants).astype(np.float32)
        return scores

    def _scores(self, env: Environment, stride: int) -> np.ndarray:
        speech = self._heard(env).reshape(len(self.speech), -1)
        noise = stacked(self.noise_by_frame(env), self.speech.shape[1])
        return self.logweights - np.float32(BAND_WEIGHT) * misfits(
            self._stacks()[::stride], speech, noise[::stride]
        )

    def _heard(self, env: Environment) -> np.ndarray:
        return self.speech * (np.float32(env.gain) * env.channel)

    def _stacks(self) -> np.ndarray:
        return stacked(self.energies, self.speech.shape[1])

    def _statistics(self, posteriors: ComponentPosteriors) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        used, places = np.unique(posteriors.components, return_inverse=True)
        sums = _sum_rows(self._stacks(), posteriors.rows, places, posteriors.weights, len(used))
        return used, np.bincount(places, posteriors.weights), sums.reshape(-1, *self.speech.shape[1:])


def low_level(energies: np.ndarray) -> np.ndarray:
    """Return the level that each band stays above for most of the time."""
    smooth = stacked(energies, 5).reshape(len(energies), 5, -1).mean(axis=1)
    return np.partition(smooth, len(smooth) // 5, axis=0)[len(smooth) // 5]


def stacked(frames: np.ndarray, stack: int) -> np.ndarray:
    """Map (frames, bands) to (frames, stack * bands), repeating the ends."""
    rows = np.arange(len(frames))[:, None] + np.arange(stack) - stack // 2
    return frames.take(rows, axis=0, mode="clip").reshape(len(frames), stack * frames.shape[1])


def _blurred(values: np.ndarray) -> np.ndarray:
    bands = np.arange(values.shape[1], dtype=np.float32)
    return values @ np.exp(-(((bands[:, None] - bands) / BLUR) ** 2) / 2)


@vector_kernel
def _precisions(speech: np.ndarray, noise: np.ndarray, stack: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the weights of a stack's energies, and each band's product of variances, which saves logs."""
    bands, variances = len(noise) // stack, np.empty_like(noise)
    precisions, products = np.empty_like(speech), np.ones((len(speech), bands))
    for k in range(len(speech)):
        own, row, product = speech[k], precisions[k], products[k]
        for d in range(len(noise)):
            variances[d] = own[d] + noise[d]
            row[d] = np.float32(-BAND_WEIGHT) / variances[d]
        for frame in variances.reshape(stack, bands):
            for b in range(bands):
                product[b] *= frame[b]
    return precisions, products


@vector_kernel
def _pruned_posteriors(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Return the rows, columns and posteriors of the scores near each row's best, and the log-likelihood."""
    limits, count = np.empty(len(scores), np.float32), 0
    for t in range(len(scores)):
        row, best = scores[t], scores[t, 0]
        for k in range(len(row)):
            best = row[k] if row[k] > best else best
        limits[t] = best + np.log(MIN_POSTERIOR)
        for k in range(len(row)):
            count += row[k] >= limits[t]
    rows, columns, posteriors = (
        np.empty(count, np.int64),
        np.empty(count, np.int64),
        np.empty(count, np.float32),
    )
    end, loglike = 0, 0.0
    for t in range(len(scores)):
        start, total = end, 0.0
        for k in range(scores.shape[1]):
            if scores[t, k] >= limits[t]:
                rows[end], columns[end], posteriors[end] = t, k, np.exp(scores[t, k] - limits[t])
                total += posteriors[end]
                end += 1
        for i in range(start, end):
            posteriors[i] /= total
        loglike += limits[t] + np.log(total)
    return rows, columns, posteriors, loglike


@vector_kernel
def _sum_rows(
    values: np.ndarray, rows: np.ndarray, places: np.ndarray, weights: np.ndarray, count: int
) -> np.ndarray:
    sums = np.zeros((count, values.shape[1]), np.float32)
    for i in range(len(rows)):
        source, target, weight = values[rows[i]], sums[places[i]], weights[i]
        for d in range(len(source)):
            target[d] += weight * source[d]
    return sums


@vector_kernel
def _gradient_terms(
    speech: np.ndarray, counts: np.ndarray, sums: np.ndarray, gains: np.ndarray, noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the two halves of the likelihood's slope in log speech and in log noise, each (2, bands).

    The slope is observed - expected, so their ratio says by how much to scale.
    """
    observed, expected = np.zeros((2, len(noise))), np.zeros((2, len(noise)))
    for k in range(len(speech)):
        for frame in range(speech.shape[1]):
            for b in range(len(noise)):
                own = speech[k, frame, b] * gains[b]
                precision = 1 / (own + noise[b])
                ratio = sums[k, frame, b] * precision
                observed[0, b] += own * precision * ratio
                observed[1, b] += noise[b] * precision * ratio
                expected[0, b] += own * precision * counts[k]
                expected[1, b] += noise[b] * precision * counts[k]
    return observed, expected


@vector_kernel
def _slopes(
    speech: np.ndarray, energies: np.ndarray, noise: np.ndarray, stack: int,
    rows: np.ndarray, components: np.ndarray, weights: np.ndarray,
) -> np.ndarray:  # fmt: skip
    """The first three hold stacks. A frame's terms are averaged over the stacks that hold it."""
    (frames, dims), bands = energies.shape, energies.shape[1] // stack
    sums, counts = np.zeros((frames, 4 * bands), np.float32), np.full(frames, 1e-9, np.float32)
    firsts, seconds, total = np.zeros(dims, np.float32), np.zeros(dims, np.float32), np.float32(0)
    for i in range(len(rows)):
        own, energy, added, weight = speech[components[i]], energies[rows[i]], noise[rows[i]], weights[i]
        total += weight
        for d in range(dims):
            precision = np.float32(1) / (own[d] + added[d])
            firsts[d] += weight * precision
            seconds[d] += weight * precision * precision
        if i + 1 < len(rows) and rows[i + 1] == rows[i]:
            continue
        # The speech's terms follow from the noise's, since their shares of the variance add up to 1.
        for place in range(stack):
            t, share = rows[i] + place - stack // 2, np.float32(min(place + 1, stack - place))
            if 0 <= t < frames:
                counts[t] += share * total
                for b in range(bands):
                    d, row = place * bands + b, sums[t]
                    row[b] += share * energy[d] * seconds[d]
                    row[bands + b] += share * energy[d] * max(firsts[d] - added[d] * seconds[d], 0)
                    row[2 * bands + b] += share * firsts[d]
                    row[3 * bands + b] += share * max(total - added[d] * firsts[d], 0)
        firsts[:], seconds[:], total = 0, 0, np.float32(0)
    return (sums / counts.reshape(-1, 1)).reshape(frames, 2, 2, bands).transpose(1, 2, 0, 3)


@vector_kernel
def _wiener(
    speech: np.ndarray,
    noisy: np.ndarray,
    noise: np.ndarray,
    floor: np.ndarray,
    rows: np.ndarray,
    components: np.ndarray,
) -> np.ndarray:
    """Return the expected clean energy, plus the floor, for each pair of frame and component."""
    clean = np.empty((len(rows), len(floor)), np.float32)
    for i in range(len(rows)):
        own, energy, added, row = speech[components[i]], noisy[rows[i]], noise[rows[i]], clean[i]
        for d in range(len(floor)):
            gain = own[d] / (own[d] + added[d])
            row[d] = gain * (gain * energy[d] + added[d]) + floor[d]  # the squared mean, and the variance
    return clean
