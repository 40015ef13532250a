"""An n-gram model as it would be without some sentences, which it may have been estimated from.

A model finds its own sentences far likelier than new ones, so weights tuned on them trust it too much.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence

from linwave.io.arpa import BOS, EOS, NgramModel

Ngram = tuple[str, ...]
Sentence = tuple[str, ...]

MIN_MASS = 1e-4  # left for backing off: an ARPA file's figures are rounded


def leave_out(model: NgramModel, sentences: Collection[Sentence], others: Iterable[Sentence]) -> NgramModel:
    """Return `model` without the n-grams that it owes to one of `sentences`, or itself if there are none.

    An n-gram is owed to a sentence that the model has seen, unless a different sentence has it too.
    """
    own = {sentence: _list_ngrams(model, sentence) for sentence in sentences}
    # A pruned model may keep only the bigrams of what it saw. It would not have them all by chance.
    has_bigrams = all(ngram in model.ngrams for ngrams in own.values() for ngram in ngrams if len(ngram) == 2)
    seen = [ngrams for ngrams in own.values() if has_bigrams or all(n in model.ngrams for n in ngrams)]
    suspects = {ngram for ngrams in seen for ngram in ngrams if ngram in model.ngrams}
    counts = Counter(
        n for sentence in {*sentences, *others} for n in _list_ngrams(model, sentence) & suspects
    )
    owed = {ngram for ngram in suspects if counts[ngram] == 1}
    return _back_off(model, owed) if owed else model


def _list_ngrams(model: NgramModel, sentence: Sequence[str]) -> set[Ngram]:
    """Return a sentence's n-grams of two words or more, but for those with a word that the model lacks."""
    words = (BOS, *sentence, EOS)
    known = [(word,) in model.ngrams for word in words]
    return {
        words[start : start + size]
        for size in range(2, model.order + 1)
        for start in range(len(words) - size + 1)
        if all(known[start : start + size])
    }


def _back_off(model: NgramModel, dropped: Collection[Ngram]) -> NgramModel:
    """Give each `dropped` n-gram what backing off would, and its mass to its history's back-off weight."""
    ngrams = dict(model.ngrams)
    result = NgramModel(model.order, ngrams)
    histories, following = {ngram[:-1] for ngram in dropped}, defaultdict(list)
    for ngram in ngrams:
        if ngram[:-1] in histories:
            following[ngram[:-1]].append(ngram)
    for history in sorted(histories, key=len):
        lower = {ngram: result.logprob(ngram[-1], history[1:]) for ngram in following[history]}
        kept = [ngram for ngram in lower if ngram not in dropped]
        left = max(1 - sum(10 ** ngrams[ngram][0] for ngram in kept), MIN_MASS)
        backoff = math.log10(left / max(1 - sum(10 ** lower[ngram] for ngram in kept), MIN_MASS))
        ngrams[history] = result.logprob(history[-1], history[:-1]), backoff
        for ngram in lower.keys() - kept:
            ngrams[ngram] = min(backoff + lower[ngram], 0.0), ngrams[ngram][1]
    return result
