"""Interpolated modified Kneser-Ney smoothing (Chen and Goodman, 1998), with the conventions of KenLM."""

import logging
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice

import numpy as np

from linwave.io.arpa import BOS, EOS, UNK, NgramModel

log = logging.getLogger(__name__)

FALLBACK_DISCOUNTS = 0.0, 0.5, 1.0, 1.5  # for counts of 0, 1, 2, and 3 or more

_BLOCK_WORDS = 1 << 20

Ngram = tuple[str, ...]


def count_ngrams(sentence: Sequence[str], order: int) -> Iterable[Ngram]:
    """Yield the n-gram that ends at each word, and at the end. The first ones are shorter than `order`."""
    words = (BOS, *sentence, EOS)
    return (words[max(end - order, 0) : end] for end in range(2, len(words) + 1))


def model_sizes(sentences: Iterable[Sequence[str]], order: int) -> Iterator[int]:
    """Yield the number of n-grams that the model will have, as it grows with each block of the text.

    It counts their hashes, which takes a small part of the time and memory of counting the n-grams.
    """
    words = chain.from_iterable((BOS, *sentence, EOS) for sentence in sentences)
    known, block = np.array([hash(UNK)]), np.empty(0, np.int64)
    while len(new := np.fromiter(map(hash, islice(words, _BLOCK_WORDS)), np.int64)):
        block = np.concatenate([block[-order:], new])
        hashes, in_a_sentence = block, np.ones(len(block), bool)
        found = [known, hashes]
        for length in range(1, min(order, len(block))):
            in_a_sentence = in_a_sentence[:-1] & (block[length:] != hash(BOS))
            hashes = hashes[:-1] * 1_000_003 + block[length:]
            found.append(hashes[in_a_sentence])
        known = np.sort(np.concatenate(found))
        known = known[np.append(True, known[1:] != known[:-1])]
        yield len(known)


def estimate_kneser_ney(counts: Mapping[Ngram, int], order: int) -> NgramModel:
    """Return the model of what `count_ngrams` found. <unk> gets its share of the uniform distribution."""
    by_order = _adjust_counts(counts, order)
    by_order[0].setdefault((UNK,), 0)
    probabilities: dict[Ngram, float] = {(): 1 / len(by_order[0])}
    backoffs: dict[Ngram, float] = {}
    for length, adjusted in enumerate(by_order, 1):
        discounts = _estimate_discounts(adjusted.values(), length)
        totals: Counter[Ngram] = Counter()
        spare: dict[Ngram, float] = {}
        for ngram, count in adjusted.items():
            totals[ngram[:-1]] += count
            spare[ngram[:-1]] = spare.get(ngram[:-1], 0.0) + discounts[min(count, 3)]
        backoffs |= {history: spare[history] / total for history, total in totals.items()}
        for ngram, count in adjusted.items():
            own = (count - discounts[min(count, 3)]) / totals[ngram[:-1]]
            probabilities[ngram] = own + backoffs[ngram[:-1]] * probabilities[ngram[1:]]
    del probabilities[()]
    probabilities[BOS,] = 0.0
    return NgramModel(order, {n: (_log10(p), _log10(backoffs.get(n, 1.0))) for n, p in probabilities.items()})


def _adjust_counts(counts: Mapping[Ngram, int], order: int) -> list[dict[Ngram, int]]:
    """Return each order's adjusted counts.

    A shorter n-gram counts the different words before it, unless it starts a sentence.
    """
    by_order: list[dict[Ngram, int]] = [{} for _ in range(order)]
    for ngram, count in counts.items():
        by_order[len(ngram) - 1][ngram] = count
    for length in range(order - 1, 0, -1):
        by_order[length - 1].update(Counter(ngram[1:] for ngram in by_order[length]))
    return by_order


def _estimate_discounts(counts: Iterable[int], length: int) -> Sequence[float]:
    """Estimate one order's discounts from how many n-grams have each count."""
    times = Counter(counts)
    if times[1] and times[2] and times[3]:
        scale = times[1] / (times[1] + 2 * times[2])
        found = [0.0, *(k - (k + 1) * scale * times[k + 1] / times[k] for k in (1, 2, 3))]
        if all(discount > 0 for discount in found[1:]):
            return found
    if times:
        cause = f"The text is too small or too regular to give the {length}-grams' discounts"
        log.warning("%s: using 0.5, 1 and 1.5", cause)
    return FALLBACK_DISCOUNTS


def _log10(probability: float) -> float:
    return round(math.log10(probability), 6) if probability else -99.0
