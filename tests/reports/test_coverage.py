from linwave.reports.coverage import tabulate_coverage


def test_unseen_ngrams(tmp_path):
    (tmp_path / "train").write_text("1 a b c\n")
    (tmp_path / "test").write_text("1 a b a b\n")
    assert tabulate_coverage(tmp_path / "train", tmp_path / "test").splitlines()[2:4] == [
        "| 1 | 2 | 0 (0.0 %) | 0.0 % |",
        "| 2 | 2 | 1 (50.0 %) | 33.3 % |",
    ]
