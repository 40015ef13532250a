import pytest
from hypothesis import given
from hypothesis import strategies as st

from linwave.io.ctm import Segment, read_ctm, write_ctm
from linwave.util.errors import InputError


@given(st.integers(0, 10**9), st.integers(0, 10**6), st.sampled_from([8000, 16000, 44100, 192000]))
def test_times_keep_their_sample(tmp_path_factory, start, length, rate):
    path = tmp_path_factory.getbasetemp() / "exact.ctm"
    write_ctm(path, [("a", [Segment(start / rate, length / rate, "x")])])
    [segment] = read_ctm(path)["a"]
    assert (round(segment.start * rate), round(segment.end * rate)) == (start, start + length)


def test_segments_are_sorted_and_channels_kept_apart(tmp_path):
    (tmp_path / "ctm").write_text(";; note\na 1 10 1 y 0.9\nb A 0 1 p\na 1 9 1 x\nb B 0 1 q\n")
    labels = {key: [s.label for s in segments] for key, segments in read_ctm(tmp_path / "ctm").items()}
    assert labels == {"a": ["x", "y"], "b-A": ["p"], "b-B": ["q"]}


@pytest.mark.parametrize("line", ["a 0 1 x", "a 1 0,5 1 x", "a 1 0 -1 x", "a 1 nan 1 x", "a 1 0 1 two words"])
def test_bad_lines_are_named(tmp_path, line):
    (tmp_path / "ctm").write_text(f"a 1 0 1 x\n{line}\n")
    with pytest.raises(InputError, match="ctm, line 2: "):
        read_ctm(tmp_path / "ctm")


def test_other_programs_files(outside_data):
    folder = outside_data / "formats/kaldi/ctm"
    assert read_ctm(folder / "plain.ctm") == read_ctm(folder / "scores.ctm")
    assert read_ctm(folder / "nist_hyp.ctm")["2347-A"][0] == Segment(0.05, 0.24, "THEY")


def test_no_id_becomes_a_comment(tmp_path):
    written = {id: [Segment(0, 1, ";;x")] for id in (";;a", "\\;;a", "**a", "\\a", ";a")}
    write_ctm(tmp_path / "ctm", written.items())
    ids = [line.split()[0] for line in (tmp_path / "ctm").read_text().splitlines()]
    assert ids == ["\\;;a", "\\\\;;a", "\\**a", "\\a", ";a"]
    assert read_ctm(tmp_path / "ctm") == written
