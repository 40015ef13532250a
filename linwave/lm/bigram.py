"""Estimate a bigram from transcripts, for phone recognition."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

from linwave.io.arpa import NgramModel


def estimate_bigram(sentences: Iterable[Sequence[str]], vocabulary: Iterable[str]) -> NgramModel:
    """Return a Witten-Bell bigram, interpolated with an add-one unigram over the whole vocabulary."""
    following: defaultdict[str, Counter[str]] = defaultdict(Counter)
    counts = Counter(dict.fromkeys([*vocabulary, "</s>"], 1))
    for sentence in sentences:
        for previous, word in pairwise(["<s>", *sentence, "</s>"]):
            following[previous][word] += 1
            counts[word] += 1
    total = counts.total()
    unigram = {word: count / total for word, count in counts.items()}

    ngrams: dict[tuple[str, ...], tuple[float, float]] = {}
    for previous in ["<s>", *unigram]:
        seen = following[previous]
        # The more different words have followed, the likelier it is that the next one is new.
        novelty = len(seen) / (len(seen) + seen.total()) if seen else 1.0
        logprob = math.log10(unigram[previous]) if previous in unigram else -99
        ngrams[previous,] = logprob, math.log10(novelty)
        for word, count in seen.items():
            probability = (1 - novelty) * count / seen.total() + novelty * unigram[word]
            ngrams[previous, word] = (math.log10(probability), 0.0)
    return NgramModel(2, ngrams)
