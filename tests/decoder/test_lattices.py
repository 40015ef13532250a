"""The search and its lattices, against the list of every path and against kaldi-decoder."""

import math
import tracemalloc
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

from linwave.decoder import viterbi
from linwave.decoder.decoder import Decoder
from linwave.decoder.lattice import APPLIED, Lattice, pack_lattices, unpack_lattices
from linwave.decoder.rescoring import Ngrams
from linwave.decoder.weights import Weights
from linwave.emissions.lazy import LazyScores, blockwise
from linwave.hmm.graph import PAUSE
from linwave.hmm.lexical_tree import compile_graph
from linwave.io.arpa import NgramModel
from linwave.lm.grammar import ngram_grammar, word_loop
from linwave.lm.kneser_ney import estimate_kneser_ney
from tests.hmm.small_graphs import PAUSE_PHONE, PRONUNCIATIONS, every_path, random_case

WEIGHTS = Weights(2.0, 1.0, 0.25)
STAY = np.random.default_rng(0).uniform(0.1, 0.9, (1, 12))


def case(seed, frames, grammar=None, **settings):
    """Return a decoder, the scores of two parts, and the grammar."""
    grammar = grammar or random_case(seed, frames)[0]
    parts = list(np.random.default_rng(seed).normal(size=(2, frames, 12)).astype(np.float32))
    settings = {"beam": np.inf, "lattice_beam": 1e4, **settings}
    return Decoder(compile_graph(grammar, PRONUNCIATIONS, PAUSE_PHONE), STAY, **settings), parts, grammar


def search_words(decoder, parts, weights):
    return decoder.without_alternatives.lattice(parts, weights).best_words(weights)


def paths_of(lattice, state=0):
    if state == len(lattice.times) - 1:
        return [[]]
    arcs = np.flatnonzero(lattice.sources == state)
    return [[arc, *rest] for arc in arcs for rest in paths_of(lattice, lattice.targets[arc])]


def words_of(lattice, arcs):
    return tuple(label for *_, label in lattice.words(np.array(arcs)))


def best_of_each(scored):
    best = defaultdict(lambda: -np.inf)
    for words, score in scored:
        best[words] = max(best[words], score)
    return best


def trigram():
    rng = np.random.default_rng(0)
    return estimate_kneser_ney([rng.choice(list("abc"), 3).tolist() for _ in range(12)], 3)


@given(st.integers(0, 1000), st.integers(3, 9))
def test_every_path_of_a_lattice_is_a_real_one_under_any_weights(seed, frames):
    decoder, parts, grammar = case(seed, frames)
    lattice = decoder.lattice(parts, WEIGHTS)
    assert lattice.best_words(WEIGHTS) == search_words(decoder, parts, WEIGHTS)

    other, real = Weights(0.7, -2.0, 0.9), defaultdict(list)
    for score, labels, _ in every_path(grammar, other.scale * other.combine(parts), decoder.transitions):
        words = tuple((start, word) for word, start in labels if word != PAUSE)
        real[words].append(score - other.penalty * len(words))
    for arcs in paths_of(lattice):
        timed = tuple((start, label) for start, _, label in lattice.words(np.array(arcs)))
        assert np.abs(np.array(real[timed]) - lattice.scores(other)[arcs].sum()).min() < 1e-4


def test_lattices_hold_the_runners_up():
    """Paths that enter a phone at different times and then meet in it leave no arc, so a few are lost."""
    kept = []
    for seed in range(20):
        decoder, parts, grammar = case(seed, 9, word_loop([0, 1, 2]))
        real = every_path(grammar, WEIGHTS.scale * WEIGHTS.combine(parts), decoder.transitions)
        spoken = ((tuple(word for word, _ in labels if word != PAUSE), score) for score, labels, _ in real)
        best = best_of_each((words, score - WEIGHTS.penalty * len(words)) for words, score in spoken)
        lattice = decoder.lattice(parts, WEIGHTS)
        found = {words_of(lattice, arcs) for arcs in paths_of(lattice)}
        kept += [words in found for words in sorted(best, key=best.get, reverse=True)[1:4]]
    assert np.mean(kept) > 0.8


@given(st.integers(0, 1000))
def test_n_best_and_posteriors_equal_brute_force(seed):
    decoder, parts, _ = case(seed, 11, word_loop([0, 1, 2]))
    lattice = decoder.lattice(parts, WEIGHTS).apply_weights(WEIGHTS)
    paths = paths_of(lattice)
    scores = np.array([lattice.scores(APPLIED)[arcs].sum() for arcs in paths])
    best = best_of_each(zip((words_of(lattice, arcs) for arcs in paths), scores, strict=True))
    ranked = [(words_of(lattice, arcs), score) for score, arcs in lattice.rank_paths(APPLIED)]
    assert len(ranked) == len(best) and dict(ranked) == pytest.approx(best)
    assert [score for _, score in ranked] == pytest.approx(sorted(best.values(), reverse=True))

    saying, words = np.zeros((3, 11)), lattice.words(lattice.best_arcs(APPLIED))
    for arcs, logprob in zip(paths, scores / 2 - logsumexp(scores / 2), strict=True):
        for start, end, label in lattice.words(np.array(arcs)):
            saying[label, start:end] += math.exp(logprob)
    expected = [saying[label, start:end].max() for start, end, label in words]
    assert lattice.word_posteriors(words, APPLIED, 0.5) == pytest.approx(expected)


@given(st.integers(0, 1000))
def test_rescoring_gives_each_path_the_new_models_probability(seed):
    decoder, parts, _ = case(seed, 11, word_loop([0, 1, 2]))
    lattice, model = decoder.lattice(parts, WEIGHTS), trigram()

    def expected(arcs):
        words = ["<s>", *("abc"[label] for label in words_of(lattice, arcs)), "</s>"]
        new = math.log(10) * sum(model.logprob(words[n], words[:n]) for n in range(1, len(words)))
        return lattice.scores(WEIGHTS)[arcs].sum() + (len(words) - 2) * math.log(3) + new

    new = Ngrams.of(ngram_grammar(model, {"a": 0, "b": 1, "c": 2})).rescore(lattice)
    found = sorted(new.scores(WEIGHTS)[arcs].sum() for arcs in paths_of(new))
    assert found == pytest.approx(sorted(map(expected, paths_of(lattice))), abs=1e-4)


@pytest.mark.parametrize("ngrams", [False, True])
def test_the_first_of_equally_likely_homophones_always_wins(ngrams):
    model = NgramModel(3, {(word,): (-0.5, 0.0) for word in "abc"})
    grammar = ngram_grammar(model, {"a": 0, "b": 1, "c": 2}) if ngrams else word_loop([0, 1, 2])
    graph = compile_graph(grammar, [[[1, 2]], [[0]], [[1, 2]]], PAUSE_PHONE)
    decoder = Decoder(graph, STAY, ngrams=Ngrams.of(grammar) if ngrams else None)
    scores = [np.random.default_rng(0).normal(size=(2000, 12)).astype(np.float32)]
    lattice = decoder.lattice(scores, WEIGHTS)
    for words in (search_words(decoder, scores, WEIGHTS), lattice.best_words(WEIGHTS)):
        assert {label for *_, label in words} == {0, 1}
    assert 2 in lattice.labels


def test_the_decoder_does_not_back_off_past_an_ngram_that_exists():
    unigrams = {("a",): (-0.3, 0.0), ("b",): (-1.0, 0.0), ("<s>",): (-99.0, 0.0)}
    grammar = ngram_grammar(NgramModel(3, unigrams | {("<s>", "a"): (-2.0, 0.0)}), {"a": 0, "b": 1})
    graph_alone = Decoder(compile_graph(grammar, [[[0]], [[0]]], None), STAY)
    exact, scores = replace(graph_alone, ngrams=Ngrams.of(grammar)), [np.zeros((3, 12), np.float32)]
    assert (search_words(graph_alone, scores, WEIGHTS), search_words(exact, scores, WEIGHTS)) == (
        [(0, 3, 0)],
        [(0, 3, 1)],
    )


@given(st.integers(0, 1000), st.integers(1, 30))
def test_pruning_keeps_the_arcs_of_the_best_paths_and_no_dead_ends(seed, max_arcs):
    decoder, parts, _ = case(seed, 11, word_loop([0, 1, 2]))
    lattice = decoder.lattice(parts, WEIGHTS)
    pruned = lattice.prune(WEIGHTS, max_arcs)
    before, after = (
        sorted(each.scores(WEIGHTS)[arcs].sum() for arcs in paths_of(each)) for each in (lattice, pruned)
    )
    best = len(lattice.best_arcs(WEIGHTS))
    assert after[-1] == pytest.approx(before[-1]) and len(pruned.labels) < max(max_arcs, best) + 11
    assert len({arc for arcs in paths_of(pruned) for arc in arcs}) == len(pruned.labels)


def test_kept_scores_are_the_same_scores():
    scores = np.random.default_rng(0).normal(size=(600, 13)).clip(0.3).astype(np.float32)
    scores[5] = 1
    assert np.allclose(np.asarray(blockwise(np.copy, scores).kept()), scores, atol=5e-5)


def test_collecting_the_records_early_changes_nothing(monkeypatch):
    decoder, parts, _ = case(1, 3000, word_loop([0, 1, 2]), beam=12.0, lattice_beam=5.0)
    whole = decoder.lattice(parts, WEIGHTS)
    monkeypatch.setattr(viterbi, "MIN_RECORDS", 2000)
    (again,) = unpack_lattices(pack_lattices([decoder.lattice(parts, WEIGHTS)]))
    assert len(whole.labels) > 2 * len(whole.best_arcs(WEIGHTS))
    assert all(np.allclose(array, getattr(again, name)) for name, array in vars(whole).items())


def test_a_long_recordings_scores_are_never_in_memory():
    decoder, _, _ = case(0, 1, word_loop([0, 1, 2]), beam=10.0)
    block = np.random.default_rng(0).normal(size=(256, 1000)).astype(np.float32)
    scores = LazyScores((256 * 300, 1000), lambda: (block.copy() for _ in range(300)))
    search_words(decoder, [block], WEIGHTS)
    tracemalloc.start()
    words = search_words(decoder, [scores], Weights())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert words[-1][0] > 256 * 299 and peak < 300 * block.nbytes / 10


def test_max_active_prunes_and_a_loose_one_does_not():
    decoder, parts, _ = case(2, 500, ngram_grammar(trigram(), {"a": 0, "b": 1, "c": 2}))
    exact, loose, tight = (
        replace(decoder, max_active=count).phone_lattice(decoder.graph, parts, WEIGHTS, 0.0).best_path()
        for count in (10_000, 40, 2)
    )
    assert len(decoder.graph.phones) > 60
    assert loose.score == pytest.approx(exact.score) and tight.score < exact.score - 1


def test_a_lattice_that_is_cut_and_joined_keeps_its_words_and_times():
    decoder, parts, _ = case(3, 200, word_loop([0, 1, 2]), lattice_beam=4.0)
    lattice = decoder.lattice(parts, WEIGHTS).apply_weights(WEIGHTS)
    words = lattice.words(lattice.best_arcs(APPLIED))
    frame = words[10][1]
    joined = Lattice.join([Lattice.empty(7), lattice.cut_at(frame, APPLIED), lattice])
    expected = [
        (a + 7, b + 7, w) for a, b, w in words[:11] + [(a + frame, b + frame, w) for a, b, w in words]
    ]
    assert joined.words(joined.best_arcs(APPLIED)) == expected


def test_words_equal_kaldi_decoders_on_the_same_graph(tmp_path):
    pytest.importorskip("kaldi_decoder")
    from tests.kaldi_decoding import as_fst, kaldi_search

    decoder, (scores, _), _ = case(4, 400, ngram_grammar(trigram(), {"a": 0, "b": 1, "c": 2}))
    search = kaldi_search(
        as_fst(decoder.graph, decoder.transitions, 0.5, tmp_path / "HCLG.fst"), 100.0, 10_000
    )
    ours = [label for *_, label in search_words(decoder, [scores], Weights(1, 0.5))]
    assert len(ours) > 20 and search(scores) == ours
