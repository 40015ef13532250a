"""Guessing pronunciations from a lexicon."""

import numpy as np
import pytest

from linwave.lang.english import english_lexicon
from linwave.lang.g2p import guesser
from linwave.lang.g2p.guesser import Guesser
from linwave.lang.g2p.ngrams import EDGE, GraphoneNgrams
from linwave.lang.lang import Lang
from linwave.lang.pronouncer import Pronouncer, write_guesses
from linwave.scoring.counts import align


def lexicon_of(**words):
    return {word: (tuple(phones.split()),) for word, phones in words.items()}


def test_words_held_out_of_a_part_of_cmudict_are_mostly_right():
    entries = list(english_lexicon().items())
    guess = Guesser.learn(dict(entries[::10]))
    pairs = [pair for word, variants in entries[5::500] for pair in align(variants[0], guess(word)[0])]
    assert np.mean([said != guessed for said, guessed in pairs]) < 0.15


def test_the_ngrams_of_every_history_sum_to_one():
    tokens = np.array([EDGE, *np.random.default_rng(0).choice(4, 300), EDGE])
    ngrams = GraphoneNgrams.estimate(tokens, 4)
    for history in range(len(ngrams.keys)):
        assert np.exp(ngrams.follow(np.full(4, history), np.arange(4))[0]).sum() == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    ("words", "new", "said"),
    [
        ({"да": "d a", "до": "d o", "на": "n a", "нос": "n o s", "сад": "s a d"}, "Сон", "s o n"),
        ({"中": "zh o ng", "国": "g u o", "中国": "zh o ng g u o", "人": "r e n"}, "国人", "g u o r e n"),
        ({"가": "k a", "나": "n a", "노": "n o", "간": "k a n"}, "곤", "k o n"),
        ({"ka:": "k aa", "ka": "k a", "ta": "t a", "ma:": "m aa", "mak": "m a k"}, "ta:", "t aa"),
        ({"ta": "t a", "at": "a t", "!sil": "sil", "[a]": "t t"}, "tàß!", "t a"),
    ],
)
def test_any_script_is_learnt_and_unknown_letters_lose_their_accents_or_are_left_out(words, new, said):
    assert Guesser.learn(lexicon_of(**words))(new)[0] == tuple(said.split())


@pytest.mark.parametrize("words", [{"<unk>": "spn"}, {"a": "x " * 20}, {"ab": "a b"}])
def test_a_lexicon_that_teaches_nothing_gives_no_guess(words):
    assert Guesser.learn(lexicon_of(**words))("zz") == ()


def test_a_kept_model_is_used_only_whole_and_for_its_own_lexicon(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(guesser, "MIN_CACHED_WORDS", 1)
    monkeypatch.setattr(guesser, "MAX_CACHED_MODELS", 1)
    lexicon = lexicon_of(ab="a b", ba="b a")
    Guesser.of(lexicon)
    (kept,) = tmp_path.rglob("*.npz")
    with monkeypatch.context() as patch:
        patch.setattr(Guesser, "learn", None)
        assert Guesser.of(lexicon)("aba")[0] == ("a", "b", "a")
    kept.write_bytes(kept.read_bytes()[:100])
    assert Guesser.of(lexicon)("aba")[0] == ("a", "b", "a")
    assert Guesser.of(lexicon_of(ab="a p", ba="p a"))("aba")[0] == ("a", "p", "a")
    assert len(list(tmp_path.rglob("*.npz"))) == 1


def test_compounds_and_initials_take_the_pronunciations_of_their_parts():
    pronounce = Pronouncer(Lang(lexicon_of(forty="F AO R T IY", one="W AH N", t="T IY", n="EH N")))
    assert ("F", "AO", "R", "T", "IY", "W", "AH", "N") in pronounce("Fortyone")
    assert ("T", "IY", "EH", "N", "T", "IY") in pronounce("TNT")
    assert list(pronounce.guessed(["ONE", "TNT", "41", "日本"])) == ["TNT"]


def test_corrections_to_the_file_of_guesses_are_never_overwritten(tmp_path):
    path = tmp_path / "guessed.txt"
    path.write_text("Zorb z o r b  # checked\n")
    write_guesses(path, {"zorb": (("s",),), "quux": (("k", "u"), ("k",))})
    assert path.read_text() == "Zorb z o r b  # checked\nquux k u\nquux k\n"
