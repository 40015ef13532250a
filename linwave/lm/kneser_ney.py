"""Interpolated modified Kneser-Ney smoothing (Chen and Goodman, 1998), with the conventions of KenLM."""

import logging
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from linwave.io.arpa import BOS, EOS, UNK, NgramModel
from linwave.io.arpa.trie import NgramTrie
from linwave.util import limits

log = logging.getLogger(__name__)

FALLBACK_DISCOUNTS = 0.0, 0.5, 1.0, 1.5  # for counts of 0, 1, 2, and 3 or more


class _Level(NamedTuple):
    """The different n-grams of one length, in alphabetical order. A place is one in the level below."""

    histories: np.ndarray  # the place of each one without its last word
    words: np.ndarray  # its last word
    suffixes: np.ndarray  # its place without its first word
    counts: np.ndarray


def estimate_kneser_ney(sentences: Iterable[Sequence[str]], order: int, name: str = "the text") -> NgramModel:
    """Return the model of some sentences. <unk> gets its share of the uniform distribution."""
    words, text = _number_words(sentences)
    start = words.index(BOS)
    levels = list(_count_ngrams(text, len(words), start, order, name))
    del text
    _adjust_counts(levels)

    lower = np.array([1 / (len(words) - 1)])  # every word but <s> may come
    codes, probabilities, backoffs, first = [np.array([-1])], [np.array([np.nan])], [], 0
    for length, level in enumerate(levels, 1):
        discounts = np.take(_estimate_discounts(level.counts, length), level.counts.clip(max=3))
        totals, spare = (np.bincount(level.histories, each, len(lower)) for each in (level.counts, discounts))
        backoffs.append(np.divide(spare, totals, out=np.ones(len(lower)), where=totals > 0))
        codes.append((first + level.histories.astype(int)) * len(words) + level.words)
        first += len(lower)
        own = (level.counts - discounts) / totals[level.histories]
        lower = own + backoffs[-1][level.histories] * lower[level.suffixes]
        probabilities.append(lower)
    probabilities[1][start], backoffs[0][:] = 0, 1
    weights = _log10(probabilities), _log10([*backoffs, np.ones(len(lower))])
    return NgramModel(order, NgramTrie(words, np.concatenate(codes), *weights))


def _number_words(sentences: Iterable[Sequence[str]]) -> tuple[list[str], np.ndarray]:
    """Return the vocabulary in alphabetical order, and the text in its numbers, with <s> and </s>."""
    numbers, text = defaultdict[str, int](count().__next__), array("i")
    for sentence in sentences:
        text.fromlist([numbers[BOS], *map(numbers.__getitem__, sentence), numbers[EOS]])
    words = sorted({*numbers, UNK})
    places = {word: place for place, word in enumerate(words)}
    return words, np.array([places[word] for word in numbers], np.int32)[text]


def _count_ngrams(text: np.ndarray, num_words: int, start: int, order: int, name: str) -> Iterator[_Level]:
    """Yield the n-grams of each length. `start` is the number of <s>."""
    root, in_a_sentence = np.zeros(num_words, int), text != start
    yield _Level(root, np.arange(num_words), root, np.bincount(text[in_a_sentence], minlength=num_words))
    size = num_words
    places = text.copy()  # of the n-gram that ends at each word, or -1 where it would start before <s>
    for _ in range(1, order):
        ends = np.flatnonzero(in_a_sentence[1:] & (places[:-1] >= 0)) + 1
        codes = places[ends - 1].astype(int) * num_words + text[ends]
        ends = ends[np.argsort(codes)]
        codes.sort()
        firsts = np.flatnonzero(np.diff(codes, prepend=-1))
        del codes
        size += len(firsts)
        limits.check_limit(name, size, limits.NGRAMS, "n-grams", "give less text, or a lower --order")
        examples, counts = ends[firsts], np.diff(firsts, append=len(ends))
        yield _Level(places[examples - 1], text[examples], places[examples], counts)
        places[:] = -1
        places[ends] = np.repeat(np.arange(len(counts), dtype=np.int32), counts)


def _adjust_counts(levels: Sequence[_Level]) -> None:
    """Let a shorter n-gram count the different words before it. One that starts a sentence has none."""
    for shorter, longer in pairwise(levels):
        before = np.bincount(longer.suffixes, minlength=len(shorter.counts))
        np.copyto(shorter.counts, before, where=before > 0)


def _estimate_discounts(counts: np.ndarray, length: int) -> Sequence[float]:
    """Estimate one order's discounts from how many n-grams have each count."""
    times = np.bincount(counts.clip(max=5), minlength=5).tolist()
    if times[1] and times[2] and times[3]:
        scale = times[1] / (times[1] + 2 * times[2])
        found = [0.0, *(k - (k + 1) * scale * times[k + 1] / times[k] for k in (1, 2, 3))]
        if all(discount > 0 for discount in found[1:]):
            return found
    if len(counts):
        cause = f"The text is too small or too regular to give the {length}-grams' discounts"
        log.warning("%s: using 0.5, 1 and 1.5", cause)
    return FALLBACK_DISCOUNTS


def _log10(levels: Sequence[np.ndarray]) -> np.ndarray:
    """Join the levels' probabilities, as ARPA has them: 0 is -99."""
    return np.log10(np.maximum(np.concatenate(levels), 1e-99)).round(6)
