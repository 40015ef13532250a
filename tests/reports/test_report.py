import json
import re
import shutil

import pytest
from markdown_it import MarkdownIt
from matplotlib.image import imread

import linwave
from linwave.reports import plots
from linwave.reports.report import write_report
from linwave.scoring.decodes import CommandLine, Run
from linwave.scoring.files import score_files
from linwave.util.errors import InputError
from tests.decodes import read_tsv

TABLES = "results breakdown intervals comparisons speakers utterances confusions training"
FILES = ["RESULTS.md", "report.html", "results.png", "results.tex", "run.json"]
FILES += [f"{name}.tsv" for name in TABLES.split()]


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
        "a test none quiet blind word 100 5 0 0 5.00",
        "a test pink 12 blind word 100 30 0 0 30.00",
        "a test pink 7.5 blind word 100 40 0 0 40.00",
        "a test pink -6 blind word 100 70 0 0 70.00",
        "z dev none quiet blind word 100 9 0 0 9.00",
        "z test pink 12 blind word 100 20 0 0 20.00",
        "z test white 0 blind word 100 50 0 0 50.00",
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
    assert sorted(path.name for path in (tmp_path / "first").glob("[!.]*")) == sorted(
        [*FILES, "figures", "report-audio"]
    )
    (figure,) = (tmp_path / "first/figures").iterdir()
    for name in [*FILES, "report-audio/1-1.flac", f"figures/{figure.name}"]:
        assert (tmp_path / "first" / name).read_bytes() == (tmp_path / "second" / name).read_bytes()


def test_the_page_holds_neither_audio_nor_spectrograms_unless_asked(decode, tmp_path):
    decode("a", "quiet", 10)
    write_report(tmp_path / "exp", out := tmp_path / "out", title="Title")
    assert not re.search("(flac|jpeg);base64", (out / "report.html").read_text())
    write_report(tmp_path / "exp", out, title="Title", embed_audio=True)
    assert "data:audio/flac;base64" in (out / "report.html").read_text()
    assert not (out / "report-audio").exists()


@pytest.mark.parametrize("after_a_report", [False, True])
def test_a_users_file_of_the_same_name_is_not_replaced(decode, tmp_path, after_a_report):
    decode("a", "quiet", 10)
    if after_a_report:
        write_report(tmp_path / "exp", tmp_path, title="Title")
    (tmp_path / "RESULTS.md").write_text("mine")
    with pytest.raises(InputError, match=r"RESULTS\.md: .* would be lost"):
        write_report(tmp_path / "exp", tmp_path, title="Title")
    assert (tmp_path / "RESULTS.md").read_text() == "mine"
    assert (tmp_path / "results.tsv").exists() == after_a_report


def test_a_users_file_is_not_taken_for_part_of_an_older_report(decode, tmp_path):
    decode("a", "quiet", 10)
    (tmp_path / "results.tex").write_text("mine")
    (tmp_path / "report.html").write_text('<script id="data">')
    with pytest.raises(InputError, match=r"results\.tex: .* would be lost"):
        write_report(tmp_path / "exp", tmp_path, title="Title")


def test_an_extra_set_is_in_every_table(decode, tmp_path):
    decode("a", "quiet", 10)
    decode("a", "quiet", 30, set="kitchen", extra=True, note="Silence is not scored.")
    printed = write_report(tmp_path / "exp", tmp_path, title="T", caveat="a sample")
    assert printed.split("\n\n")[1].splitlines() == [
        "Word error (%), kitchen set (training: a sample), as recorded",
        "system  as recorded",
        "a              30.0",
        "Silence is not scored.",
    ]
    for name in set(TABLES.split()) - {"comparisons", "training"}:
        assert "kitchen" in {row["set"] for row in read_tsv(tmp_path / f"{name}.tsv")}
    for name in ("RESULTS.md", "results.tex", "report.html"):
        assert "Silence is not scored." in (tmp_path / name).read_text()


def test_the_run_and_each_systems_settings_are_recorded(decode, tmp_path):
    settings = {"noise_model": "blind", "streams": [{"frontend": "mfcc", "options": {"num_ceps": 20}}]}
    decode("a", "quiet", 10, settings=settings, decoder={"beam": 12.0})
    write_report(tmp_path / "exp", tmp_path, title="T", run=Run((CommandLine("run.sh --note '```'", "0.9"),)))
    assert json.loads((tmp_path / "run.json").read_text()) == {
        "format": 1,
        "linwave": linwave.__version__,
        "commands": [{"text": "run.sh --note '```'", "version": "0.9"}],
        "seeds": [],
        "systems": {"a": settings | {"decoder": {"beam": 12.0}}},
    }
    page = MarkdownIt().render((tmp_path / "RESULTS.md").read_text())
    for expected in ("options.num_ceps = 20", "decoder.beam = 12.0", "'```'  # linwave 0.9\n</code>"):
        assert expected in page


def test_decodes_of_different_utterances_are_not_compared(decode, tmp_path):
    decode("a", "quiet", 10)
    decode("b", "quiet", 10, prefix="other-")
    with pytest.raises(InputError, match="different utterances"):
        write_report(tmp_path / "exp", tmp_path, title="Title")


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


def test_a_name_is_no_formula_and_an_snr_stays_a_number(decode, tmp_path):
    decode("=1+1", "-6", 10, noise="@SUM(A1)", set="-2+3")
    write_report(tmp_path / "exp", tmp_path, title="Title")
    for name in ("results.tsv", "breakdown.tsv"):
        (row,) = read_tsv(tmp_path / name)
        assert list(row.values())[:4] == ["'=1+1", "'-2+3", "'@SUM(A1)", "-6"]


def test_systems_that_were_given_the_noise_are_marked(decode, tmp_path, monkeypatch):
    legends = []
    monkeypatch.setattr(plots, "render_png", lambda figure, *_: legends.append(figure.legends[0]) or b"")
    for snr in ("quiet", "0"):
        decode("oracle", snr, 10, noise_model="known")
        decode("plain", snr, 20)
    text = write_report(tmp_path / "exp", tmp_path, title="Title")
    assert [line.split()[0] for line in text.splitlines()[2:]] == ["oracle*", "plain"]
    assert "(* given the true noise)" in text
    markdown = (tmp_path / "RESULTS.md").read_text()
    assert markdown.count("| oracle\\*") == markdown.count("\\* given the true noise") == 2
    assert "plain\\*" not in markdown
    assert [entry.get_text() for entry in legends[0].get_texts()] == ["oracle*", "plain"]
    assert {row["system"] for row in read_tsv(tmp_path / "results.tsv")} == {"oracle", "plain"}


def test_a_phone_error_is_not_called_wer(decode, tmp_path):
    decode("a", "quiet", 10, unit="phone")
    write_report(tmp_path / "exp", tmp_path, title="Title")
    page = (tmp_path / "report.html").read_text()
    assert "%PER 10.00 [ 10 / 100" in page and "%WER" not in page


def test_a_caveat_stands_above_every_table(decode, tmp_path):
    decode("a", "0", 10)
    decode("a", "0", 10, set="dev")
    assert "test set (odd split)" in write_report(tmp_path / "exp", tmp_path, title="T", caveat="odd split")
    headings = [line for line in (tmp_path / "RESULTS.md").read_text().splitlines() if line[:3] == "## "]
    assert [heading for heading in headings if "(odd split)" not in heading] == ["## Systems", "## The run"]


def test_only_errors_between_broad_classes_count_as_theirs(decode, tmp_path):
    directory = decode("a", "0", 0, unit="phone")
    (directory / "ref.txt").write_text("u00 aa m iy s iy\nu01 s aa\n")
    (directory / "hyp.txt").write_text("u00 iy s iy s\nu01 s aa n\n")
    classes = tmp_path / "classes"
    classes.write_text("vowel aa iy\nnasal m n\nfricative s\n")
    write_report(tmp_path / "exp", tmp_path, title="Title", classes=classes)
    columns = ("tokens", "sub", "del", "ins")
    assert {row["class"]: [int(row[c]) for c in columns] for row in read_tsv(tmp_path / "classes.tsv")} == {
        "all": [7, 1, 1, 1],
        "fricative": [2, 0, 0, 0],
        "nasal": [1, 1, 0, 1],
        "vowel": [4, 0, 1, 0],
    }
    assert read_tsv(tmp_path / "results.tsv")[0]["error"] == "57.14"
    assert "Broad class error (%) on 7 tokens" in (tmp_path / "RESULTS.md").read_text()

    classes.write_text("vowel aa iy\nnasal m\nfricative s\n")
    with pytest.raises(InputError, match='classes: no class has "n"'):
        write_report(tmp_path / "exp", tmp_path, title="Title", classes=classes)


@pytest.mark.parametrize("noisy", [(), ("", "office+"), ("",)])
def test_a_room_has_its_own_tables_and_audio(decode, tmp_path, noisy):
    decode("a", "quiet", 5)
    decode("a", "quiet", 20, room="office")
    for prefix in noisy:
        decode("a", "6", 30 + len(prefix), noise=f"{prefix}pink")
    printed = write_report(tmp_path / "exp", tmp_path, title="T")
    tables = {
        table.splitlines()[0].partition("set, ")[2]: table.splitlines()[2].split()
        for table in printed.split("\n\n")
    }
    assert tables == {
        **({"pink noise": ["a", "5.0", "30.0"]} if noisy else {"quiet": ["a", "5.0"]}),
        **(
            {"office, pink noise": ["a", "20.0", "37.0"]} if "office+" in noisy else {"office": ["a", "20.0"]}
        ),
    }
    assert "a\ttest\toffice\tquiet\t" in (tmp_path / "results.tsv").read_text()
    assert '{"name":"office","seconds"' in (tmp_path / "report.html").read_text()
