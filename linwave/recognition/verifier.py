"""The verifier: the probability that someone spoke, and that they said a path's words. It keeps nothing.

Each is a logistic regression on a few log-likelihood ratios, most of them against any phones in any order.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import minimum_filter1d, uniform_filter1d
from scipy.special import expit

from linwave.decoder.weights import default_weights
from linwave.hmm.topology import STATES_PER_PHONE
from linwave.model.model import Model
from linwave.recognition.monophone_loop import MonophoneLoop
from linwave.recognition.scorer import Scores
from linwave.recognition.windows import Span

REACH = 100  # frames: what is nearby
EDGE_FRAMES = 10  # of a pause, into which its words may reach
MIN_LOG_ODDS = -2.0  # the network's count for no less, so that clear phones can outweigh them
MAX_STATE_FRAMES = 3  # a sound that stays longer in one state is a hum or a cry, and gives no more evidence
LEAD_PENALTY, MISMATCH_PENALTY = 0.07, 0.1  # for each frame of a stretch: in nats, and in spreads
MIN_MISFIT, MAX_FRAME_MISFIT = 3.0, 2.0  # nats
MAX_LEAD = 100.0  # nats. With more, a long sentence could hide any wrong word
WORD_BIAS, STRAY_ODDS = 0.5, 0.25  # beside speech, a word is likelier than on its own, and stray talk less so
# Hardly any noise has phones that lead by so many misfits, and a model may know speech that the network does
# not. The second is for features without audio, which have no other evidence.
CONCLUSIVE, WITHOUT_AUDIO = 2.5, 0.2
ODDS_POWER = 4  # takes a ratio to odds: that of a lead to a conclusive one, and `reject`


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a window says of free phones, and of speech at all."""

    scores: Scores
    pooled: np.ndarray  # (frames, monophone states): the best tied state of each, in nats
    loop: MonophoneLoop

    def speech_ratios(self, among: np.ndarray) -> np.ndarray:
        """Return the evidence for speech `among` the frames: the network's, for and against, and the phones'.

        Noise may resemble phones too, but not in their order. Its path then falls behind the best states.
        """
        lead, start, end = find_best_stretch(self._free_leads * among)
        misfit = self._misfits[max(start - REACH, 0) : end + REACH].sum()
        voice, events = self.scores.analysis.voice[among].max(axis=0, initial=MIN_LOG_ODDS)
        return np.array([1, voice, events, (lead / (MIN_MISFIT + misfit)) ** 2])

    def word_ratios(self, states: np.ndarray, words: Sequence[Span]) -> np.ndarray:
        """Return the evidence for the `words` of a path through the first frames.

        That is their lead over the background, how far the worst word and the worst stretch fall behind
        free phones, and the share of their phones that are as short as can be. How far is measured in
        spreads: the lead of a frame's best state over its median one.
        """
        loop, frames, roots = self.loop, np.arange(len(states)), self.loop.roots[states]
        spoken, phones, heard = ~loop.is_pause[roots], roots // STATES_PER_PHONE, ~self.scores.analysis.silent
        spread = max(float((self.pooled.max(axis=1) - np.median(self.pooled, axis=1))[heard].mean()), 1e-6)
        # Here free phones score the mean of their tied states. The best would gain with the model's size.
        scores = scale_to_nats(list(map(np.asarray, self.scores.parts)), self.scores.analysis.snr)
        scores -= scores.max(axis=1, keepdims=True)
        behind = (loop.best_path(loop.pooling.mean(scores))[1][frames] - scores[frames, states]) / spread
        worst_word = max(behind[start:end].sum() / max(end - start, 1) ** 0.5 for start, end, _ in words)
        # A frame counts for a spread at most, and for nothing where both paths have the same phone.
        free, along = (each[frames] for each in self._free_path)
        mismatches = (along - self.pooled[frames, roots]) / spread - MISMATCH_PENALTY
        worst = find_best_stretch(np.minimum(mismatches, free // STATES_PER_PHONE != phones) * spoken)[0]
        durations = np.diff(np.flatnonzero(np.diff(phones, prepend=-1, append=-1)))
        lead = np.arcsinh(min(self._leads(roots) @ spoken, MAX_LEAD))
        return np.array([1, lead, worst_word, worst, np.mean(durations <= STATES_PER_PHONE)])

    def _leads(self, roots: np.ndarray) -> np.ndarray:
        """Return how far each frame of a path of monophone states leads the background."""
        frames = np.arange(len(roots))
        entered = np.maximum.accumulate(frames * (np.diff(roots, prepend=-1) != 0))
        lead = self.pooled[frames, roots] - self._background[frames]
        return lead * (frames - entered < MAX_STATE_FRAMES) - LEAD_PENALTY

    @cached_property
    def _free_path(self) -> tuple[np.ndarray, np.ndarray]:
        return self.loop.best_path(self.pooled)

    @cached_property
    def _free_leads(self) -> np.ndarray:
        return self._leads(self._free_path[0])

    @cached_property
    def _misfits(self) -> np.ndarray:
        return (self.pooled.max(axis=1) - self._free_path[1]).clip(max=MAX_FRAME_MISFIT)

    @cached_property
    def _background(self) -> np.ndarray:
        """The better of a pause and a mixture of the states that are heard nearby, in no order."""
        peaks = self.pooled.max(axis=1)
        likelihoods = np.exp(self.pooled - peaks[:, None])
        shares = uniform_filter1d(likelihoods / likelihoods.sum(axis=1, keepdims=True), REACH + 1, axis=0)
        mixture = peaks + np.log((likelihoods * shares.clip(1e-9)).sum(axis=1))
        return np.maximum(self.pooled[:, self.loop.is_pause].max(axis=1, initial=-np.inf), mixture)


class Verifier:
    """With a `strictness` of 1, it accepts what is more likely than not. With 0, it accepts all."""

    def __init__(self, model: Model, strictness: float) -> None:
        self.loop, self.calibration = MonophoneLoop(model), model.calibration
        self.conclusive = WITHOUT_AUDIO if model.system.reads_features else CONCLUSIVE
        self.min_probability = float(expit(ODDS_POWER * np.log(strictness))) if strictness else 0.0

    def pool(self, blocks: Sequence[np.ndarray], snr: float) -> np.ndarray:
        """Map some frames of each part, (frames, states), to the little that `Evidence` needs of them."""
        return self.loop.pooling.best(scale_to_nats(blocks, snr))

    def weigh_speech(self, evidence: Evidence, among: np.ndarray, within: np.ndarray | None = None) -> float:
        """Return the probability that someone speaks `among` the frames, and `within` some of those too.

        Given the first, the second is likely from the start, and so has a bias of its own.
        """
        ratios, (_, *weights) = evidence.speech_ratios(among), self.calibration.speech
        odds = ratios @ self.calibration.speech
        if within is not None:
            odds = min(odds, evidence.speech_ratios(within) @ (WORD_BIAS, *weights))
        return float(expit(max(odds, ODDS_POWER * np.log(ratios[-1] ** 0.5 / self.conclusive + 1e-9))))

    def weigh_each_word(self, evidence: Evidence, words: Sequence[Span]) -> list[float]:
        """Return the probability that each word is speech: that someone speaks nearby, and just then."""
        frames = np.arange(len(evidence.pooled))
        distances = (np.maximum(word.start - frames, frames + 1 - word.end) for word in words)
        return [self.weigh_speech(evidence, each <= 2 * REACH, each <= 0) for each in distances]

    def weigh_sentence(self, evidence: Evidence, states: np.ndarray, words: Sequence[Span]) -> float:
        """Return the probability that speech in the first frames is the `words` of a path, and no more."""
        pauses = np.pad(self.loop.is_pause[self.loop.roots[states]], (0, len(evidence.pooled) - len(states)))
        pauses = minimum_filter1d(pauses, 2 * EDGE_FRAMES + 1)
        right = expit(evidence.word_ratios(states, words) @ self.calibration.words) if words else 1
        stray = self.weigh_speech(evidence, pauses)
        return float(right * (1 - stray) / (1 - stray + STRAY_ODDS * stray))


def scale_to_nats(parts: Sequence[np.ndarray], snr: float) -> np.ndarray:
    """Combine the parts by the default weights, so that the calibration does not depend on the tuning."""
    weights = default_weights(snr, len(parts))
    return np.float32(weights.scale) * weights.combine(parts)


def find_best_stretch(gains: np.ndarray) -> tuple[float, int, int]:
    """Return the largest sum of consecutive values, and where they start and end."""
    sums = np.concatenate([[0], np.cumsum(gains, dtype=float)])
    end = int(np.argmax(sums - np.minimum.accumulate(sums)))
    start = int(np.argmin(sums[: end + 1]))
    return float(sums[end] - sums[start]), start, end
