"""What a user gets from lattices: confidences, the next best words, and the lattices for Kaldi."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from linwave.decoder.lattice import APPLIED, Lattice, Word
from linwave.decoder.rescoring import Ngrams
from linwave.io.arpa import BOS, EOS, UNK, read_arpa
from linwave.io.kaldi.lattices import encode_lattice
from linwave.lang.lang import MARKERS, Lang, case_folded
from linwave.lm.grammar import ngram_grammar
from linwave.util.errors import InputError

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


def confidences(lattice: Lattice, words: Sequence[Word]) -> np.ndarray:
    """Return the probability that each word is right."""
    posteriors = lattice.word_posteriors(words, APPLIED, SHARPNESS).clip(1e-9, 1 - 1e-9)
    logits = np.log(posteriors / (1 - posteriors)).clip(-MAX_LOGIT, MAX_LOGIT)
    return 1 / (1 + np.exp(-SLOPE * logits))


def n_best(lattice: Lattice, lang: Lang, count: int) -> tuple[Hypothesis, ...]:
    """Subwords can spell the same words in several ways, of which the best counts."""
    found: dict[tuple[str, ...], float] = {}
    for score, arcs in islice(lattice.ranked(APPLIED), MAX_SPELLINGS * count):
        found.setdefault(tuple(segment.label for segment in lang.segments(lattice.words(arcs))), score)
        if len(found) == count:
            break
    return tuple(Hypothesis(words, round(score - max(found.values()), 3)) for words, score in found.items())


def for_kaldi(lattice: Lattice) -> bytes:
    graph, acoustic = -(lattice.logprobs + lattice.transitions), -lattice.loglikes[:, 0] / ACOUSTIC_SCALE
    frames, order = (
        lattice.times[lattice.targets] - lattice.times[lattice.sources],
        lattice.sources.argsort(kind="stable"),
    )
    columns = lattice.sources, lattice.targets, lattice.labels, graph, acoustic, frames
    return encode_lattice(
        zip(*(column[order].tolist() for column in columns), strict=True), len(lattice.times) - 1
    )


@dataclass(frozen=True, eq=False)
class Rescorer:
    ngrams: Ngrams
    words: np.ndarray  # its number for each word of the vocabulary

    @classmethod
    def read(cls, path: Path, lang: Lang) -> "Rescorer":
        model = read_arpa(path)
        known = {ngram[0] for ngram in model.ngrams if len(ngram) == 1}
        spellings = {case_folded(word): word for word in sorted(known)}
        names = {word: word if word in known else spellings.get(case_folded(word)) for word in lang.words}
        if not any(name for word, name in names.items() if word not in MARKERS):
            raise InputError(f"{path}: has no word of {lang.source}")
        if missing := [word for word, name in names.items() if not name and word not in MARKERS]:
            fate = f"count as {UNK}" if UNK in spellings else "are ruled out"
            log.warning(
                '%s: lacks %d words of the vocabulary, such as "%s", which %s',
                path,
                len(missing),
                missing[0],
                fate,
            )
        spelt = [name or spellings.get(UNK, UNK) for name in names.values()]
        numbers = {name: number for number, name in enumerate(spelt)}
        usable = {name: number for name, number in numbers.items() if name not in (BOS, EOS)}
        return cls(Ngrams.of(ngram_grammar(model, usable)), np.array([numbers[name] for name in spelt]))

    def __call__(self, lattice: Lattice) -> Lattice:
        return self.ngrams.rescored(lattice, self.words)
