"""What a user gets from lattices: confidences, the next best words, and the lattices for Kaldi."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from linwave.decoder.lattice import APPLIED, Lattice, Word
from linwave.decoder.rescoring import Ngrams
from linwave.decoder.weights import Weights
from linwave.io.arpa import BOS, EOS, UNK, read_arpa
from linwave.io.kaldi.lattices import encode_lattice
from linwave.lang.lang import MARKERS, Lang, fold_case
from linwave.lm.grammar import ngram_grammar
from linwave.recognition.windows import Window
from linwave.util.errors import InputError
from linwave.util.file_cache import cache_until_changed

log = logging.getLogger(__name__)

ACOUSTIC_SCALE = 0.1  # Kaldi's default, which the lattices and likelihoods that we write are made to suit
# A posterior is too sure of itself: frames are not independent, and the right word may not be in the lattice.
SHARPNESS = 0.3
MAX_LOGIT, SLOPE = 6.0, 0.6
MAX_SPELLINGS = 100  # paths that are tried for each entry of an n-best list


@dataclass(frozen=True)
class Hypothesis:
    """One entry of an n-best list. `score` is its log-probability less that of the best entry."""

    words: tuple[str, ...]
    score: float


@dataclass(eq=False)
class LatticeChain:
    """The lattices of a recording's windows, with scores for so many `parts`."""

    parts: int = 1
    _pieces: list[Lattice] = field(default_factory=list)

    def append(self, window: Window, lattice: Lattice, settled: int, weights: Weights) -> None:
        """Keep a window's lattice up to the frame `settled`, where it joins the best path under `weights`."""
        self._reach(window.first)
        self._pieces.append(lattice if window.last else lattice.cut_at(settled, weights))

    def join(self, frames: int) -> Lattice:
        """Return the lattice of the whole recording, which has so many frames."""
        self._reach(frames)
        return Lattice.join(self._pieces or [Lattice.empty(0, self.parts)])

    def _reach(self, frame: int) -> None:
        """Fill in for any frames that were not searched, or were rejected."""
        if (gap := frame - sum(each.times[-1] for each in self._pieces)) > 0:
            self._pieces.append(Lattice.empty(gap, self.parts))


def word_confidences(lattice: Lattice, words: Sequence[Word]) -> np.ndarray:
    """Return the probability that each word is right."""
    posteriors = lattice.word_posteriors(words, APPLIED, SHARPNESS).clip(1e-9, 1 - 1e-9)
    logits = np.log(posteriors / (1 - posteriors)).clip(-MAX_LOGIT, MAX_LOGIT)
    return 1 / (1 + np.exp(-SLOPE * logits))


def find_n_best(lattice: Lattice, lang: Lang, count: int) -> tuple[Hypothesis, ...]:
    """Return the likeliest wordings. Subwords can spell one in several ways, of which the best counts."""
    found: dict[tuple[str, ...], float] = {}
    for score, arcs in islice(lattice.rank_paths(APPLIED), MAX_SPELLINGS * count):
        found.setdefault(tuple(segment.label for segment in lang.segments(lattice.words(arcs))), score)
        if len(found) == count:
            break
    return tuple(Hypothesis(words, round(score - max(found.values()), 3)) for words, score in found.items())


def encode_for_kaldi(lattice: Lattice) -> bytes:
    """Return a lattice whose weights are applied, in the text form of a compact lattice."""
    graph, acoustic = -(lattice.logprobs + lattice.transitions), -lattice.loglikes[:, 0] / ACOUSTIC_SCALE
    frames = lattice.times[lattice.targets] - lattice.times[lattice.sources]
    order = lattice.sources.argsort(kind="stable")
    columns = lattice.sources, lattice.targets, lattice.labels, graph, acoustic, frames
    arcs = zip(*(column[order].tolist() for column in columns), strict=True)
    return encode_lattice(arcs, len(lattice.times) - 1)


@dataclass(frozen=True, eq=False)
class Rescorer:
    """Gives lattices the probabilities of another ARPA model."""

    ngrams: Ngrams
    words: np.ndarray  # its number for each word of the vocabulary

    @classmethod
    @cache_until_changed(lambda cls, path, lang: [path])
    def read(cls, path: Path, lang: Lang) -> "Rescorer":
        model = read_arpa(path)
        known = {ngram[0] for ngram in model.ngrams if len(ngram) == 1}
        spellings = {fold_case(word): word for word in sorted(known)}
        names = {word: word if word in known else spellings.get(fold_case(word)) for word in lang.words}
        if not any(name for word, name in names.items() if word not in MARKERS):
            raise InputError(f"{path}: has no word of {lang.source}")
        if missing := [word for word, name in names.items() if not name and word not in MARKERS]:
            fate = f"count as {UNK}" if UNK in spellings else "are ruled out"
            message = '%s: lacks %d words of the vocabulary, such as "%s", which %s'
            log.warning(message, path, len(missing), missing[0], fate)
        spelt = [name or spellings.get(UNK, UNK) for name in names.values()]
        numbers = {name: number for number, name in enumerate(spelt)}
        usable = {name: number for name, number in numbers.items() if name not in (BOS, EOS)}
        return cls(Ngrams.of(ngram_grammar(model, usable)), np.array([numbers[name] for name in spelt]))

    def rescore(self, lattice: Lattice) -> Lattice:
        return self.ngrams.rescore(lattice, self.words)
