import pytest

from linwave.lang.lang import Lang
from linwave.lang.vocabulary import add_lexicon, set_vocabulary
from linwave.util.errors import InputError

LANG = Lang({"GO": (("G", "OW"),), "ON": (("AA", "N"),)})


def file(tmp_path, text):
    (tmp_path / "file").write_text(text)
    return tmp_path / "file"


@pytest.mark.parametrize(
    ("phones", "given", "expected"),
    [
        ("G OW N", "N OW1\nNO N OW0", ["N OW"]),
        ("g ow n", "N OW1", ["n ow"]),
        ("g o n", "\u02c8n o\nNO \u02cc n o", ["n o"]),
        ("G OW0 OW1 N", "N OW1", ["N OW1"]),
    ],
)
def test_stress_and_case_follow_the_models_phones(tmp_path, phones, given, expected):
    lang = add_lexicon(Lang({"GO": (tuple(phones.split()),)}), file(tmp_path, f"NO {given}\n"))
    assert list(map(" ".join, lang.pronunciations("NO"))) == expected


def test_phrases_given_as_words_point_to_the_right_option(tmp_path, caplog):
    with pytest.raises(InputError, match=r'"OFF" is not in .*--phrases'):
        set_vocabulary(LANG, None, file(tmp_path, "GO OFF\n"))
    lang = set_vocabulary(
        add_lexicon(LANG, file(tmp_path, "NO GO\tN OW G OW\n")), None, file(tmp_path, "no go")
    )
    assert (list(lang.ngrams.ngrams), caplog.text) == ([("NO_GO",)], "")
    set_vocabulary(LANG, None, file(tmp_path, "ON\nGO ON\n"))
    assert "line 2" in caplog.text and "--phrases" in caplog.text
