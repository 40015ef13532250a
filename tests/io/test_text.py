import gzip
import re
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from linwave.io.text import (
    encode_exactly,
    is_number,
    locate,
    read_keyed,
    read_keyed_exactly,
    read_lines,
    read_text,
)
from linwave.util.errors import InputError

CLEAN = "a café noir\n\nb żółć\n"
SAVED = {
    "plain": CLEAN.encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "joined with cat": "a café noir\n\n".encode("utf-8-sig") + "b żółć\n".encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-16 big-endian unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "crlf twice converted": CLEAN.replace("\n", "\r\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "no final newline": CLEAN.rstrip().encode(),
    "ctrl-z": CLEAN.encode() + b"\x1a",
    "decomposed": unicodedata.normalize("NFD", CLEAN).encode(),
    "no-break spaces": CLEAN.replace(" ", "\xa0").encode(),
    "zero-width spaces": CLEAN.replace(" ", "\u200b ").encode(),
    "ideographic and thin spaces": CLEAN.replace("a ", "a\u3000").replace(" ", "\u2009").encode(),
    "direction marks and soft hyphens": CLEAN.replace("caf", "\u200eca\xadf").encode(),
    "padded": CLEAN.replace("\n", " \t\n  ").encode(),
    "gzip": gzip.compress(CLEAN.encode("utf-16"), mtime=0),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, form):
    (tmp_path / "text").write_bytes(SAVED[form])
    assert list(read_lines(tmp_path / "text")) == [(1, "a café noir"), (3, "b żółć")]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        *(
            (f"a b\nc {word}\n".encode(page), "text, line 2: byte 0x.. is not UTF-8.*save it as UTF-8")
            for word, page in [
                ("żółć", "cp1250"),
                ("привет", "cp1251"),
                ("café", "mac-roman"),
                ("café", "cp850"),
                ("こんにちは", "shift-jis"),
            ]
        ),
        ("a café\n".encode() + "b café\n".encode("latin-1"), "text, line 2: byte 0xe9 is not UTF-8"),
        (b"\xef\xbb\xbfa b\nc caf\xe9\n", "text, line 2: byte 0xe9 is not UTF-8"),
        (CLEAN.encode("utf-16")[:-1], "text: is not a text file"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "text: the gzip data is truncated"),
        (bytes(range(256)), "text: is not a text file"),
        (b"a 1\nb 2\na 3\n", 'text, line 3: "a" is on line 1 already'),
    ],
)
def test_bad_text_is_named(tmp_path, data, message):
    (tmp_path / "text").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_keyed(tmp_path / "text")


@pytest.mark.parametrize(
    "text",
    [
        *("créée", "Größe Fußweg", "¿qué AÑO", "informação", "l\u2019œuvre", "je vais à la gare", "sûr"),
        *("questo è un libro", "han bor på en ö", "hyvää päivää", "rødgrød med fløde", "það er gott"),
        *("one café", "NAÏVE N AY IY V", "don\u2019t", "£5 or €6", "ideeën", "„Gruß“"),
    ],
)
def test_western_text_is_read_as_windows_1252_with_a_warning(tmp_path, caplog, text):
    (tmp_path / "text").write_bytes(f"a b\r\nc {text}".encode("cp1252"))
    assert list(read_lines(tmp_path / "text")) == [(1, "a b"), (2, f"c {text}")]
    assert "text, line 2" in caplog.text and "read as Windows-1252" in caplog.text


def test_valid_utf_8_is_never_taken_for_anything_else(tmp_path, caplog):
    @given(st.text(st.characters(codec="utf-8", exclude_characters="\0\r\x1a\ufeff")))
    def check(text):
        (tmp_path / "text").write_bytes(text.encode())
        assert read_text(tmp_path / "text", verbatim=True) == text

    check()
    assert not caplog.text


def test_a_declared_encoding_counts_unless_the_file_was_saved_again_as_unicode(tmp_path):
    header, text = re.compile(rb"#(\S+)"), "#ISO8859-2 zavři dveře"
    for encoding in ("iso8859-2", "utf-8", "utf-16"):
        (tmp_path / "text").write_bytes(text.encode(encoding))
        assert read_text(tmp_path / "text", declaration=header) == text
    (tmp_path / "text").write_bytes(b"#klingon zav\xf8i")
    with pytest.raises(InputError, match='declares the encoding "klingon"'):
        read_text(tmp_path / "text", declaration=header)


def test_what_goes_back_to_kaldi_keeps_its_bytes(tmp_path):
    data = b"caf\xe9 cafe\xcc\x81 caf\xc3\xa9 \xef\xbb\xbfa\n"
    (tmp_path / "text").write_bytes(data)
    [(key, (_, rest))] = read_keyed_exactly(tmp_path / "text").items()
    assert encode_exactly(f"{key} {rest}\n") == data.replace(b"\xef\xbb\xbf", b"")


def test_missing_file_and_directory_are_named(tmp_path):
    with pytest.raises(InputError, match="absent: no such file"):
        read_keyed(tmp_path / "absent")
    with pytest.raises(InputError, match="is a directory"):
        read_keyed(tmp_path)


def test_verbatim_keeps_the_value_and_still_normalises_the_key(tmp_path):
    (tmp_path / "scp").write_bytes("e\u0301\te\u0301\xa0 x.wav\r\nbare\n".encode())
    assert read_keyed(tmp_path / "scp", verbatim=True) == {"é": (1, "e\u0301\xa0 x.wav"), "bare": (2, "")}


def test_numbers_are_finite_decimals():
    assert all(map(is_number, ["1", "-1.5", ".5", "+2.", "1e-3"]))
    assert not any(map(is_number, ["", "nan", "inf", "1_0", "1,5", "1e999", "0x1"]))


def test_relative_names_are_tried_from_here_and_then_beside_their_list(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()
    for name in ("both", "data/both", "data/beside"):
        (tmp_path / name).touch()
    found = [locate(name, "data/wav.scp") for name in ("both", "beside", "nowhere")]
    assert found == ["both", "data/beside", "nowhere"]
