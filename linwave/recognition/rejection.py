"""Knowing when to say nothing: the best path is held against one that may have any phones in any order."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter1d

from linwave.decoder.decoder import Decoder
from linwave.decoder.weights import Weights, default_weights
from linwave.emissions.lazy import Matrix, blockwise
from linwave.frontends.denoised import Denoised
from linwave.frontends.dsp.silence import without_silence
from linwave.hmm.topology import STATES_PER_PHONE
from linwave.lang.graphs import phone_loop
from linwave.model.model import Model
from linwave.recognition.monophone_loop import MonophoneLoop
from linwave.recognition.scorer import Scores

# All are chosen on AN4, for its own small model on dev, and for `english` on dev and train.
# A "spread" is how far the best state of a frame leads the median one.

# A longer command has more chances of a poor stretch. Any more allowance would let a whole wrong word pass.
COMMAND_FRAMES, MAX_MISMATCHES = (60, 300), (4.0, 6.4)  # of speech, and in spreads
SPEECH_TOLL, MISMATCH_TOLL = 0.07, 0.05  # that each frame must exceed to count: in nats, and in spreads
MAX_STATE_FRAMES = 3  # a sound that stays longer in one state is a hum or a cry, and gives no more evidence
TEXTURE_FRAMES = 101
MISFIT_REACH = 100  # frames
MIN_MISFIT, MAX_FRAME_MISFIT = 3.0, 2.0  # nats

MAX_BABBLE_SNR = 15.0  # dB
MIN_BABBLE_HZ = 1200
MIN_BABBLE_MODULATION = 2.7  # dB
SYLLABLE_FRAMES = 5, 31  # what is quicker than the one, or slower than the other, is no syllable


@dataclass(frozen=True, eq=False)
class Rejection:
    """`strictness` scales the thresholds. At 0, nothing is rejected."""

    model: Model
    strictness: float

    @cached_property
    def triphone_loop(self) -> Decoder:
        return self.model.decoder_of(phone_loop(self.model.lang))

    @cached_property
    def loop(self) -> MonophoneLoop:
        return MonophoneLoop(self.model)


class Verifier:
    """Judges one window. The search goes through `watched` first, so that nothing is scored twice."""

    def __init__(self, rejection: Rejection, scores: Scores) -> None:
        self._rejection, self._scores = rejection, scores
        self._weights = default_weights(scores.snr(), len(scores.parts))
        self._sounding = ~scores.silent
        self._min_evidence = rejection.model.acoustic.stream(0).emission.min_evidence
        self._blocks: list[np.ndarray] = []

    def watched(self, weights: Weights) -> Matrix:
        """Return the parts as `weights` combine them."""

        def watch(*blocks: np.ndarray) -> np.ndarray:
            if self._rejection.strictness and sum(map(len, self._blocks)) < len(self._sounding):
                self._blocks.append(self._rejection.loop.pooling.best(self._weights.combined(blocks)))
            return weights.combined(blocks)

        return blockwise(watch, *self._scores.parts)

    @property
    def too_short(self) -> bool:
        """A clip this short may be one word and nothing else, with no background to stand out from."""
        return 0 < self._sounding.sum() == len(self._sounding) < TEXTURE_FRAMES

    def hears_speech(self, among: np.ndarray | None = None) -> bool:
        """Tell whether free phones find speech, in all the frames or `among` some.

        Noise may resemble phones too, but not in their order. Its path then falls behind the best states.
        """
        loop = self._rejection.loop
        if not (self._rejection.strictness and loop.is_pause.any()):
            return among is None
        if not len(pooled := self._pooled):
            return False
        states, own = loop.best_path(pooled)
        gains = self._evidence(states)
        evidence, start, end = best_stretch(gains if among is None else gains * among[self._sounding])
        if end - start <= MAX_STATE_FRAMES:  # one state is no speech, however well it fits
            return False
        behind = (pooled.max(axis=1) - own).clip(max=MAX_FRAME_MISFIT)
        misfit = behind[max(start - MISFIT_REACH, 0) : end + MISFIT_REACH].sum()
        return bool(evidence > self._rejection.strictness * self._min_evidence.speech * (MIN_MISFIT + misfit))

    def hears_command(self, states: np.ndarray) -> bool:
        """Tell whether the words of a path stand out. Noise seldom has a given row of phones."""
        loop = self._rejection.loop
        if not (self._rejection.strictness and loop.is_pause.any()):
            return True
        if not (len(self._pooled) and len(states) == len(self._sounding)):
            return False
        evidence = best_stretch(self._evidence(loop.roots[states[self._sounding]]))[0]
        return evidence > self._rejection.strictness * self._min_evidence.command

    def hears_babble(self, samples: np.ndarray) -> bool:
        """Tell whether the noise is itself talk, whose spectrum changes with each syllable.

        A speaker who is no louder gives no evidence, and yet is there.
        """
        if self._scores.snr() > MAX_BABBLE_SNR:
            return False
        rate, bands = self._rejection.model.rate, Denoised()
        upper = bands.band_energies(without_silence(samples, rate), rate)[
            :, bands.band_centres(rate) > MIN_BABBLE_HZ
        ]
        if not upper.size:
            return False
        levels = 10 * np.log10(_smoothed(upper, SYLLABLE_FRAMES[0]))
        changes = levels - _smoothed(levels, SYLLABLE_FRAMES[1])
        return bool(np.median(changes.std(axis=1)) > self._rejection.strictness * MIN_BABBLE_MODULATION)

    def fits(self, states: np.ndarray) -> bool:
        """Tell whether a path through the first frames leaves out no speech, and has words that sound right.

        Those may be nowhere much worse than free phones, which score the mean of their tied states. The
        best of those would gain with the size of the model.
        """
        if not (self._rejection.strictness and len(self._pooled)):
            return True
        loop, parts = self._rejection.loop, list(map(np.asarray, self._scores.parts))
        scores = np.float32(self._weights.scale) * self._weights.combined(parts)
        scores -= scores.max(axis=1, keepdims=True)
        free, along = (each[: len(states)] for each in loop.best_path(loop.pooling.mean(scores)))
        roots, behind = loop.roots[states], (along - scores[np.arange(len(states)), states]) / self._spread
        # A frame counts for a spread at most, and for nothing where both paths have the same phone.
        differ, paused = free // STATES_PER_PHONE != roots // STATES_PER_PHONE, loop.is_pause[roots]
        mismatch = best_stretch(np.minimum(behind - MISMATCH_TOLL, differ) * ~paused)[0]
        stray = self.hears_speech(np.pad(paused, (0, len(scores) - len(states))))
        allowed = np.interp(np.log1p(np.sum(~paused)), np.log1p(COMMAND_FRAMES), MAX_MISMATCHES)
        return bool(self._rejection.strictness * mismatch <= allowed and not stray)

    def _evidence(self, states: np.ndarray) -> np.ndarray:
        """Return what each frame of a path of monophone states adds, by its lead over the background."""
        frames = np.arange(len(states))
        entered = np.maximum.accumulate(frames * (np.diff(states, prepend=-1) != 0))
        lead = self._pooled[frames, states] - self._background
        return lead * (frames - entered < MAX_STATE_FRAMES) - SPEECH_TOLL

    @cached_property
    def _background(self) -> np.ndarray:
        """The better of a pause and a texture: a mixture of the states that are heard nearby, in no order."""
        peaks = self._pooled.max(axis=1)
        likelihoods = np.exp(self._pooled - peaks[:, None])
        shares = _smoothed(likelihoods / likelihoods.sum(axis=1, keepdims=True), TEXTURE_FRAMES)
        texture = peaks + np.log((likelihoods * shares.clip(1e-9)).sum(axis=1))
        return np.maximum(self._pooled[:, self._rejection.loop.is_pause].max(axis=1), texture)

    @cached_property
    def _pooled(self) -> np.ndarray:
        """The best tied state of each monophone state, in nats."""
        return np.float32(self._weights.scale) * np.concatenate(self._blocks)[self._sounding]

    @cached_property
    def _spread(self) -> float:
        return max(float((self._pooled.max(axis=1) - np.median(self._pooled, axis=1)).mean()), 1e-6)


def best_stretch(gains: np.ndarray) -> tuple[float, int, int]:
    """Return the largest sum of consecutive values, and where they start and end."""
    sums = np.concatenate([[0], np.cumsum(gains, dtype=float)])
    end = int(np.argmax(sums - np.minimum.accumulate(sums)))
    start = int(np.argmin(sums[: end + 1]))
    return float(sums[end] - sums[start]), start, end


def _smoothed(values: np.ndarray, frames: int) -> np.ndarray:
    return uniform_filter1d(values.astype(float), frames, axis=0)
