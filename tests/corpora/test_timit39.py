from linwave.corpora import timit39
from linwave.io.ctm import Segment
from linwave.io.lexicon import read_lexicon


def test_a_closure_joins_its_release_or_stands_for_it():
    labels = ["h#", "bcl", "b", "ix", "q", "tcl", "ch", "kcl", "t", "dcl", "pau"]
    merged = timit39.merge_closures([Segment(n, 1, label) for n, label in enumerate(labels)])
    assert [phone.label for phone in merged] == ["sil", "b", "ih", "ch", "k", "t", "d", "sil"]
    assert merged[1] == Segment(1, 2, "b")


def test_the_sample_has_39_phones(outside_data, tmp_path):
    timit39.prepare(outside_data / "timit_sample", tmp_path)
    lexicon = read_lexicon(tmp_path / "local/lexicon.txt")
    assert len(lexicon) == 39
    assert {p for line in (tmp_path / "train/text").read_text().splitlines() for p in line.split()[1:]} == {
        *lexicon
    }
