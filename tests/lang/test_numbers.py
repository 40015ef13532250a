"""Numbers in each of num2words' languages."""

import pytest
from num2words import CONVERTER_CLASSES, num2words

from linwave.lang.numbers import NUMBER, say_number

NO_MINUS = {"bn", "kn", "te", "vi"}


def readings(text, language):
    return say_number(NUMBER.match(text), language)


def own(number, language):
    return " ".join(num2words(number, lang=language).replace(",", "").split())


@pytest.mark.parametrize("language", sorted(CONVERTER_CLASSES))
def test_every_language_reads_odd_numbers_and_invents_nothing(language):
    for text in ("0", "1984", "3,5", "$2.50", "123456789012345", "2e", "3:05", "1/2"):
        assert readings(text, language)
    assert readings("8,6", language)[0] == own(8.6, language)
    assert not any(own(5, language) in reading.split() for reading in readings("8,6", language))
    assert readings("8,06", language)[:1] != readings("8,6", language)[:1]
    if language in NO_MINUS:
        assert readings("-8", language) == []
    else:
        minus, _, eight = readings("-8", language)[0].partition(" ")
        assert minus.isalpha() or language == "th"  # whose vowels are marks
        assert eight == own(8, language)


def test_a_minus_is_said_where_num2words_has_the_word_but_fails_on_the_number():
    assert readings("-2,5", "pl")[0] == "minus dwa przecinek pięć"
