"""Transcripts as people write them."""

import pytest

from linwave.lang.lang import Lang
from linwave.lang.prose import MAX_READINGS, ProseReader
from linwave.util.errors import InputError

ENGLISH = "zero one two three four five eight don't 'tis u.s. well-known well no stop cafe a and [noise]"


def reader(words, **options):
    return ProseReader(Lang(dict.fromkeys(words.split(), (("x",),))), **options)


def readings(text, words=ENGLISH, **options):
    (token,) = reader(words, **options)(text.split())
    assert token.text == text
    return [" ".join(reading) for reading in token.readings]


@pytest.mark.parametrize(
    ("written", "said"),
    [
        ("Stop!", "Stop"),
        ("\u201cdon\u2019t\u201d\u2026", "don\u2019t"),
        ("\u2018Tis", "'Tis"),
        ("'no',", "no"),
        ("U.S.,", "U.S."),
        ("well-known.", "well-known"),
        ("well\u2014no/one", "well no one"),
        ("café", "cafe"),
        ("¿Zorbly's?", "Zorbly's"),
        ("stop[laughs]", "stop"),
        ("[noise].", "[noise]"),
        ("\u2014", ""),
    ],
)
def test_a_token_keeps_as_much_of_its_spelling_as_the_lexicon_has(written, said):
    assert readings(written) == [said]


@pytest.mark.parametrize(
    ("written", "ways"),
    [
        (
            "1984,",
            ["nineteen eighty four", "one thousand nine hundred and eighty four", "one nine eight four"],
        ),
        ("105", ["one hundred and five", "a hundred five", "one oh five"]),
        ("4900", ["four thousand nine hundred", "forty nine hundred"]),
        ("5", ["five", "fifth"]),
        ("21st", ["twenty first"]),
        ("1990s", ["nineteen nineties"]),
        ("1,000,000", ["one million"]),
        ("-3.14", ["minus three point one four"]),
        ("$5.50", ["five dollars and fifty cents", "five fifty"]),
        ("50%", ["fifty percent"]),
        ("3:05", ["three zero five", "three oh five"]),
        ("2½", ["two one half", "two and a half"]),
        ("A-4", ["A four"]),
        ("8,1,9", ["eight one nine"]),
        ("0" + "7" * 5000, ["zero" + " seven" * 5000]),
    ],
    ids=lambda value: value[:9] if isinstance(value, str) else "",
)
def test_a_number_has_its_usual_reading_first_and_others_too(written, ways):
    found = readings(written)
    assert found[0] == ways[0] and set(ways) <= set(found)


def test_many_numbers_in_one_token_give_few_readings():
    assert len(readings("-".join(["1984"] * 30))) <= MAX_READINGS


def test_the_language_of_numbers_is_the_lexicons_or_the_one_named():
    assert readings("3,5", "un deux trois quatre cinq")[0] == "trois virgule cinq"
    assert readings("21", language="de")[0] == "einundzwanzig"
    assert readings("21", "moja mbili tatu") == ["21"]
    with pytest.raises(InputError, match=r'"klingon": choose from .* fr,'):
        reader(ENGLISH, language="klingon")


@pytest.mark.parametrize("unit", ["a1", "1984-", "%", "7"])
def test_a_very_long_token_has_one_reading(unit):
    assert len(readings(unit * 1500)) == 1


@pytest.mark.parametrize(
    ("written", "language", "said"),
    [
        ("20 000,", "fr", "vingt mille"),
        ("1 250 000", "de", "eine Million zweihundertfünfzigtausend"),
        ("-3 000,5", "fr", "moins trois mille virgule cinq"),
        ("20'000", "fr", "vingt mille"),
        ("20 000", "en", "twenty thousand"),
        ("3,141", "fr", "trois virgule un quatre un"),
        ("3.141", "de", "dreitausendeinhunderteinundvierzig"),
    ],
)
def test_thousands_are_grouped_as_the_language_groups_them(written, language, said):
    assert readings(written, language=language)[0] == said


def test_numbers_in_a_row_may_be_just_that():
    assert "douze cent" in readings("12 100", language="fr")
    assert [token.text for token in reader(ENGLISH)(["100", "200", "3", "4"])] == ["100", "200", "3", "4"]


def test_doubled_angle_brackets_are_quotation_marks():
    tokens = reader(ENGLISH)(["<<Well,", "no>>", "<<stop>>", "<<", "one", ">>"])
    assert [token.readings for token in tokens if not token.optional] == [
        ((word,),) for word in ("Well", "no", "stop", "one")
    ]


def test_marks_and_digits_that_are_letters_stay():
    words = "ka ka: ma ta: 'a 'o a ni3 hao3"
    assert [readings(text, words)[0] for text in ("ka:,", "ka,", "ma:.", '"\u2018a', "ma3!")] == [
        "ka:", "ka", "ma:", "'a", "ma3",
    ]  # fmt: skip
    assert "ma" in readings("ma:.", words)


def test_a_text_with_no_spaces_is_cut_into_the_lexicons_words():
    assert readings("我是中国人。", "我 是 中 中国 国")[0] == "我 是 中国 人"


def test_tags_may_have_several_words_and_what_is_in_parentheses_may_have_been_said():
    tokens = reader(ENGLISH)(["[door", "slams],", "(laughs)", "(well,", "no)", "[one", "two"])
    assert [(token.text, token.tag, token.readings) for token in tokens] == [
        ("[door slams],", True, ((), ("door", "slams"))),
        ("(laughs)", True, ((), ("laughs",))),
        ("(well, no)", True, (("well", "no"), ())),
        ("[one", False, (("one",),)),
        ("two", False, (("two",),)),
    ]


def test_with_no_lexicon_only_numbers_change():
    lang = Lang({letter: ((letter,),) for letter in "abcdeinorstu"}, graphemic=True)
    tokens = ProseReader(lang, transcripts=[["Uno,", "dos", "tres", "cuatro."]])(["¡Sí!", "(a)", "12."])
    assert [token.readings[0] for token in tokens] == [("¡Sí!",), (), ("doce",)]
