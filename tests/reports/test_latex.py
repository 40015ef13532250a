"""results.tex, as pdflatex sets it."""

import re
import subprocess

from linwave.reports.report import write_report
from linwave.scoring.decodes import CommandLine, Run
from linwave.systems.sweeps import SweepPoint


def run(*command, cwd):
    done = subprocess.run(
        command, cwd=cwd, capture_output=True, encoding="utf-8", errors="replace", check=False
    )
    assert done.returncode == 0, done.stdout
    return done.stdout


def test_it_compiles_with_its_figures_and_any_names(decode, program, tmp_path):
    names = ["[a] 5% & #1 \\input{x} $y <|> --z", "*under_score^~", "шум-中", "a-" * 30]
    for seed in (1, 2):
        for number, name in enumerate(names):
            point = SweepPoint("a_b", "options.c%", str(2**number))
            for snr in ["quiet", *map(str, range(30, -19, -6))] if number == 0 else ["0"]:
                decode(name, snr, 10 + seed + number, noise="café #1", seed=seed, sweep=point)
    seeds = Run((CommandLine("run.sh --corpus ~/my_corpus", "0.9"),), (1, 2))
    write_report(tmp_path / "exp", out := tmp_path / "out", title=names[0], caveat="a sample", run=seeds)

    log = run(program("pdflatex"), "-interaction=nonstopmode", "-no-shell-escape", "results.tex", cwd=out)
    assert "Overfull" not in log and "Missing character" not in (out / "results.log").read_text("latin-1")
    fonts = run(program("pdffonts"), "results.pdf", cwd=out).splitlines()[2:]
    assert any("DejaVu" in font for font in fonts)
    assert all("Type 3" not in font and font.split()[-5] == "yes" for font in fonts)  # embedded
    text = re.sub(r"\s", "", run(program("pdftotext"), "-raw", "results.pdf", "-", cwd=out))
    for expected in (names[0], "шум-[U+4E2D]", "run.sh --corpus", "Table 1", "Figure 2"):
        assert expected.replace(" ", "") in text
    for figure in out.glob("figures/[!_]*.pdf"):
        assert b"/MediaBox [ 0 0 226.8 " in figure.read_bytes()  # 80 mm
        assert "(asample)" in re.sub(r"\s", "", run("pdftotext", figure, "-", cwd=out))
    assert "figures/sweep-" in (out / "results.tex").read_text()
    assert "(sweep-a-b-options-c.png)" in (out / "RESULTS.md").read_text()


def test_the_lowest_is_bold_and_only_a_significant_lead_has_a_dagger(decode, tmp_path):
    for system, rates in {"a": (10, 30, 50), "b": (40, 31, 50)}.items():
        for snr, wrong in zip(("quiet", "6", "-6"), rates, strict=True):
            decode(system, snr, wrong)
    write_report(tmp_path / "exp", tmp_path, title="T")
    table = re.search(r"\\toprule\n(.*)\n\\bottomrule", (tmp_path / "results.tex").read_text(), re.DOTALL)[1]
    assert table.splitlines() == [
        r"System & quiet & 6 dB & $-$6 dB \\",
        r"\midrule",
        r"a & \textbf{10.0}\rlap{$^\dagger$} & \textbf{30.0} & \textbf{50.0} \\",
        r"b & 40.0 & 31.0 & \textbf{50.0} \\",
    ]
