"""Which utterances `train` tunes on, and what the grammar knows of them."""

import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

import linwave
from linwave.data.datadir import DataDir, read_data_dir, write_data_dir
from linwave.data.utterance import Utterance
from linwave.training.held_out import has_every_word, hold_out
from tests import toy

SMALL = '[[streams]]\ncmvn = "sentence"\ncomponents = 1\niterations = 1\n'


def data_of(rows):
    """Each row is an id, a speaker, a word and a recording."""
    utterances = (Utterance(id, speaker, file, (word,)) for id, speaker, word, file in sorted(rows))
    return DataDir(Path("data"), tuple(utterances))


def test_the_choice_keeps_every_word_and_ignores_the_ids():
    takes = [(take, word) for take in range(6) for word in "abcdefghij"]
    rest, held = hold_out(data_of((f"{t}-{w}", "anna", w, f"{t}{w}.wav") for t, w in takes))
    _, renamed = hold_out(data_of((f"{w}-{t}", "ben", w, f"{t}{w}.wav") for t, w in takes))
    assert {u.source for u in held.utterances} == {u.source for u in renamed.utterances}
    counts = Counter(u.words for u in rest.utterances)
    assert len(held.utterances) == 6 and len(counts) == 10 and min(counts.values()) >= 3


def test_whole_speakers_are_held_out_but_for_the_words_that_only_they_say():
    rows = [(f"{s}-{w}", f"s{s}", w, f"{s}{w}.wav") for s in range(20) for w in [*"abcdefghi", f"name{s}"]]
    rest, held = hold_out(data := data_of(rows))
    speakers = {u.speaker for u in held.utterances}
    assert has_every_word(rest, data) and len(speakers) == 3
    assert all(u.words[0].startswith("name") for u in rest.utterances if u.speaker in speakers)


@pytest.mark.parametrize("speakers", [2, 12])
def test_copies_stay_on_one_side(speakers):
    copies = [
        Utterance(f"{speed}-{n}", f"{speed}-{n % speakers}", f"{speed}{n}.wav", ("a",), original=str(n))
        for speed in ("slow", "plain", "fast")
        for n in range(36)
    ]
    rest, held = ({u.original for u in each.utterances} for each in hold_out(DataDir(Path(), tuple(copies))))
    assert held and rest.isdisjoint(held) and len(rest | held) == 36


@pytest.fixture
def train(tmp_path, monkeypatch):
    """Train a very small system. Return it, and the model and speech that it was tuned with."""
    (tmp_path / "small.toml").write_text(SMALL)
    tuned = []

    def tune_all(scores):
        tuned.append(
            (scores[0].model, scores[0].model.lang.ngrams and dict(scores[0].model.lang.ngrams.ngrams))
        )
        return [], scores[0].model.curve

    def run(data, **options):
        model = linwave.train(
            data, tmp_path / "model", system=str(tmp_path / "small.toml"), jobs=1, **options
        )
        return model, *tuned.pop()

    monkeypatch.setattr(sys.modules[linwave.train.__module__], "tune_all", tune_all)
    return run


def test_if_no_utterance_can_be_spared_the_model_is_trained_again_on_all(toy_corpus, tmp_path, train):
    utterances = read_data_dir(toy_corpus / "dev").utterances
    write_data_dir(tmp_path / "data", [replace(u, words=("".join(u.words),)) for u in utterances])
    entries = {f"{''.join(u.words)} {' '.join(map(toy.LEXICON.get, u.words))}\n" for u in utterances}
    assert len(entries) == len(utterances)
    (tmp_path / "lexicon.txt").write_text("".join(entries))
    model, tuned, _ = train(tmp_path / "data", lexicon=tmp_path / "lexicon.txt")
    on_all, _, _ = train(tmp_path / "data", lexicon=tmp_path / "lexicon.txt", dev=tmp_path / "data")
    assert model.keys == on_all.keys != tuned.keys


@pytest.mark.parametrize("grammar", ["lm", "bigram", "subwords"])
def test_tuning_has_a_grammar_that_has_not_seen_its_sentences(toy_corpus, tmp_path, train, grammar):
    data, lexicon = toy_corpus / "dev", toy_corpus / "lexicon.txt"
    linwave.make_lm(data, tmp_path / "lm.arpa")
    options = {
        "lm": {"lexicon": lexicon, "lm": tmp_path / "lm.arpa"},
        "bigram": {"lexicon": lexicon, "bigram": True, "dev": data},
        "subwords": {"dev": data},
    }
    model, _, in_tuning = train(data, **options[grammar])
    final = model.lang.ngrams.ngrams
    assert any(in_tuning[ngram][0] < final[ngram][0] - 0.1 for ngram in final)
    assert model.graph_key in (model.directory / "graph/graph.json").read_text()
