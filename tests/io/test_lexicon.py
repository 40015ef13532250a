import pytest

from linwave.io.htk.labels import format_entry_line
from linwave.io.lexicon import read_lexicon, read_plain_lexicon, write_lexicon
from linwave.util.errors import InputError

EXPECTED = {"A": (("AH",), ("EY",)), "#HASH": (("h#", "AE", "SH"),)}
STYLES = {
    "kaldi": "A AH\n#HASH h# AE SH\nA EY\nA AH\n",
    "lexiconp": "A 1\tAH\nA 0.25 EY\n#HASH 1e-2 h# AE SH\n",
    "mfa": "A\t0.99\t0.1\t1\t1.04\tAH\nA\t0.5\tEY\n#HASH\th# AE SH\n",
    "cmu": ";;; a note\n# another\nA  AH\nA(2)  EY # the letter\n#HASH  h# AE SH\n",
    "htk": "A [a] AH\nA [] 0.5 EY\n#HASH h# AE SH\n",
    "htk with pauses": "<s> []\nA [a] AH sp\nA AH sil\nA EY sp\n#HASH h# sp AE SH sp\n",
    "sequitur": "A\t0\t0.71\tAH\nA\t1\t0.2\tEY\n#HASH\t0\t1.000000\th# AE SH\n",
    "sequitur with spaces": "A 0 0.71 AH\nA 1 0.2 EY\n#HASH 0 1.000000 h# AE SH\n",
    "phonetisaurus": "A\t12.5\tAH\nA\t-3\tEY\n#HASH\t7\th# AE SH\n",
    "counts": "A 120 AH\nA 7 EY\n#HASH 3 h# AE SH\n",
    "scores last": "A AH 0.9\nA\tEY\t0.1\n#HASH h# AE SH 1.0\n",
    "some certain": "A 1 AH\nA 0.5 EY\n#HASH h# AE SH\n",
    "disambiguated": "A 1.0 AH #1\nA 1.0 EY #12\n#HASH 1.0 h# AE SH\n",
    "notes": "A AH #weak\nA EY (the letter)\n  #HASH h# AE SH // or ; this\n",
    "slashes": 'A /AH/\nA\t"EY"\n#HASH /h# AE SH/\n',
    "tabs only": "A\tAH\nA\tEY\n#HASH\th#\tAE\tSH\n",
    "csv": 'word,phones,note\nA,AH,"weak, short"\nA,EY,\n#HASH,h# AE SH,\n',
    "titles": "word pronunciation\nA AH\nA EY\n#HASH h# AE SH\n",
    "columns": "Mine\n\nWord\tId\tPhones\tNote\nA\t1\tAH\tby ear\nA\t2\tEY\n#HASH\t3\th# AE SH\tnew\n",
}


@pytest.mark.parametrize("style", STYLES)
def test_every_style_gives_the_same_lexicon(tmp_path, style):
    (tmp_path / "lexicon").write_text(STYLES[style])
    assert read_lexicon(tmp_path / "lexicon") == EXPECTED


def test_round_trip_with_phones_that_look_like_something_else(tmp_path):
    lexicon = EXPECTED | {"eux": (("2",),), "y": (("1", "j"),), "[noise]": (("[noise]",),), "(2)": (("T",),)}
    write_lexicon(tmp_path / "lexicon", lexicon)
    assert read_lexicon(tmp_path / "lexicon") == lexicon


def test_a_stored_lexicon_reads_back_whatever_its_phones_are(tmp_path):
    lexicon = {
        "A(2)": (("0", "0.61", "EY", "sp"),),
        r"\'EM": ((r"\'EM", "#1", "(a)"),),
        "word": (("phones",),),
    }
    write_lexicon(tmp_path / "lexicon", lexicon)
    assert read_plain_lexicon(tmp_path / "lexicon") == lexicon


@pytest.mark.parametrize("entry", [{"A B": [["EY"]]}, {"A": []}, {"A": [[]]}])
def test_what_would_not_read_back_is_not_written(tmp_path, entry):
    with pytest.raises(InputError, match="cannot write"):
        write_lexicon(tmp_path / "lexicon", entry)
    assert not (tmp_path / "lexicon").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A AH\nB\n", 'line 2: "B" has no phones'),
        ("A 0,5 AH\n", "line 1: .*with a point"),
        ("A 0.5 AH\nB NaN B IY\n", 'line 2: "NaN" is in the place of a probability'),
        ("A #DIV/0! AH\nB 1.0 B IY\n", "line 1: .*place of a probability"),
        ("", "no words"),
        ("A,AH\nB,B IY\n", "line 1: .*like CSV"),
        ('"A"\t"AH"\n', "like CSV"),
        ("A 1.0;AH\n", "like CSV"),
        ("GO\tG OW\nON\tAA N\tverified\n", 'line 2: "AA N" and "verified" are two columns'),
        ("GO\tverb\tG OW\n", "line 1: .*name the columns"),
        ("GO\tG OW\t3\n", "two columns"),
        ("GO G OW 3\nON AA N 250\n", 'line 2: "250" is a number'),
        ("GO\tG OW\n\tG AH\n", "line 2: has no word"),
        ("G OW Z\tGOES\nN OW Z\tNOSE\n", "phones before the words"),
        ("GO G OW 3\nSEVEN S EH V AH N 1\n", 'line 1: "3" is a number'),
        ("GO 61% G OW\n", '"61%" is a number'),
        ("GO G 0.5 OW\n", '"0.5" is a number'),
    ],
)
def test_bad_lexicons_are_named(tmp_path, text, message):
    (tmp_path / "lexicon").write_text(text)
    with pytest.raises(InputError, match=message):
        read_lexicon(tmp_path / "lexicon")


def test_other_programs_files(outside_data, tmp_path):
    folder = outside_data / "formats/kaldi/lexicon"
    assert read_lexicon(folder / "polish_lexiconp.txt") == read_lexicon(folder / "polish_lexicon.txt")
    assert read_lexicon(folder / "mfa_silprob.dict")["'d"][1:3] == (("t",), ("d",))
    assert read_lexicon(outside_data / "formats/htk/model/dict")["TWO"] == (("t", "uu"),)
    for path in folder.iterdir():
        write_lexicon(tmp_path / "copy", read_lexicon(path))
        assert read_lexicon(tmp_path / "copy") == read_lexicon(path)


@pytest.mark.parametrize(
    "text",
    [
        "eux 2\nA 9 2 6 l\nB b\n",
        "eux 1.0 2\nA 0.5 9 2 6 l\nB 1.0 b\n",
        "eux [eux] 1 2\nA [] 0.5 9 2 6 l\nB [B] 1 b\n",
        'eux 1.0 "2"\nA 1.0 "9" "2" "6" l\nB b\n',
        "eux 1 1 1 1 2\nA 0.5 0.1 1 1 9 2 6 l\nB 1 1 1 1 b\n",
    ],
)
def test_a_first_phone_may_be_a_digit_as_in_sampa(tmp_path, text):
    (tmp_path / "lexicon").write_text(text)
    assert read_lexicon(tmp_path / "lexicon") == {
        "eux": (("2",),),
        "A": (("9", "2", "6", "l"),),
        "B": (("b",),),
    }


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("GO ON\tG OW AA N\nGO ON(2)\t0.5\tG AA N\n", {"GO_ON": "G OW AA N, G AA N"}),
        ("B\tB IY\nPLAN B\tP L B IY\nROOM 1\tR W\n", {"B": "B IY", "PLAN_B": "P L B IY", "ROOM_1": "R W"}),
        (
            "GO G OW\nGO ON\tG OW N\nOG OW\tG\nA G\t# a note\n",
            {"GO": "G OW", "GO_ON": "G OW N", "OG": "OW G", "A": "G"},
        ),
        ("A 0.5\tAH\nB [b]\tB\n", {"A": "AH", "B": "B"}),
    ],
)
def test_a_phrase_before_a_tab_is_one_entry(tmp_path, text, expected):
    (tmp_path / "lexicon").write_text(text)
    found = read_lexicon(tmp_path / "lexicon")
    assert {word: ", ".join(map(" ".join, variants)) for word, variants in found.items()} == expected


@pytest.mark.parametrize(
    "text",
    [
        "A A\nB B IY\nOW OW\nONE ONE\n",
        "B B IY\nD D IY\n",
        "word\tw 3 d\nphones\tf o n z\n",
        "Fenster f E n s t 6\n",
        "oeuf 9 f\noeil 9 j\n",
        "ma m a 1\nla l a 3\n",
        "ma m a 55\nmala m a 214 l a 35\n",
        "one 12 3 45\ntwo 7 30\nsix 1 1 2 8 9\n",
        "spin sp i n\nwasp w o sp\n",
        "red r\\ E d\nabout @ \"baU t\n'n' n=\nAC\\DC r\\` J\\_<\n",
    ],
)
def test_phones_that_look_like_words_numbers_pauses_or_escapes_stay(tmp_path, text):
    (tmp_path / "lexicon").write_text(text)
    assert read_lexicon(tmp_path / "lexicon") == read_plain_lexicon(tmp_path / "lexicon")


def test_htks_escapes_are_undone(tmp_path):
    (tmp_path / "dict").write_text('\\\'TIS t ih z\nCAF\\303\\211 k \\303\\251\n"NEW YORK" n y\n')
    expected = {"'TIS": (("t", "ih", "z"),), "CAFÉ": (("k", "é"),), "NEW_YORK": (("n", "y"),)}
    assert read_lexicon(tmp_path / "dict") == expected


def test_an_exported_dictionary_reads_back(tmp_path):
    lexicon = {"'EM": ("@", "m"), '"Q': ('"a', "r\\"), "A\\B": ("1", "'"), "2": ("2",), ".": ("-", "n")}
    lines = [f"{format_entry_line(word, phones)}\n" for word, phones in lexicon.items()]
    (tmp_path / "dict").write_text("".join(lines))
    assert read_lexicon(tmp_path / "dict") == {word: (phones,) for word, phones in lexicon.items()}


@pytest.mark.parametrize(
    "text", ["<eps> <eps> SIL\nB B B IY\nBEE BEE B IY\n", "B B IY\nBEE B IY\nBEE BEE B IY\n"]
)
def test_a_word_that_is_written_twice_is_not_its_own_phone(tmp_path, text):
    (tmp_path / "lexicon").write_text(text)
    assert read_lexicon(tmp_path / "lexicon") == {"B": (("B", "IY"),), "BEE": (("B", "IY"),)}
