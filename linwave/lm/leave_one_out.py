"""An n-gram model as it would be without some sentences, which it may have been estimated from.

A model finds its own sentences far likelier than new ones, so weights tuned on them trust it too much.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np

from linwave.io.arpa import BOS, EOS, NgramModel
from linwave.io.arpa.trie import Ngram

Sentence = tuple[str, ...]

MIN_MASS = 1e-4  # left for backing off: an ARPA file's figures are rounded


def leave_out(model: NgramModel, sentences: Collection[Sentence], others: Iterable[Sentence]) -> NgramModel:
    """Return `model` without the n-grams that it owes to one of `sentences`, or itself if there are none.

    An n-gram is owed to a sentence that the model has seen, unless a different sentence has it too.
    """
    vocabulary = frozenset(model.ngrams.vocabulary)
    own = {sentence: _list_ngrams(sentence, model.order, vocabulary) for sentence in sentences}
    # A pruned model may keep only the bigrams of what it saw. It would not have them all by chance.
    has_bigrams = all(ngram in model.ngrams for ngrams in own.values() for ngram in ngrams if len(ngram) == 2)
    seen = [ngrams for ngrams in own.values() if has_bigrams or all(n in model.ngrams for n in ngrams)]
    suspects = {ngram for ngrams in seen for ngram in ngrams if ngram in model.ngrams}
    every = (_list_ngrams(sentence, model.order, vocabulary) for sentence in {*sentences, *others})
    counts = Counter(ngram for ngrams in every for ngram in ngrams & suspects)
    owed = {ngram for ngram in suspects if counts[ngram] == 1}
    return _back_off(model, owed) if owed else model


def _list_ngrams(sentence: Sequence[str], order: int, vocabulary: Collection[str]) -> set[Ngram]:
    """Return a sentence's n-grams of two words or more, but for those with a word outside the vocabulary."""
    words = (BOS, *sentence, EOS)
    known = [word in vocabulary for word in words]
    return {
        words[start : start + size]
        for size in range(2, order + 1)
        for start in range(len(words) - size + 1)
        if all(known[start : start + size])
    }


def _back_off(model: NgramModel, dropped: Collection[Ngram]) -> NgramModel:
    """Give each `dropped` n-gram what backing off would, and its mass to its history's back-off weight."""
    old = model.ngrams
    trie = replace(old, logprobs=old.logprobs.copy(), backoffs=old.backoffs.copy())
    gone = np.array([trie.node(ngram) for ngram in dropped])
    for length in range(2, model.order + 1):  # shorter ones first, since longer ones back off to them
        histories = np.unique(trie.split(gone[trie.lengths(gone) == length])[0])
        nodes = trie.listed(length)
        nodes = nodes[np.isin(trie.split(nodes)[0], histories)]
        parents, words = trie.split(nodes)
        lower, kept = trie.predict(trie.suffixes[parents], words), ~np.isin(nodes, gone)
        left, lower_left = (
            np.maximum(1 - np.bincount(histories.searchsorted(parents), kept * 10**each), MIN_MASS)
            for each in (trie.logprobs[nodes], lower)
        )
        trie.logprobs[histories] = trie.predict(*trie.split(histories))  # pruning may have taken one out
        trie.backoffs[histories] = np.log10(left / lower_left)
        trie.logprobs[nodes[~kept]] = np.minimum(trie.backoffs[parents] + lower, 0)[~kept]
    return NgramModel(model.order, trie)
