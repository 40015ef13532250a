import contextlib

import pytest
from htk_io.alignment import SimpleAlignmentIo
from hypothesis import given
from hypothesis import strategies as st

from linwave.io.ctm import Segment
from linwave.io.htk.labels import format_labels, parse_words
from linwave.io.htk.mlf import split_mlf, write_mlf
from linwave.io.text import read_lines
from linwave.util.errors import InputError

PHONES = [Segment(0, 0.25, "sil"), Segment(0.25, 0.25, "n"), Segment(0.5, 0.5, "ow"), Segment(1, 1, "sil")]


def read_labels(path):
    return parse_words(read_lines(path), path)


def read_mlf(path):
    return {id: parse_words(lines, path) for id, (_, lines) in split_mlf(read_lines(path), path).items()}


@pytest.mark.parametrize("name", ["mono", "mono_padded", "arctic_full_context", "arctic_state_level"])
def test_label_files_read_and_write_as_with_htk_io(outside_data, name):
    path = outside_data / f"formats/htk/lab/{name}.lab"
    theirs = SimpleAlignmentIo(framePeriod=1e-7)
    expected = [row[:3] for row in theirs.readLines(path.read_text().splitlines())]
    assert read_labels(path) == [label for _, _, label in expected]
    segments = [Segment(start / 1e7, (end - start) / 1e7, label) for start, end, label in expected]
    written = list(format_labels(segments, []))
    assert [row[:3] for row in theirs.readLines(written)] == expected


@pytest.mark.parametrize("name", ["words", "phones", "triphones", "recout_ref"])
def test_untimed_mlfs_are_written_back_as_htk_wrote_them(outside_data, tmp_path, name):
    path = outside_data / f"formats/htk/mlf/{name}.mlf"
    untimed = [(id, [Segment(0, 0, word) for word in words]) for id, words in read_mlf(path).items()]
    write_mlf(tmp_path / "copy.mlf", untimed)
    assert (tmp_path / "copy.mlf").read_text().split() == path.read_text().split()


def test_recogniser_output_has_words_and_the_ids_of_its_reference(outside_data):
    found = read_mlf(outside_data / "formats/htk/mlf/recout.mlf")
    assert found.keys() == read_mlf(outside_data / "formats/htk/mlf/recout_ref.mlf").keys()
    assert found["test1"][1:] == ["THATS", "ALL"]


def test_words_stand_beside_the_phones_that_start_them(tmp_path):
    write_mlf(tmp_path / "a.mlf", [("u.1", PHONES, [Segment(0.25, 0.75, "NO"), Segment(1, 1, "<sil>")])])
    assert (tmp_path / "a.mlf").read_text().splitlines()[1:] == [
        '"*/u.1.lab"',
        "0 2500000 sil",
        "2500000 5000000 n NO",
        "5000000 10000000 ow",
        "10000000 20000000 sil <sil>",
        ".",
    ]
    assert read_mlf(tmp_path / "a.mlf") == {"u.1": ["NO", "<sil>"]}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0 a\n10 b\n", ["a", "b"]),
        ("0 10 a -3.5 A -9\n///\n0 10 b B\n", ["A"]),
        ('0 10 7\n10 20 "8" -2.5\n', ["7", "8"]),
        ("caf\\303\\251\n\\'EM\n'TIL\n'a b'\nr\\\n", ["café", "'EM", "'TIL", "a b", "r\\"]),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_every_form_of_label_line(tmp_path, text, expected, encoding):
    (tmp_path / "a.lab").write_text(text, encoding, newline="\r\n")
    assert read_labels(tmp_path / "a.lab") == expected


@pytest.mark.parametrize(
    ("patterns", "ids"),
    [(['"/x/a.lab"', r'"C:\data\1b.rec"', "*/c.lab"], "a 1b c"), (['"*/x/a.lab"', '"*/y/a.lab"'], "x/a y/a")],
)
def test_ids_are_stems_unless_those_clash(tmp_path, patterns, ids):
    (tmp_path / "a.mlf").write_text("".join(f"#!MLF!#\n{pattern}\n.\n" for pattern in patterns))
    assert list(read_mlf(tmp_path / "a.mlf")) == ids.split()


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('"*/a.lab"\nx\n', "line 2.*do not end"),
        ('"*/a.lab"\nx\n"*/b.lab"\ny\n.\n', 'line 2.*"a" do not end'),
        ('"*/a.lab"\n.\n"*/a.lab"\n.\n', "line 4.*already"),
        ('"*" -> "labels"\n', "directory"),
        ('"*/a.lab"\n0.00 0.25 x\n.\n', "line 3.*seconds"),
        ('"*/a.lab"\n20 10 x\n.\n', "before it starts"),
        ('"*/a.lab"\n10 20\n.\n', "no label"),
        ('"*/a.lab"\ncaf\\351\n.\n', "not UTF-8"),
    ],
)
def test_a_faulty_mlf_is_refused_with_its_line(tmp_path, body, message):
    (tmp_path / "a.mlf").write_text(f"#!MLF!#\n{body}")
    with pytest.raises(InputError, match=message):
        read_mlf(tmp_path / "a.mlf")


@given(
    st.lists(st.text("aé7.\"'\\/ -*#\n", min_size=1, max_size=5)),
    st.text("aé.\"'\\$", min_size=1),
    st.booleans(),
)
def test_any_label_and_id_survive(tmp_path_factory, labels, key, timed):
    path = tmp_path_factory.getbasetemp() / "any.mlf"
    segments = [Segment(index * timed, timed, label) for index, label in enumerate(labels)]
    write_mlf(path, [(key, segments)])
    assert read_mlf(path) == {key: labels}


@given(
    st.lists(st.sampled_from(['"', "'", "\\", "\\377", " ", "\n", ".", "1", "1e300", "-", "a", "///", "=>"]))
)
def test_any_text_is_read_or_refused(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "fuzz.mlf"
    path.write_text('#!MLF!#\n"*/a.lab"\n' + "".join(pieces) + "\n.\n")
    with contextlib.suppress(InputError):
        assert all(isinstance(word, str) for words in read_mlf(path).values() for word in words)
