"""Which word may follow which: transcripts, loops and n-grams."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from linwave.io.arpa import BOS, EOS, NgramModel

BACK_OFF = -1  # the word on an arc that takes none

WordArc = tuple[int, int, int, float]  # source, target, word, log-probability


@dataclass(frozen=True)
class Grammar:
    """An automaton over words, which starts in state 0. Back-off arcs lead to higher states."""

    num_states: int
    arcs: Sequence[WordArc]
    final: Mapping[int, float]


def transcript(words: Sequence[int]) -> Grammar:
    return Grammar(len(words) + 1, [(i, i + 1, word, 0.0) for i, word in enumerate(words)], {len(words): 0.0})


def word_loop(words: Sequence[int]) -> Grammar:
    return Grammar(1, [(0, 0, word, -math.log(len(words))) for word in words], {0: 0.0})


def ngram_grammar(model: NgramModel, words: Mapping[str, int]) -> Grammar:
    """Return a state for each history that the model extends. Other words than `words` are left out.

    As in Kaldi, a path may back off although the longer n-gram exists, and wins if that is likelier.
    """
    model = NgramModel(model.order, dict(model.ngrams.items()))
    extended = {ngram[:length] for ngram in model.ngrams for length in range(1, len(ngram))}
    usable = [h for h in extended if all(word in words for word in (h[1:] if h[0] == BOS else h))]
    histories = [*sorted(usable, key=lambda history: (-len(history), history)), ()]
    states = {history: number for number, history in enumerate(histories, 1)}

    def arc(source: int, history: tuple[str, ...], word: int, log10prob: float) -> WordArc:
        """Lead to the state of the longest suffix that has one, paying for the back-offs on the way."""
        history = history[max(0, len(history) - model.order + 1) :]
        while history not in states:
            log10prob += model.ngrams.get(history, (0.0, 0.0))[1]
            history = history[1:]
        return source, states[history], word, log10prob * math.log(10)

    arcs = [arc(0, (BOS,), BACK_OFF, 0.0)]
    for history in histories[:-1]:
        arcs.append(arc(states[history], history[1:], BACK_OFF, model.ngrams.get(history, (0.0, 0.0))[1]))
    # A history is reached through its own n-gram, even where pruning has taken that out of the model.
    for ngram in sorted(extended.union(model.ngrams)):
        if ngram[:-1] in states and ngram[-1] in words:
            log10prob = model.logprob(ngram[-1], ngram[:-1])
            arcs.append(arc(states[ngram[:-1]], ngram, words[ngram[-1]], log10prob))
    ends = (EOS,) in model.ngrams
    final = {states[h]: model.logprob(EOS, h) * math.log(10) if ends else 0.0 for h in histories}
    return Grammar(len(states) + 1, arcs, final)
