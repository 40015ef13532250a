from collections import Counter

import numpy as np
import pytest

from linwave.reports.contents import Report
from linwave.reports.report import write_report
from linwave.reports.tsv_files import format_tsv_files
from linwave.scoring.decodes import Run
from linwave.scoring.results import read_results
from tests.decodes import read_tsv


@pytest.fixture
def tables(tmp_path):
    """Return a function that gives the rows of each table for scripts, by its stem."""

    def read(seeds=(), without=()):
        results = read_results(tmp_path / "exp", without=without, seeds=seeds)
        for name, content in format_tsv_files(Report(results, "", "", "", Run(seeds=seeds), None)).items():
            (tmp_path / name).write_bytes(content)
        return {path.stem: read_tsv(path) for path in tmp_path.glob("*.tsv")}

    return read


def test_seeds_give_a_row_each_and_every_table_a_mean_and_a_spread(decode, tmp_path):
    decode("a", "quiet", 99)  # of a run without seeds
    for seed, wrong in [(1, 10), (2, 14), (3, 12)]:
        decode("a", "quiet", wrong, seed=seed)
    printed = write_report(tmp_path / "exp", tmp_path, title="T", run=Run(seeds=(1, 2, 3)))
    rows = read_tsv(tmp_path / "results.tsv")
    assert [(row["seed"], row["error"]) for row in rows] == [("1", "10.00"), ("2", "14.00"), ("3", "12.00")]
    (row,) = read_tsv(tmp_path / "intervals.tsv")
    assert (row["seeds"], row["error"], row["sd"]) == ("3", "12.00", "2.00")
    assert float(row["low"]) < 10 < 14 < float(row["high"])
    markdown, latex = ((tmp_path / name).read_text() for name in ("RESULTS.md", "results.tex"))
    assert "12.0 ± 2.0" in printed and "12.0 ± 2.0" in markdown and "88.0 ± 2.0 / 88.0 ± 2.0" in markdown
    assert r"12.0\,{\scriptsize$\pm$2.0}" in latex
    assert all("standard deviation over the seeds 1, 2, 3" in text for text in (printed, markdown, latex))


def test_the_column_seed_comes_only_with_seeds(decode, tables):
    decode("a", "quiet", 10)
    decode("a", "quiet", 20, seed=1)
    assert not any("seed" in row for rows in tables().values() for row in rows)
    assert [(row["error"], row["seed"]) for row in tables(seeds=(1,))["results"]] == [("20.00", "1")]


def test_a_system_that_is_left_out_does_not_count_in_the_correction(decode, tables):
    decode("a", "quiet", 0)
    decode("b", "quiet", 6)
    third = decode("c", "quiet", 1)
    pairs = [tables(without=without)["comparisons"][0] for without in ([], [third])]
    assert [(row["system"], row["other"], row["difference"]) for row in pairs] == [("a", "b", "-6.00")] * 2
    assert [float(row["p"]) for row in pairs] == [2 / 2**6] * 2
    assert [float(row["p_holm"]) for row in pairs] == [3 * 2 / 2**6, 2 / 2**6]


def test_a_lead_that_depends_on_the_seed_is_not_significant(decode, tables):
    for seed, wrong in [(1, 80), (2, 20), (3, 20)]:
        decode("a", "quiet", 20, seed=seed)
        decode("b", "quiet", wrong, seed=seed)
    (pair,) = tables(seeds=(1, 2, 3))["comparisons"]
    assert pair["difference"] == "-20.00" and float(pair["p"]) > 0.4
    assert float(tables(seeds=(1,))["comparisons"][0]["p"]) < 0.001


def test_speakers_utterances_and_confusions_add_up_to_the_result(decode, tables):
    directory = decode("a", "quiet", 0)
    (directory / "ref.txt").write_text("u1 A B C\nu2 A A\nu3 B\n")
    (directory / "hyp.txt").write_text("u1 A C C D\nu2 A\nu3 B\n")
    (directory / "utt2spk").write_text("u1 ann\nu2 bob\nu3 ann\n")
    found = {name: [" ".join(list(row.values())[4:]) for row in rows] for name, rows in tables().items()}
    assert found["results"] == ["blind word 6 1 1 1 50.00"]
    assert found["speakers"] == ["ann 4 1 0 1 50.00", "bob 2 0 1 0 50.00"]
    assert found["utterances"] == ["u1 ann 3 1 0 1", "u2 bob 2 0 1 0", "u3 ann 1 0 0 0"]
    assert found["confusions"] == [" D 1", "A  1", "A A 2", "B B 1", "B C 1", "C C 1"]


def test_training_curves_come_from_the_model_beside_the_decodes(decode, tables, toy_model):
    decode("a", "quiet", 0).with_name("model").symlink_to(toy_model)
    rows = tables()["training"]
    assert Counter(row["part"] for row in rows).keys() == {
        path.stem for path in toy_model.glob("stream*.npz")
    }
    last = [float(row["value"]) for row in rows if row["stage"] == rows[-1]["stage"]]
    assert len(last) > 1 and np.isfinite(last).all() and last[-1] > last[0]
