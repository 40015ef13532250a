"""Very small models of the toy language, in format 1. Never make them again.

format1/ is `robust`. 5dde7d7/ is `wave-nnet` with a bigram, a large lexicon and an unseen phone, as that
commit's `linwave train` wrote it.
"""

from pathlib import Path

import pytest

import linwave
from linwave.data.conditions import Condition
from linwave.data.datadir import read_data_dir
from tests import toy

HERE = Path(__file__).parent


@pytest.mark.parametrize("name", ["format1", "5dde7d7"])
@pytest.mark.parametrize("snr", [60, 6])
def test_a_released_model_still_transcribes(toy_corpus, name, snr):
    utterances = read_data_dir(toy_corpus / "test").utterances
    sounds = [Condition("pink", snr).applied(u.id, u.load()).samples for u in utterances]
    found = linwave.transcribe(HERE / name, sounds, rate=toy.RATE)
    assert [each.words for each in found] == [u.words for u in utterances]


def test_all_of_its_language_is_read():
    lang = linwave.load_model(HERE / "5dde7d7").lang
    assert (lang.unseen, lang.ngrams.order, lang.graphemic) == ({"z"}, 2, False)
    assert "W7" not in lang.words and lang.pronunciations("W7") == (("a",),)
