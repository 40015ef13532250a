"""Separate speech from noise in band energies, given only a mixture trained on clean speech.

Under component k, band b has the variance gain * channel[b] * speech[k, b] + noise[b], in each frame
of a short stack. EM fits the gain, the channel and the noise to the utterance. Speech that the
mixture can explain is left to it, so no pause is needed.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from linwave.noise.gaussians import fast_log, score_segments
from linwave.util.compiled import vector_kernel

BAND_WEIGHT = 0.3  # of one band of one frame in the likelihood: frames overlap, so under a Gaussian's 1/2
CHANNEL_FRAMES = 300.0  # the prior that the channel is flat is worth this many frames
SEGMENT_FRAMES = 32  # the noise is taken to be steady for this long
TRACK_FRAMES = 30.0  # the prior that a segment has the utterance's noise is worth this many frames
BLUR = 3.0  # bands
MIN_POSTERIOR = 0.003
MIN_NOISE = 1e-7
M_STEPS = 2
BLOCK_PAIRS = 512  # of frame and component at a time, which stay in the cache


@dataclass(frozen=True, eq=False)
class Environment:
    """An utterance's gain, channel and noise. `noise` is (segments, bands), or one row if steady."""

    gain: float
    channel: np.ndarray  # (bands,)
    noise: np.ndarray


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
    band_weights: np.ndarray | None = None  # (bands,): how much each counts

    def initial_environment(self) -> Environment:
        """Take each band's low level for the noise. With no pause that is too high, and EM brings it down."""
        return Environment(1.0, np.ones(self.energies.shape[1], np.float32), low_level(self.energies)[None])

    def e_step(self, env: Environment, stride: int = 1) -> ComponentPosteriors:
        """Stacks overlap, so every third, as a `stride` of 3 gives, is enough to estimate the noise from."""
        rows, components, posteriors, loglike = _pruned_posteriors(self._scores(env, stride))
        prior = (
            BAND_WEIGHT
            * self.channel_frames
            * self.speech.shape[1]
            * np.sum(np.log(env.channel) + 1 / env.channel)
        )
        return ComponentPosteriors(stride * rows, components, posteriors, loglike - prior / stride)

    def scale_free_loglike(self, env: Environment, stride: int = 1) -> float:
        """Return the likelihood of the energies' logs, by which two analyses of one utterance compare."""
        logs = np.log(self.energies).sum(axis=1, keepdims=True, dtype=np.float64)
        jacobian = stacked(logs, self.speech.shape[1], stride).sum()
        return self.e_step(env, stride).loglike + BAND_WEIGHT * float(jacobian)

    def m_step(self, env: Environment, posteriors: ComponentPosteriors, stride: int = 1) -> Environment:
        """Re-estimate with steady noise, by multiplicative updates, none of which lowers the likelihood."""
        starts, components = self._starts[posteriors.rows], posteriors.components
        sums = np.zeros(self._flat_speech.shape, np.float32)
        _add_rows(self._padded, starts, components, posteriors.weights, sums)
        counts = np.bincount(components, posteriors.weights, len(sums))
        gradient_terms = partial(_gradient_terms, self._flat_speech, counts, sums)
        prior = self.channel_frames * self.speech.shape[1] / stride
        for _ in range(M_STEPS):
            observed, expected = gradient_terms(env.gain * env.channel, env.noise[0])
            gain = env.gain * float(observed[0].sum() / expected[0].sum())
            noise = np.maximum(env.noise * observed[1] / expected[1], MIN_NOISE).astype(np.float32)
            observed, expected = gradient_terms(gain * env.channel, noise[0])
            channel = env.channel * (observed[0] + prior / env.channel) / (expected[0] + prior)
            env = Environment(gain, channel.astype(np.float32), noise)
        return env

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
        pairs = posteriors.rows, posteriors.components, posteriors.weights
        observed, expected = _segment_terms(centres, self.energies, noise.copy(), *pairs)
        # Noise that swells does so in neighbouring bands together.
        observed, expected = _blurred(observed), _blurred(expected)
        noise = noise * (observed + weight * steady / noise) / (expected + weight)
        return replace(env, noise=noise.astype(np.float32))

    def noise_by_frame(self, env: Environment) -> np.ndarray:
        return env.noise.take(np.arange(len(self.energies)) // SEGMENT_FRAMES, axis=0, mode="clip")

    def clean_logs(self, env: Environment, posteriors: ComponentPosteriors, floor: np.ndarray) -> np.ndarray:
        """Return the expected log of the clean energy plus `floor`, (frames, bands), at gain 1."""
        gains, stack = np.float32(env.gain) * env.channel, self.speech.shape[1]
        noisy, noise = (
            stacked(values / gains, stack) for values in (self.energies, self.noise_by_frame(env))
        )
        logs = partial(_clean_logs, self._flat_speech, noisy, noise, np.tile(floor, stack))
        return self._expected(logs, posteriors)

    def wiener_gains(self, env: Environment, posteriors: ComponentPosteriors) -> np.ndarray:
        """Return the expected share of speech in each band's variance, (frames, bands)."""
        speech = self._flat_speech * np.tile(np.float32(env.gain) * env.channel, self.speech.shape[1])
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
            values = value(rows, posteriors.components[some]).ravel()
            _add_rows(values, stack * bands * np.arange(len(rows)), rows, posteriors.weights[some], stacks)
        total, weights = (np.zeros((frames + stack - 1, width), np.float32) for width in (bands, 1))
        scored = np.bincount(posteriors.rows, minlength=frames)[:, None] > 0
        for place, weight in enumerate(np.hanning(stack + 2)[1:-1]):
            total[place : place + frames] += weight * stacks[:, place * bands : (place + 1) * bands]
            weights[place : place + frames] += weight * scored
        return total[stack // 2 :][:frames] / weights[stack // 2 :][:frames]

    def _scores(self, env: Environment, stride: int) -> np.ndarray:
        """While the noise holds still, the log-likelihoods are linear in the energies."""
        assert SEGMENT_FRAMES % stride == 0 or len(env.noise) == 1
        starts, (_, stack, bands) = self._starts[::stride].copy(), self.speech.shape
        weights = BAND_WEIGHT * (np.ones(bands) if self.band_weights is None else self.band_weights)
        by_band = env.gain * env.channel, env.noise, weights
        tiled = (np.tile(each, stack).astype(np.float32, order="C") for each in by_band)
        length = SEGMENT_FRAMES // stride if len(env.noise) > 1 else len(starts)
        return score_segments(self._padded, starts, length, self.logweights, self._flat_speech, *tiled)

    @cached_property
    def _padded(self) -> np.ndarray:
        """The energies end to end, with the first and last frames repeated. Stacks begin at `_starts`."""
        rows = np.arange(len(self.energies) + self.speech.shape[1] - 1) - self.speech.shape[1] // 2
        return self.energies.take(rows, axis=0, mode="clip").astype(np.float32, copy=False).ravel()

    @cached_property
    def _starts(self) -> np.ndarray:
        return np.arange(0, self.energies.size, self.energies.shape[1])

    @property
    def _flat_speech(self) -> np.ndarray:
        return self.speech.reshape(len(self.speech), -1)


def low_level(energies: np.ndarray) -> np.ndarray:
    """Return the level that each band stays above for most of the time."""
    frames = len(energies)
    padded = energies.take(np.arange(-2, frames + 2), axis=0, mode="clip")
    smooth = np.transpose(sum(padded[first : first + frames] for first in range(5))).copy()
    smooth.partition(frames // 5)
    return smooth[:, frames // 5] / 5


def stacked(frames: np.ndarray, stack: int, stride: int = 1) -> np.ndarray:
    """Map (frames, bands) to (frames / stride, stack * bands), repeating the ends."""
    rows = np.arange(0, len(frames), stride)[:, None] + np.arange(stack) - stack // 2
    return frames.take(rows, axis=0, mode="clip").reshape(len(rows), stack * frames.shape[1])


def _blurred(values: np.ndarray) -> np.ndarray:
    bands = np.arange(values.shape[1], dtype=np.float32)
    return values @ np.exp(-(((bands[:, None] - bands) / BLUR) ** 2) / 2)


@vector_kernel
def _pruned_posteriors(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Return the fields of `ComponentPosteriors`, for the (components, stacks) near each stack's best."""
    (components, stacks), limits = scores.shape, scores[0].copy()
    for k in range(components):
        for t in range(stacks):
            limits[t] = max(limits[t], scores[k, t])
    limits += np.float32(np.log(MIN_POSTERIOR))
    counts = np.zeros(stacks, np.int32)
    for k in range(components):
        for t in range(stacks):
            counts[t] += scores[k, t] >= limits[t]

    rows, places = np.repeat(np.arange(stacks), counts), np.cumsum(counts) - counts
    columns, posteriors, totals = np.empty_like(rows), np.empty(len(rows), np.float32), np.zeros_like(limits)
    kept = np.empty(stacks, np.uint32)
    for k in range(components):
        count = 0
        for t in range(stacks):  # with no branch, which would often be guessed wrong
            kept[count] = t
            count += scores[k, t] >= limits[t]
        for t in kept[:count]:
            likelihood = np.exp(scores[k, t] - limits[t])
            columns[places[t]], posteriors[places[t]] = k, likelihood
            totals[t] += likelihood
            places[t] += 1
    return rows, columns, posteriors / totals[rows], np.sum(limits.astype(np.float64) + np.log(totals))


@vector_kernel
def _add_rows(
    values: np.ndarray, starts: np.ndarray, places: np.ndarray, weights: np.ndarray, sums: np.ndarray
) -> None:
    """Add the row that begins at each of `starts`, weighted, to its place in `sums`."""
    for i in range(len(starts)):
        source, target, weight = values[starts[i] :], sums[places[i]], weights[i]
        for d in range(len(target)):
            target[d] += weight * source[d]


@vector_kernel
def _gradient_terms(
    speech: np.ndarray, counts: np.ndarray, sums: np.ndarray, gains: np.ndarray, noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the two halves of the likelihood's slope in log speech and in log noise, each (2, bands).

    The slope is observed - expected, so their ratio says by how much to scale.
    """
    dims, bands = speech.shape[1], len(noise)
    heard, added, terms = (
        np.empty(dims, np.float32),
        np.empty(dims, np.float32),
        np.zeros((4, dims), np.float32),
    )
    for d in range(dims):
        heard[d], added[d] = gains[d % bands], noise[d % bands]
    for k in range(len(speech)):
        row, total, count = speech[k], sums[k], np.float32(counts[k])
        for d in range(dims if count else 0):
            own = row[d] * heard[d]
            precision = np.float32(1) / (own + added[d])
            ratio = total[d] * precision
            terms[0, d] += own * precision * ratio
            terms[1, d] += added[d] * precision * ratio
            terms[2, d] += own * precision * count
            terms[3, d] += added[d] * precision * count
    by_band = np.zeros((4, bands))
    for kind in range(4):
        for d in range(dims):
            by_band[kind, d % bands] += terms[kind, d]
    return by_band[:2], by_band[2:]


@vector_kernel
def _segment_terms(
    speech: np.ndarray, energies: np.ndarray, noise: np.ndarray,
    rows: np.ndarray, components: np.ndarray, weights: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:  # fmt: skip
    """Like `_gradient_terms`, for the `noise` of each segment alone: both are (segments, bands)."""
    observed, expected = np.zeros_like(noise), np.zeros_like(noise)
    for i in range(len(rows)):
        segment, own, energy = rows[i] // SEGMENT_FRAMES, speech[components[i]], energies[rows[i]]
        for b in range(len(own)):
            precision = np.float32(1) / (own[b] + noise[segment, b])
            share = weights[i] * noise[segment, b] * precision
            observed[segment, b] += share * energy[b] * precision
            expected[segment, b] += share
    return observed, expected


@vector_kernel
def _clean_logs(
    speech: np.ndarray,
    noisy: np.ndarray,
    noise: np.ndarray,
    floor: np.ndarray,
    rows: np.ndarray,
    components: np.ndarray,
) -> np.ndarray:
    """Return the log of the expected clean energy plus the floor, for each pair of frame and component."""
    clean = np.empty((len(rows), len(floor)), np.float32)
    for i in range(len(rows)):
        own, energy, added, row = speech[components[i]], noisy[rows[i]], noise[rows[i]], clean[i]
        for d in range(len(floor)):
            gain = own[d] / (own[d] + added[d])
            # The squared mean, and the variance.
            row[d] = fast_log(gain * (gain * energy[d] + added[d]) + floor[d])
    return clean
