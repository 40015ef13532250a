import csv
import shutil

import pytest
from markdown_it import MarkdownIt
from matplotlib.image import imread

from linwave.scoring.files import score_files
from linwave.scoring.report import write_report
from linwave.util.errors import InputError

FILES = ["RESULTS.md", "breakdown.tsv", "report.html", "results.png", "results.tsv"]


def read_tsv(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def test_the_tables_hold_every_decode_in_order(decode, tmp_path):
    for system, snr, wrong in [("a", "-6", 70), ("a", "12", 30), ("a", "7.5", 40), ("a", "quiet", 5)]:
        decode(system, snr, wrong)
    decode("z", "12", 20)
    decode("z", "0", 50, noise="white")
    decode("z", "quiet", 9, set="dev")
    text = write_report(tmp_path / "exp", tmp_path, title="Title", systems=["z", "absent"], note="A note.")

    # Unlike the tables, this file must not depend on which systems a run happened to name.
    assert (tmp_path / "results.tsv").read_text().replace("\t", " ").splitlines() == [
        "system set noise snr noise_model unit tokens sub del ins error",
        "a test none quiet known word 100 5 0 0 5.00",
        "a test pink 12 known word 100 30 0 0 30.00",
        "a test pink 7.5 known word 100 40 0 0 40.00",
        "a test pink -6 known word 100 70 0 0 70.00",
        "z dev none quiet known word 100 9 0 0 9.00",
        "z test pink 12 known word 100 20 0 0 20.00",
        "z test white 0 known word 100 50 0 0 50.00",
    ]
    assert text.splitlines() == [
        "Word error (%), test set, pink noise",
        "system  quiet  12 dB  7.5 dB  -6 dB",
        "z           -   20.0       -      -",
        "a         5.0   30.0    40.0   70.0",
        "",
        "Word error (%), test set, white noise",
        "system  quiet  0 dB",
        "z           -  50.0",
        "a         5.0     -",
    ]
    markdown = (tmp_path / "RESULTS.md").read_text()
    assert markdown.index("A note.") < markdown.index("## test set") < markdown.index("## dev set")
    for expected in ["**20.0**", " 30.0 ", "100 words in 20 utterances", "about z"]:
        assert expected in markdown


def test_numbers_in_names_sort_as_numbers_and_the_most_decoded_noise_leads(decode, tmp_path):
    decode("f13", "0", 10)
    decode("f5", "0", 10)
    decode("f5", "0", 10, noise="cafe")
    text = write_report(tmp_path / "exp", tmp_path, title="Title")
    assert text.index("pink") < text.index("f5") < text.index("f13") < text.index("cafe")


def test_a_row_has_the_counts_of_the_score_command(decode, tmp_path):
    directory = decode("a", "quiet", 30)
    lines = (directory / "hyp.txt").read_text().splitlines()
    (directory / "hyp.txt").write_text("\n".join([lines[0] + " P Q", *lines[2:]]))
    write_report(tmp_path / "exp", tmp_path, title="Title")
    (row,) = read_tsv(tmp_path / "results.tsv")
    counts = score_files(directory / "ref.txt", directory / "hyp.txt")
    assert [int(row[name]) for name in ("sub", "del", "ins")] == [counts.substitutions, 5, 2]


@pytest.mark.parametrize(("snr", "set"), [("quiet", "test"), ("0", "dev")])
def test_one_decode_is_enough_and_a_rerun_gives_the_same_bytes(decode, tmp_path, snr, set):
    decode("a", snr, 10, set=set)
    for out in ("first", "second"):
        assert f"{set} set" in write_report(tmp_path / "exp", tmp_path / out, title="Title")
    assert sorted(path.name for path in (tmp_path / "first").iterdir()) == FILES
    for name in FILES:
        assert (tmp_path / "first" / name).read_bytes() == (tmp_path / "second" / name).read_bytes()


def test_names_stay_text(decode, tmp_path):
    names = ['"a" <script>|x', r"$\broken{$ *b* `c`", "_d_\te &amp; [f](g)"]
    for name in names:
        decode(name, "0", 10, noise=names[1])
    write_report(tmp_path / "exp", tmp_path, title=names[1], systems=names, note="1. <b>\n\n- two")

    assert [(row["system"], row["noise"]) for row in read_tsv(tmp_path / "results.tsv")] == [
        (name, names[1]) for name in names
    ]
    parsed = MarkdownIt().enable("table").parse((tmp_path / "RESULTS.md").read_text())
    shown = [
        "".join(part.content for part in each.children if part.type == "text")
        for each in parsed
        if each.children
    ]
    for expected in [*names, f"about {names[0]}", f"{names[1]} noise", "1. <b>", "- two"]:
        assert expected.replace("\t", " ") in shown
    assert imread(tmp_path / "results.png").std() > 0  # as mathematics, the second name would not parse


def test_an_empty_or_ambiguous_experiment_is_refused_and_nothing_is_written(decode, tmp_path):
    with pytest.raises(InputError, match="no such directory"):
        write_report(tmp_path / "exp", tmp_path / "out", title="Title")
    with pytest.raises(InputError, match="decode something first"):
        write_report(tmp_path, tmp_path / "out", title="Title")
    shutil.copytree(decode("a", "quiet", 0).parent, tmp_path / "exp" / "a.old")
    with pytest.raises(InputError, match=r"a\.old.* the same condition"):
        write_report(tmp_path / "exp", tmp_path / "out", title="Title")
    assert not (tmp_path / "out").exists()
