from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from linwave.data.datadir import DataDir
from linwave.data.utterance import Utterance
from linwave.io.arpa import NgramModel
from linwave.io.ctm import Segment
from linwave.lang import subwords
from linwave.lang.storage import load_lang, save_lang
from linwave.lang.vocabulary import add_lexicon, set_grammar
from linwave.training.make_lang import MAX_LOOP_WORDS, make_lang
from linwave.training.transcripts import Transcripts
from linwave.util.errors import InputError


def transcripts(*lines):
    utterances = (Utterance(f"u{n}", "s", "x.wav", tuple(line.split())) for n, line in enumerate(lines))
    return DataDir(Path("data"), tuple(utterances))


def unigrams(*words):
    return NgramModel(1, dict.fromkeys([(word,) for word in words], (-1.0, 0.0)))


@pytest.fixture
def lexicon(tmp_path):
    (tmp_path / "lexicon").write_text("YES j e s\nNO n o\nSO s o\n")
    return tmp_path / "lexicon"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("yes no", "no so yes"),
        ("YES NO", "NO SO YES"),
        ("Yes no no No", "SO Yes no"),
        ("Yes YES", "NO SO YES"),
    ],
)
def test_words_take_the_letter_case_of_the_transcripts(lexicon, text, words):
    data = transcripts(text)
    lang = make_lang(lexicon, data, bigram=data)
    assert lang.words == words.split()
    assert {word for ngram in lang.ngrams.ngrams for word in ngram} == {*lang.words, "<s>", "</s>"}
    assert lang.pronunciations("yEs") == (("j", "e", "s"),)


def test_grammar_takes_the_letter_case_of_the_lexicon(lexicon, caplog):
    lang = set_grammar(make_lang(lexicon, transcripts("YES")), unigrams("yes", "maybe"), Path("lm"))
    assert ("YES",) in lang.ngrams.ngrams
    assert 'lm: "maybe" is not in' in caplog.text
    with pytest.raises(InputError, match="lm: has no word of"):
        set_grammar(lang, unigrams("<s>", "maybe"), Path("lm"))


def test_unused_words_of_a_large_lexicon_stay_at_hand(lexicon, tmp_path):
    lexicon.write_text(
        lexicon.read_text() + "".join(f"W{n} o s\n" for n in range(MAX_LOOP_WORDS)) + "ZOO z u"
    )
    save_lang(make_lang(lexicon, transcripts("YES NO")), tmp_path / "lang")
    save_lang(load_lang(tmp_path / "lang"), tmp_path / "copy")
    lang = load_lang(tmp_path / "copy")
    assert lang.words == ["NO", "YES"]
    assert (lang.pronunciations("so"), lang.pronunciations("ZOO")) == ((("s", "o"),), ())
    assert set_grammar(lang, unigrams("W7"), Path("lm")).words == ["NO", "W7", "YES"]


def test_added_pronunciations_keep_to_the_models_phones(lexicon, tmp_path, caplog):
    lang, more = make_lang(lexicon, transcripts("YES")), tmp_path / "more"
    more.write_text("yes j e\nJO j o\nZOO z u\n")
    wider = add_lexicon(lang, more)
    assert wider.pronunciations("YES") == (("j", "e", "s"), ("j", "e"))
    assert (wider.pronunciations("JO"), wider.phones) == ((("j", "o"),), lang.phones)
    assert '"ZOO" has the phone "z"' in caplog.text
    more.write_text("ZOO z u\n")
    with pytest.raises(InputError, match='"ZOO" has the phone "z"'):
        add_lexicon(lang, more)


@pytest.mark.parametrize(
    ("word", "spelling"),
    [("L'été,", "l é t é"), ("Ещё", "е щ ё"), ("한", "\u1112 \u1161 \u11ab"), ("कि", "क ि"), ("[noise]", "")],  # noqa: RUF001
)
def test_letters_of_a_word(word, spelling):
    assert subwords.letters(word) == tuple(spelling.split())


def test_spelled_language_says_words_that_it_never_saw(tmp_path):
    save_lang(make_lang(None, transcripts("un été <noise>", "à la une !")), tmp_path)
    lang = load_lang(tmp_path)
    assert lang.phones == sorted(["sil", *"unétàlae"])
    said = [" ".join(*lang.pronunciations(word)) for word in ("Lâté", "luxe", "--", "[cough]")]
    assert said == ["l a t é", "l u e", "sil", "sil"]
    assert lang.pronunciations("1984") == ()


WORDS = st.text("abAéßя한'-#;(1)<]", min_size=1, max_size=6)


@given(st.lists(st.lists(WORDS, max_size=5), max_size=8))
def test_pieces_join_into_the_words_that_they_came_from(sentences):
    sentences = [["ab"], *sentences]
    pieces, encoded = subwords.learn_pieces(sentences)
    assert all(map(subwords.letters, pieces))
    for words, parts in zip(sentences, encoded, strict=True):
        assert set(parts) <= set(pieces)
        joined = subwords.join_pieces(Segment(n, 1, part) for n, part in enumerate(parts))
        assert [word.label for word in joined] == [word for word in words if subwords.letters(word)]
        assert sum(word.duration for word in joined) == len(parts)


@pytest.mark.parametrize("text", ["... !", " ".join(map(chr, range(0x4E00, 0x4F00)))], ids=["none", "many"])
def test_transcripts_that_no_alphabet_spells_are_refused(text):
    with pytest.raises(InputError, match=r"text: has \d+ different letters"):
        make_lang(None, transcripts(text))


def test_a_word_may_hold_the_marks_that_pieces_use():
    sentence = ["a\u2581b", "\u2581c", "d\u2581", "\u203fe", "\u2581\u203ff", "g\u203fh", "\ue000i", "ab"]
    pieces, (parts, *_) = subwords.learn_pieces([sentence] * 3)
    assert set(parts) <= set(pieces)
    assert [word.label for word in subwords.join_pieces(Segment(0, 1, part) for part in parts)] == sentence


def test_a_transliteration_keeps_its_capitals_and_marks(tmp_path):
    words = ["Syf", "syf", "$Er", "Er", "*Ab", ">Ab", "<bn", "|b", "mA'", "mA", "{sm", "qAr}", "ktAb"]
    data = transcripts(" ".join(words), "ktAb. <noise>")
    (read,) = Transcripts([data], None, None).as_words()
    assert read == data
    save_lang(make_lang(None, read), tmp_path)
    lang = load_lang(tmp_path)
    spelt = [*words, "SyA", "sAb"]
    assert [lang.pronunciations(word) for word in spelt] == [(tuple(word),) for word in spelt]
    assert [lang.pronunciations(word) for word in ("ktAb.", "<noise>")] == [(tuple("ktAb"),), (("sil",),)]


@pytest.mark.parametrize(
    ("text", "letters"),
    [
        ('Ann\'s iPad, (new) *ahem* well-fed "pins": <<a>> sea/air.', "adefhilmnprsw"),
        ("ka:la kala ma:la mala lama lima kama mika lika kila mila", ":aiklm"),
        ("Maße Masse", "aemsß"),
    ],
)
def test_prose_has_no_capitals_or_punctuation_among_its_letters(text, letters):
    assert subwords.find_alphabet(text.split()) == set(letters)
