"""The verifier: it knows when to say nothing, by holding a path against any phones in any order."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter1d

from linwave.decoder.weights import default_weights
from linwave.frontends.denoised import Denoised
from linwave.frontends.dsp.silence import without_silence
from linwave.hmm.topology import STATES_PER_PHONE
from linwave.model.model import Model
from linwave.recognition.analysis import Analysis
from linwave.recognition.monophone_loop import MonophoneLoop
from linwave.recognition.scorer import Scores

# All are chosen on AN4, for its own small model on dev, and for `english` on dev and train.
# A "spread" is how far the best state of a frame leads the median one.

# A longer command has more chances of a poor stretch. Any more allowance would let a whole wrong word pass.
COMMAND_FRAMES, MAX_MISMATCHES = (60, 300), (4.0, 6.4)  # of speech, and in spreads
SPEECH_FRAME_PENALTY, MISMATCH_FRAME_PENALTY = 0.07, 0.05  # in nats, and in spreads
MAX_STATE_FRAMES = 3  # a sound that stays longer in one state is a hum or a cry, and gives no more evidence
BACKGROUND_FRAMES = 101
# The misfit is how far the free path falls behind each frame's best state.
MISFIT_REACH = 100  # frames
MIN_MISFIT, MAX_FRAME_MISFIT = 3.0, 2.0  # nats

MAX_BABBLE_SNR = 15.0  # dB
MIN_BABBLE_HZ = 1200
MIN_BABBLE_MODULATION = 2.7  # dB
SYLLABLE_FRAMES = 5, 31  # what is quicker than the one, or slower than the other, is no syllable


@dataclass(frozen=True, eq=False)
class PhoneEvidence:
    """What a window's scores say of free phones. Its arrays have the frames outside digital silence."""

    scores: Scores
    pooled: np.ndarray  # (frames, monophone states): the best tied state of each, in nats
    is_pause: np.ndarray  # (monophone states,)

    def gains(self, states: np.ndarray) -> np.ndarray:
        """Return what each frame of a path of monophone states adds, by its lead over the background."""
        frames = np.arange(len(states))
        entered = np.maximum.accumulate(frames * (np.diff(states, prepend=-1) != 0))
        lead = self.pooled[frames, states] - self._background
        return lead * (frames - entered < MAX_STATE_FRAMES) - SPEECH_FRAME_PENALTY

    @property
    def sounding(self) -> np.ndarray:
        return ~self.scores.analysis.silent

    @property
    def spread(self) -> float:
        return max(float((self.pooled.max(axis=1) - np.median(self.pooled, axis=1)).mean()), 1e-6)

    @cached_property
    def _background(self) -> np.ndarray:
        """The better of a pause and a mixture of the states that are heard nearby, in no order."""
        peaks = self.pooled.max(axis=1)
        likelihoods = np.exp(self.pooled - peaks[:, None])
        shares = _smooth(likelihoods / likelihoods.sum(axis=1, keepdims=True), BACKGROUND_FRAMES)
        mixture = peaks + np.log((likelihoods * shares.clip(1e-9)).sum(axis=1))
        return np.maximum(self.pooled[:, self.is_pause].max(axis=1), mixture)


class Verifier:
    """Judges windows, and keeps nothing of them. `strictness`, which is above 0, scales the thresholds."""

    def __init__(self, model: Model, strictness: float) -> None:
        self.strictness, self.loop = strictness, MonophoneLoop(model)
        self.min_evidence = model.acoustic.stream(0).emission.min_evidence

    def pool(self, blocks: Sequence[np.ndarray], snr: float) -> np.ndarray:
        """Map some frames of each part, (frames, states), to the little that `gather` needs of them."""
        weights = default_weights(snr, len(blocks))
        return np.float32(weights.scale) * self.loop.pooling.best(weights.combine(blocks))

    def gather(self, scores: Scores, pooled: Sequence[np.ndarray]) -> PhoneEvidence:
        """Join the `pooled` blocks of a window."""
        return PhoneEvidence(scores, np.concatenate(pooled)[~scores.analysis.silent], self.loop.is_pause)

    def accepts_speech(self, evidence: PhoneEvidence) -> bool:
        """Tell whether a window may hold any words.

        A short clip may be one word and nothing else, with no background to stand out from.
        """
        if not self.loop.is_pause.any() or self._hears_speech(evidence):
            return True
        too_short = evidence.sounding.all() and len(evidence.pooled) < BACKGROUND_FRAMES
        return bool(too_short) or self._hears_babble(evidence.scores.analysis)

    def accepts_command(self, evidence: PhoneEvidence, states: np.ndarray) -> bool:
        """Tell whether there is speech, or else the words of a path stand out, as they seldom do in noise."""
        if not self.loop.is_pause.any() or self._hears_speech(evidence):
            return True
        if not (len(evidence.pooled) and len(states) == len(evidence.sounding)):
            return False
        total = find_best_stretch(evidence.gains(self.loop.roots[states[evidence.sounding]]))[0]
        return total > self.strictness * self.min_evidence.command

    def fits(self, evidence: PhoneEvidence, states: np.ndarray) -> bool:
        """Tell whether a path through the first frames leaves out no speech, and has words that sound right.

        Those may be nowhere much worse than free phones, which score the mean of their tied states. The
        best of those would gain with the size of the model.
        """
        if not len(evidence.pooled):
            return True
        loop, parts = self.loop, list(map(np.asarray, evidence.scores.parts))
        weights = default_weights(evidence.scores.analysis.snr, len(parts))
        scores = np.float32(weights.scale) * weights.combine(parts)
        scores -= scores.max(axis=1, keepdims=True)
        free, along = (each[: len(states)] for each in loop.best_path(loop.pooling.mean(scores)))
        roots, behind = loop.roots[states], (along - scores[np.arange(len(states)), states]) / evidence.spread
        # A frame counts for a spread at most, and for nothing where both paths have the same phone.
        differ, paused = free // STATES_PER_PHONE != roots // STATES_PER_PHONE, loop.is_pause[roots]
        mismatch = find_best_stretch(np.minimum(behind - MISMATCH_FRAME_PENALTY, differ) * ~paused)[0]
        allowed = np.interp(np.log1p(np.sum(~paused)), np.log1p(COMMAND_FRAMES), MAX_MISMATCHES)
        pauses = np.pad(paused, (0, len(scores) - len(states)))
        stray = loop.is_pause.any() and self._hears_speech(evidence, among=pauses)
        return bool(self.strictness * mismatch <= allowed and not stray)

    def _hears_speech(self, evidence: PhoneEvidence, among: np.ndarray | None = None) -> bool:
        """Tell whether free phones find speech, in all the frames or `among` some.

        Noise may resemble phones too, but not in their order. Its path then falls behind the best states.
        """
        if not len(evidence.pooled):
            return False
        states, own = self.loop.best_path(evidence.pooled)
        gains = evidence.gains(states)
        total, start, end = find_best_stretch(gains if among is None else gains * among[evidence.sounding])
        if end - start <= MAX_STATE_FRAMES:  # one state is no speech, however well it fits
            return False
        behind = (evidence.pooled.max(axis=1) - own).clip(max=MAX_FRAME_MISFIT)
        misfit = behind[max(start - MISFIT_REACH, 0) : end + MISFIT_REACH].sum()
        return bool(total > self.strictness * self.min_evidence.speech * (MIN_MISFIT + misfit))

    def _hears_babble(self, analysis: Analysis) -> bool:
        """Tell whether the noise is itself talk, whose spectrum changes with each syllable.

        A speaker who is no louder gives no evidence, and yet is there.
        """
        if analysis.snr > MAX_BABBLE_SNR:
            return False
        audio, bands = analysis.audio(), Denoised()
        energies = bands.band_energies(without_silence(audio.samples, audio.rate), audio.rate)
        upper = energies[:, bands.band_centres(audio.rate) > MIN_BABBLE_HZ]
        if not upper.size:
            return False
        levels = 10 * np.log10(_smooth(upper, SYLLABLE_FRAMES[0]))
        changes = levels - _smooth(levels, SYLLABLE_FRAMES[1])
        return bool(np.median(changes.std(axis=1)) > self.strictness * MIN_BABBLE_MODULATION)


def find_best_stretch(gains: np.ndarray) -> tuple[float, int, int]:
    """Return the largest sum of consecutive values, and where they start and end."""
    sums = np.concatenate([[0], np.cumsum(gains, dtype=float)])
    end = int(np.argmax(sums - np.minimum.accumulate(sums)))
    start = int(np.argmin(sums[: end + 1]))
    return float(sums[end] - sums[start]), start, end


def _smooth(values: np.ndarray, frames: int) -> np.ndarray:
    return uniform_filter1d(values.astype(float), frames, axis=0)
