"""The search through one utterance, a window at a time, and the search for its words."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

import numpy as np

from linwave.data.utterance import Utterance
from linwave.decoder.decoder import Decoder
from linwave.decoder.lattice import APPLIED, Lattice, Word
from linwave.decoder.phone_lattice import PhoneLattice
from linwave.decoder.weights import Curve, Weights
from linwave.emissions.lazy import blocks_of, blockwise
from linwave.frontends.grid import FRAME_SECONDS
from linwave.io.ctm import ScoredSegment, Segment
from linwave.lang.lang import Lang
from linwave.recognition.analysis import Analysis
from linwave.recognition.guesses import Guess, Judged, join_guesses
from linwave.recognition.lattices import Hypothesis, LatticeChain, Rescorer, find_n_best, word_confidences
from linwave.recognition.options import LatticeOptions
from linwave.recognition.scorer import Scores
from linwave.recognition.verifier import REACH, Evidence, Verifier
from linwave.recognition.windows import Clock, Span, Window

Result = TypeVar("Result")

RULED_OUT = np.float32(100)


class Search(ABC, Generic[Result]):
    """The state of the search through one utterance. Any method may give it up, with an InputError."""

    @abstractmethod
    def find_states(self, scores: Scores) -> np.ndarray | None:
        """Return the state of each frame of the next window on a good path, for adaptation to follow."""

    @abstractmethod
    def advance(self, scores: Scores) -> int:
        """Search the next window, keep what is settled, and return how many frames to move on by."""

    @abstractmethod
    def finish(self, clock: Clock) -> Result: ...


@dataclass(eq=False)
class MatrixSearch(Search[tuple[str, np.ndarray]]):
    """Gives the id of an utterance that is taken whole, and a matrix of its final scores, not words."""

    utterance: Utterance

    @abstractmethod
    def convert(self, scores: Scores) -> np.ndarray: ...

    def advance(self, scores: Scores) -> int:
        self._matrix = self.convert(scores)
        return scores.analysis.window.frames

    def finish(self, clock: Clock) -> tuple[str, np.ndarray]:
        return self.utterance.id, self._matrix


@dataclass(frozen=True)
class Transcript:
    """`segments` are the words, timed in seconds. `nbest` is empty unless it was asked for.

    `snr` is the estimate that chose the decoder's weights, in dB: for a long recording, the median of its
    windows'. It is NaN for digital silence, and for features that came without audio.
    `guesses` are the stretches that the verifier has judged, with those that it rejected.
    """

    id: str
    segments: tuple[Segment, ...]
    snr: float
    duration: float
    nbest: tuple[Hypothesis, ...] = field(default=(), repr=False)
    guesses: tuple[Guess, ...] = field(default=(), repr=False, compare=False)

    @property
    def words(self) -> tuple[str, ...]:
        return tuple(segment.label for segment in self.segments)


@dataclass(frozen=True, eq=False)
class WordSearchConfig:
    """What the searches for the words of many utterances share. With no `verifier`, nothing is rejected."""

    lang: Lang
    decoder: Decoder
    weights: Curve | Weights
    verifier: Verifier | None = None
    rescorer: Rescorer | None = None
    lattices: LatticeOptions = field(default_factory=LatticeOptions)


class WordSearch(Search[tuple[Transcript, Lattice]]):
    """Finds an utterance's transcript, and its lattice, which has no words unless it is wanted."""

    def __init__(self, config: WordSearchConfig, utterance: Utterance) -> None:
        self.config, self.id, self._has_audio = config, utterance.id, utterance.has_audio
        self._words: list[Span] = []
        self._confidences: list[float] = []
        self._lattices = LatticeChain()
        self._snrs: list[float] = []
        self._judged: list[Judged] = []

    def find_states(self, scores: Scores) -> np.ndarray | None:
        return self.config.decoder.find_states(scores.parts, scores.analysis.snr)

    def advance(self, scores: Scores) -> int:
        window, verifier = scores.analysis.window, self.config.verifier
        weights = self._choose_weights(scores.analysis)
        phones, evidence = self._search(self.config.decoder, scores, weights)
        lattice = self._find_words(self.config.decoder, phones, window, weights)
        if not (verifier and evidence and verifier.loop.is_pause.any()):  # nothing could replace a word
            return self._keep(window, lattice)
        words = spell_words(self.config.lang, lattice.best_words(APPLIED))
        probabilities = verifier.weigh_each_word(evidence, words)
        heard = [word for word, p in zip(words, probabilities, strict=True) if p >= verifier.min_probability]
        if 0 < len(heard) < len(words):  # search again, so that the lattice lacks the others too
            paused = _pause_away_from(heard, words, scores, verifier.loop.is_pause[verifier.loop.roots])
            phones = self._search(self.config.decoder, paused, weights)[0]
            lattice = self._find_words(self.config.decoder, phones, window, weights)
        settled = self._keep(window, lattice) if heard else window.settle([])
        for word, probability in zip(window.keep(words, settled), probabilities, strict=False):
            self._judged.append(Judged([word], probability, probability < verifier.min_probability))
        return settled

    def finish(self, clock: Clock) -> tuple[Transcript, Lattice]:
        wanted, segments = self.config.lattices, clock.segments(self._words)
        if wanted.confidence:
            pairs = zip(segments, self._confidences, strict=True)
            segments = tuple(ScoredSegment(s.start, s.duration, s.label, round(p, 3)) for s, p in pairs)
        lattice = self._lattices.join(clock.frames)
        nbest = find_n_best(lattice, self.config.lang, wanted.nbest) if wanted.nbest else ()
        snr = float(np.median(self._snrs)) if self._snrs and self._has_audio else math.nan
        guesses = join_guesses(self._judged, clock)
        return Transcript(self.id, segments, snr, clock.duration, nbest, guesses), lattice

    def _choose_weights(self, analysis: Analysis) -> Weights:
        if isinstance(self.config.weights, Weights):
            return self.config.weights
        self._snrs.append(analysis.snr)
        return self.config.weights(analysis.snr)

    def _search(
        self, decoder: Decoder, scores: Scores, weights: Weights
    ) -> tuple[PhoneLattice, Evidence | None]:
        """Return a window's lattice of phones, and the evidence for any verifier.

        Each block of scores is computed once, for both, and then dropped.
        """
        verifier, pooled = self.config.verifier, []
        if not self.config.lattices.needs_alternatives:
            decoder = decoder.without_alternatives
        search = decoder.start(len(scores.parts[0]), weights)
        for blocks in zip(*map(blocks_of, scores.parts), strict=True):
            search.advance(weights.combine(blocks))
            if verifier:
                pooled.append(verifier.pool(blocks, scores.analysis.snr))
        return search.finish(), Evidence(scores, np.concatenate(pooled), verifier.loop) if verifier else None

    def _find_words(
        self, decoder: Decoder, phones: PhoneLattice, window: Window, weights: Weights
    ) -> Lattice:
        """Return a window's lattice of words, with the weights applied."""
        lattice = decoder.find_words(phones, window.frames, weights)
        if self.config.rescorer:
            lattice = self.config.rescorer.rescore(lattice)
        return lattice.apply_weights(weights)

    def _keep(self, window: Window, lattice: Lattice) -> int:
        """Keep what is settled of a window's lattice, and return the frame at which that ends."""
        wanted, found = self.config.lattices, lattice.best_words(APPLIED)
        words = spell_words(self.config.lang, found)
        settled = window.settle(words)
        kept = window.keep(words, settled)
        self._words += kept
        if wanted.confidence and kept:  # a word is as doubtful as the worst of its subwords
            firsts = np.searchsorted([start for start, _, _ in found], [w.start for w in words], "right") - 1
            lowest = np.minimum.reduceat(word_confidences(lattice, found), firsts)
            self._confidences += lowest[: len(kept)].tolist()
        if wanted.nbest or wanted.wspecifier:
            self._lattices.append(window, lattice, settled, APPLIED)
        return settled


def _pause_away_from(
    heard: Sequence[Span], words: Sequence[Span], scores: Scores, pause: np.ndarray
) -> Scores:
    """Leave only the `pause` states, except near the words that were `heard`, and outside the other words."""
    free = np.zeros((len(scores.parts[0]), 1), bool)
    for start, end, _ in heard:
        free[max(start - REACH, 0) : end + REACH] = True
    for start, end, _ in set(words) - set(heard):
        free[start:end] = False
    parts = [blockwise(lambda block, own: block - RULED_OUT * ~(own | pause), p, free) for p in scores.parts]
    return replace(scores, parts=[*parts])


def spell_words(lang: Lang, found: Iterable[Word]) -> list[Span]:
    """Turn the labels of a path, which may be subwords or phrases, into words."""
    words = lang.segments(found)
    return [Span(round(w.start / FRAME_SECONDS), round(w.end / FRAME_SECONDS), w.label) for w in words]
