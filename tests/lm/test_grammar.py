import math
from itertools import product

import numpy as np
import pytest

from linwave.decoder.viterbi import viterbi
from linwave.hmm.lexical_tree import compile_graph
from linwave.io.arpa import NgramModel, read_arpa
from linwave.lm.bigram import estimate_bigram
from linwave.lm.grammar import ngram_grammar


def graph_logprob(model, vocabulary, sentence):
    """Decode frames that allow only this sentence, where each word is a phone of its own."""
    words = {word: number for number, word in enumerate(vocabulary)}
    graph = compile_graph(ngram_grammar(model, words), [[[number]] for number in words.values()], None)
    loglikes = np.full((3 * len(sentence), 3 * len(words)), -np.inf, np.float32)
    loglikes[np.arange(len(loglikes)), [3 * words[word] + k for word in sentence for k in range(3)]] = 0
    return viterbi(graph, loglikes, np.zeros((3 * len(words), 2))).score / math.log(10)


def model_logprob(model, sentence):
    words = ["<s>", *sentence, "</s>"]
    return sum(model.logprob(word, words[:i]) for i, word in enumerate(words) if i)


def test_bigram_sums_to_one_and_gives_unseen_words_a_chance():
    model = estimate_bigram([["a", "b", "a"], ["b"], []], "abc")
    for history in ["<s>", *"abc"]:
        probabilities = [10 ** model.logprob(word, [history]) for word in [*"abc", "</s>"]]
        assert sum(probabilities) == pytest.approx(1)
        assert min(probabilities) > 0


def test_graph_gives_every_sentence_its_bigram_probability():
    model = estimate_bigram([["a", "b", "a"], ["b", "b"], ["a"]], "abc")
    for sentence in product("abc", repeat=3):
        assert graph_logprob(model, "abc", sentence) == pytest.approx(model_logprob(model, sentence))


def test_graph_reaches_a_trigram_whose_bigram_was_pruned():
    unigrams = {("<s>",): (-99, -0.2), ("</s>",): (-1, 0), ("a",): (-0.5, -0.3), ("b",): (-0.6, -0.4)}
    model = NgramModel(3, {**unigrams, ("b", "a"): (-0.1, -0.7), ("a", "b", "</s>"): (-0.05, 0)})
    assert graph_logprob(model, "ab", "ab") == pytest.approx(-0.2 - 0.5 - 0.3 - 0.6 - 0.05)


@pytest.mark.parametrize("name", ["kaldi_trigram", "kenlm_test", "sphinx_turtle", "kaldi_yesno"])
def test_graph_of_a_real_model_loses_no_probability(outside_data, name):
    """A path may back off needlessly, which can only add probability; mostly the two agree."""
    model = read_arpa(outside_data / f"formats/arpa/{name}.arpa")
    vocabulary = sorted({ngram[-1] for ngram in model.ngrams} - {"<s>", "</s>"})
    longest = sorted((n for n in model.ngrams if set(n) <= set(vocabulary)), key=len)[-12:]
    gaps = [
        graph_logprob(model, vocabulary, sentence) - model_logprob(model, sentence) for sentence in longest
    ]
    assert min(gaps) == pytest.approx(0, abs=1e-6)
