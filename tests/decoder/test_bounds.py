"""Where all paths score much alike, lattices stay within their budgets, and keep the best path."""

from itertools import islice, product

import numpy as np
import pytest

from linwave.decoder import phone_lattice, rescoring, viterbi
from linwave.decoder.decoder import Decoder
from linwave.decoder.lattice import APPLIED, Lattice
from linwave.decoder.weights import Weights
from linwave.hmm.lexical_tree import compile_graph
from linwave.lm.grammar import ngram_grammar, word_loop
from linwave.lm.kneser_ney import estimate_kneser_ney

WEIGHTS = Weights(1.0, 0.0)
PRONUNCIATIONS = [[list(phones)] for phones in product(range(3), repeat=3)]
DECODER = Decoder(compile_graph(word_loop(range(27)), PRONUNCIATIONS, 3), np.full((1, 12), 0.7))
SCORES = [np.random.default_rng(0).normal(0, 0.3, (600, 12)).astype(np.float32)]


def searched():
    return DECODER.phone_lattice(DECODER.graph, SCORES, WEIGHTS, 8.0)


def best_words(lattice):
    return lattice.words(lattice.best_arcs(WEIGHTS))


@pytest.mark.parametrize("limit", ["MAX_RECORDS", "MAX_LATTICE_RECORDS"])
def test_the_search_narrows_its_lattice_beam(monkeypatch, limit):
    monkeypatch.setattr(viterbi, "MIN_RECORDS", 1 << 12)
    whole = searched()
    monkeypatch.setattr(viterbi, limit, 2000)
    narrowed = searched()
    assert len(whole.best_path().phones.phones) < len(narrowed.nodes) <= 2000 < len(whole.nodes) / 4
    assert np.array_equal(narrowed.best_path().states, whole.best_path().states)


def test_joining_phones_keeps_only_the_best_ways(monkeypatch):
    found = searched()
    whole = found.words(found.loglikes[:, None])
    monkeypatch.setattr(phone_lattice, "MAX_WAYS", 2 * len(found.times))
    few = found.words(found.loglikes[:, None])
    assert np.bincount(few.targets).max() == 2 < np.bincount(whole.targets).max()
    assert best_words(few) == best_words(whole)


@pytest.mark.parametrize("copies", [1, 2000])
def test_a_lattice_is_pruned_until_its_rescoring_fits(monkeypatch, copies):
    text = np.random.default_rng(0).integers(27, size=(100, 10)).astype(str).tolist()
    model = estimate_kneser_ney(text, 4)
    ngrams = rescoring.Ngrams.of(ngram_grammar(model, {str(n): n for n in range(27)}))
    lattice = DECODER.lattice(SCORES, WEIGHTS)
    whole = ngrams.rescore(lattice)
    monkeypatch.setattr(rescoring, "MAX_COPIES", copies)
    bounded = ngrams.rescore(lattice)
    assert len(bounded.labels) <= copies + len(lattice.labels) < len(whole.labels)
    assert best_words(bounded) and bounded.times[-1] == len(SCORES[0])


def test_the_next_best_are_found_among_countless_homophones():
    places = np.repeat(np.arange(300), 2)
    scores = np.random.default_rng(0).normal(size=300)[places]
    labels, zeros = np.tile([0, 1], 300), np.zeros(600)
    lattice = Lattice(np.arange(301), places, places + 1, labels, scores, zeros, zeros[:, None])
    assert len({arcs.tobytes() for _, arcs in islice(lattice.rank_paths(APPLIED), 5)}) == 5
