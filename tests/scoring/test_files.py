import pytest

from linwave.lang.folding import fold, read_folding
from linwave.scoring.counts import Counts
from linwave.scoring.files import score_files
from linwave.util.errors import InputError


@pytest.fixture
def file(tmp_path):
    def write(name, text, encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


def test_order_and_the_way_a_file_was_saved_change_nothing(file):
    ref = file("ref", "a one two\nb three\nc\n")
    hyp = file("hyp", "c uh\r\n\r\nb\tthree\r\na  one too", "utf-16")
    assert score_files(ref, hyp) == Counts(3, 1, 0, 1)


def test_missing_utterances_are_deleted_with_one_warning(file, caplog):
    assert score_files(file("ref", "a x\nb x y\nc z\n"), file("hyp", "a x\n")) == Counts(4, 0, 3, 0)
    (warning,) = caplog.messages
    assert "2 of the 3" in warning and '"b"' in warning


def test_an_utterance_that_is_not_in_the_reference_is_named(file):
    with pytest.raises(InputError, match='hyp, line 3: utterance "z" is not in'):
        score_files(file("ref", "a x\n"), file("hyp", "a x\n\nz x\n"))


def test_a_reference_without_tokens_is_refused(file):
    with pytest.raises(InputError, match="ref: has no tokens"):
        score_files(file("ref", "a\n"), file("hyp", "a x\n"))
    with pytest.raises(InputError, match="every token is dropped"):
        score_files(file("ref", "a q\n"), file("hyp", "a x\n"), fold=file("map", "q\n"))


def test_both_sides_are_folded_and_case_counts_unless_ignored(file):
    ref, hyp, folding = (
        file("ref", "u ao q IX\n"),
        file("hyp", "u aa ih q\n"),
        file("map", "ao aa\nq\nix ih\n"),
    )
    assert score_files(ref, hyp, fold=folding) == Counts(2, 1, 0, 0)
    assert score_files(ref, hyp, fold=folding, ignore_case=True) == Counts(2, 0, 0, 0)


def test_three_columns_fold_both_the_corpus_labels_and_the_trained_ones(file):
    mapping = read_folding(file("map", "bcl vcl sil\ndcl vcl sil\nq\n"))
    assert fold(["bcl", "q", "vcl", "aa"], mapping) == ("sil", "sil", "aa")


@pytest.mark.parametrize(
    ("text", "message"),
    [("a b\na c\n", 'line 2: "a" folds to "b"'), ("a\na c\n", "is dropped"), ("a b c d\n", "has 4 columns")],
)
def test_a_bad_folding_is_named(file, text, message):
    with pytest.raises(InputError, match=message):
        read_folding(file("map", text))


def test_kaldis_timit_map_gives_39_classes(outside_data):
    mapping = read_folding(outside_data / "timit_lists" / "phones.60-48-39.map")
    assert len(set(fold(mapping, mapping))) == 39
    assert mapping["q"] is None
