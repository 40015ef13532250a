"""What lets a large language model be built: n-grams in arrays, and a limit on the graph."""

import math
import random
import tracemalloc

import pytest

import linwave
from linwave.io.arpa import NgramModel, read_arpa, write_arpa
from linwave.lm.grammar import ngram_grammar
from linwave.lm.kneser_ney import estimate_kneser_ney
from linwave.util import limits
from linwave.util.errors import InputError


def random_model(num_words, num_sentences, order):
    rng, words = random.Random(0), [f"w{number}" for number in range(num_words)]
    return estimate_kneser_ney([rng.choices(words, k=8) for _ in range(num_sentences)], order)


def test_a_pruned_model_backs_off_as_its_definition_says():
    rng, whole = random.Random(0), random_model(4, 40, 4).ngrams
    ngrams = {ngram: whole[ngram] for ngram in whole if rng.random() < 0.6}

    def logprob(*words):
        if words in ngrams:
            return ngrams[words][0]
        return ngrams.get(words[:-1], (0, 0))[1] + logprob(*words[1:]) if words[1:] else -math.inf

    model = NgramModel(4, ngrams)
    assert dict(model.ngrams) == ngrams
    for _ in range(300):
        *history, word = rng.choices(whole.words, k=4)
        assert model.logprob(word, history) == pytest.approx(logprob(*history, word))


def test_renaming_merges_and_drops_words():
    ngrams = {("a",): (-1, -3), ("b",): (-2, -1), ("c",): (-3, 0), ("b", "a"): (-4, 0), ("a", "c"): (-5, 0)}
    renamed = NgramModel(2, ngrams).ngrams.renamed({"a": "b", "c": None})
    assert dict(renamed) == {("b",): (-1, -3), ("b", "b"): (-4, 0)}


def test_reading_a_model_and_making_its_grammar_take_little_memory(tmp_path):
    write_arpa(tmp_path / "lm", random_model(100, 1500, 3))
    tracemalloc.start()
    model = read_arpa(tmp_path / "lm")
    ngram_grammar(model, model.ngrams.numbers)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 300 * len(model.ngrams)


def test_a_graph_past_the_limit_is_refused(toy_corpus, tmp_path, monkeypatch):
    (tmp_path / "text").write_text("turn left\nturn right\n")
    linwave.make_lm(tmp_path / "text", tmp_path / "lm")
    monkeypatch.setattr(limits, "GRAPH_NODES", 50)
    with pytest.raises(InputError, match="language model: is past the limit of 50 nodes"):
        linwave.transcribe("english", toy_corpus / "test", lm=tmp_path / "lm")
