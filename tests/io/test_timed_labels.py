import pytest

from linwave.io.ctm import Segment
from linwave.io.timed_labels import read_labels
from linwave.util.errors import InputError


def read(tmp_path, text, **options):
    (tmp_path / "a.phn").write_text(text)
    return read_labels(tmp_path / "a.phn", 100, phones={"a", "b"}, duration=2, **options)


def test_labels_come_in_any_order_and_case_with_gaps(tmp_path):
    assert read(tmp_path, "150\t201 B\n\n0 100 a") == [Segment(0, 1, "a"), Segment(1.5, 0.51, "b")]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("99 150 b", '"b" starts at 99, and overlaps line 1'),
        ("150 120 b", '"b" ends at 120, before its start'),
        ("100 210 b", '"b" ends at 2.1 s, past the end of the audio at 2 s'),
        ("100 150 c", '"c" is not a phone'),
        ("1.0 1.5 b", "expected .*whole numbers"),
    ],
)
def test_each_fault_is_named_with_its_line(tmp_path, line, message):
    with pytest.raises(InputError, match=f"a.phn, line 3: {message}"):
        read(tmp_path, f"0 100 a\n\n{line}\n")


def test_words_may_overlap(tmp_path):
    assert len(read(tmp_path, "0 100 a\n90 150 b\n", check_times=False)) == 2
