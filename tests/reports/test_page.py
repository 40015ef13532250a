"""report.html, as headless Chromium shows it."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

from linwave.reports.report import write_report
from linwave.scoring.decodes import CommandLine, Run
from linwave.systems.sweeps import SweepPoint

FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]

# The page's load event waits for its audio and pictures, and the DOM is dumped after it.
PROBE = """<script>
const all = (selector) => [...document.querySelectorAll(selector)];
const texts = (selector) => all(selector).map((node) => node.textContent);
const click = (selector, text) => all(selector + " button").find((b) => b.textContent === text).click();
const failures = [];
onerror = (message) => failures.push(message);
onload = () => {
  const seen = {};
  STEPS
  document.body.textContent = "SEEN" + JSON.stringify({ ...seen, failures });
};
</script>"""


@pytest.fixture
def browse(program, tmp_path):
    """Write the report, run some JavaScript steps on it, and return what they put in `seen`."""
    chromium = program("chromium", "chromium-browser", "google-chrome")

    def run(steps, title="Title", alone=False, **options):
        write_report(tmp_path / "exp", tmp_path / "out", title=title, **options)
        page = tmp_path / ("probed.html" if alone else "out/probed.html")
        page.write_bytes(
            (tmp_path / "out" / "report.html").read_bytes() + PROBE.replace("STEPS", steps).encode()
        )
        command = [chromium, *FLAGS, f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom", page.as_uri()]
        dom = subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=120).stdout
        seen = json.loads(html.unescape(re.search("<body>SEEN(.*)</body>", dom)[1]))
        assert seen.pop("failures") == []
        return seen

    return run


def test_the_page_shows_the_results_and_answers_its_buttons(decode, browse):
    rates = {"base": (10, 30, 90), "robust": (30, 36, 60), "twin": (11, 29, 90)}
    for system, wrong in rates.items():
        for snr, rate in zip(("quiet", "12", "0"), wrong, strict=True):
            decode(system, snr, rate)
    decode("robust", "6", 45, noise="white")
    decode("base", "quiet", 7, set="dev")
    seen = browse("""
        seen.audio = all("audio")[0].duration;
        seen.picture = all("img")[0].naturalWidth > 0;
        seen.curves = all(".panels figure").map((panel) => panel.querySelectorAll(".curve").length);
        seen.best = texts("#errors td b");
        seen.near_best = texts("#errors td.top > :first-child");
        seen.pairs = texts("#pairs td");
        seen.significant = [texts("#pairs td.worse"), texts("#pairs td.better")];
        click("#pairs", "robust");
        seen.reversed = texts("#pairs td:last-child")[0];
        seen.confused = texts("#confusions tbody tr:first-child .sub small").reduce((sum, n) => sum + +n, 0);
        click("#examples", "pink noise, 0 dB");
        seen.marked = all("#examples .lane").slice(1, -1).map((lane) => lane.querySelectorAll(".sub").length);
        click("#curves", "twin");
        click("nav", "white noise");
        seen.white = texts("#errors td > :first-child:not(small)");
        click("nav", "dev");
        seen.dev = texts("#errors td b");
        for (const { id } of all("button")) document.getElementById(id)?.click();
    """)
    assert seen == {
        "audio": 0.5,
        "picture": True,
        "curves": [3, 3],
        "best": ["10.0", "60.0", "29.0"],
        "near_best": ["10.0", "30.0", "60.0", "11.0", "29.0"],
        "pairs": [
            *("+20.0", "+6.0", "\N{MINUS SIGN}30.0", "ahead below 10.0 dB"),
            *("+1.0", "\N{MINUS SIGN}1.0", "0.0", "ahead below a point between 12 dB and quiet"),
        ],
        # +6.0 has p = 2 / 2**6 = 0.03 alone, which three comparisons take over 0.05.
        "significant": [["+20.0"], ["\N{MINUS SIGN}30.0"]],
        "reversed": "behind below 10.0 dB",
        "confused": 10,
        "marked": [4, 3, 4],
        "white": ["10.0", "30.0", "45.0"],
        "dev": ["7.0"],
    }


def test_markup_in_names_and_transcripts_stays_text(decode, browse):
    word = "</script><script>document.title='run'</script><!--"
    name = "<img src=x>\t\"'$data|&amp;"
    decode(name, "0", 50, noise=name, words=[word], error="<b>", prefix="<i>")
    seen = browse(
        """
        seen.titles = [document.title, ...texts("h1, .note")];
        seen.names = [texts("#errors tbody th")[0], texts("figcaption")[0], texts("#utterance-0")[0]];
        seen.words = [texts(".reference span")[0], texts(".lane .sub")[0], texts(".pair")[0]];
        seen.tokens = texts("#matrix tbody th");
        seen.elements = all("script, img, i").map((node) => node.localName);
        """,
        title=word,
        note=name,
    )
    assert seen == {
        "titles": [word, word, name],
        "names": [name, f"{name} noise", "<i>u12"],
        "words": [word, "<b>", f"{word} → <b>50"],
        "tokens": [word, "<b>", "∅"],
        "elements": ["img", "script", "script", "script"],  # the spectrogram, the data, page.js and the probe
    }


def test_without_the_audio_or_shared_references_the_rest_is_shown(decode, browse, tmp_path, caplog):
    decode("a", "quiet", 10)
    decode("b", "quiet", 90, words="FGH")
    shutil.rmtree(tmp_path / "data")
    seen = browse("""
        seen.counts = ["audio", ".reference span", ".curve"].map((selector) => all(selector).length);
        seen.duel = texts("#pairs td")[0];
    """)
    assert seen == {"counts": [0, 5, 2], "duel": "\N{EN DASH}"}
    assert "without the audio" in caplog.text


@pytest.mark.parametrize("embed_audio", [False, True])
def test_a_page_that_is_sent_alone_has_audio_only_on_request(decode, browse, embed_audio):
    decode("a", "quiet", 10)
    steps = """
        seen.audio = all("audio").map((audio) => audio.duration);
        seen.explained = texts("#examples small").some((text) => text.includes("report-audio"));
    """
    seen = browse(steps, alone=True, embed_audio=embed_audio)
    assert seen == {"audio": [0.5] * embed_audio, "explained": not embed_audio}


def test_the_tests_are_over_speakers_and_the_page_says_when_they_are_too_few(decode, browse, tmp_path):
    decode("a", "quiet", 0)
    decode("b", "quiet", 40)
    (tmp_path / "data/utt2spk").write_text("".join(f"u{number:02} s{number % 4}\n" for number in range(20)))
    seen = browse('seen.p = all("#pairs td")[0].title; seen.basis = texts("#pairs .basis")[0];')
    assert seen["p"] == "adjusted p = 0.13"
    assert "over 4 speakers" in seen["basis"] and "fewer than 6" in seen["basis"]


def test_a_system_that_was_given_the_noise_is_marked_in_each_table(decode, browse):
    decode("oracle", "0", 10, noise_model="known")
    decode("plain", "0", 20)
    seen = browse("""
        seen.names = ["#errors", "#confusions", "#systems"].map((section) => texts(`${section} tbody th`));
        seen.legend = texts(".legend .given").length;
    """)
    assert seen == {"names": [["oracletrue noise", "plain"]] * 3, "legend": 1}


def test_seeds_sweeps_errors_training_and_the_run_are_shown(decode, browse, toy_model, tmp_path):
    point = SweepPoint("a", "frames", "5")
    for seed in (1, 2, 3):
        directory = decode("a", "quiet", 0, seed=seed, sweep=point, settings={"streams": [{"frames": 5}]})
        (directory / "ref.txt").write_text("u00 A B C\nu01 A A\n")
        (directory / "hyp.txt").write_text(f"u00 A {'B' if seed == 1 else 'C'} C D\nu01 A\n")
        (directory / "utt2spk").write_text("u00 ann\nu01 bob\n")
        directory.with_name("model").symlink_to(toy_model)
    steps = """
        const cells = (row) => [...row.children].map((cell) => cell.textContent);
        for (const section of ["confusions", "matrix", "speakers", "utterances"]) {
          seen[section] = all(`#${section} tbody tr`).map(cells);
        }
        seen.error = texts("#errors td")[0].startsWith("53.3 ± 11.5");
        seen.spread = texts("#errors caption")[0].split("; ")[1];
        seen.sweeps = all("#sweeps img").map((image) => image.naturalWidth > 0);
        seen.lines = all("#training figure")[0].querySelectorAll(".trained").length;
        seen.record = [...texts("#systems details p"), ...texts("#run pre")];
    """
    assert browse(steps, run=Run((CommandLine("run.sh <x>", "0.9"),), (1, 2, 3))) == {
        "confusions": [["a", "B → C2", "A3", "D3"]],
        "matrix": [
            ["A", "6", "", "", "", "3"],
            ["B", "", "1", "2", "", ""],
            ["C", "", "", "3", "", ""],
            ["D", "", "", "", "", ""],
            ["∅", "", "", "", "3", ""],
        ],
        "speakers": [["ann", "55.6 ± 19.2"], ["bob", "50.0 ± 0.0"]],
        "utterances": [["u00", "1.7 ± 0.6", "A B C"], ["u01", "1.0 ± 0.0", "A A"]],
        "error": True,
        "spread": "mean ± standard deviation over the seeds 1, 2, 3",
        "sweeps": [True],
        "lines": 3,
        "record": ["stream1: frames = 5", "run.sh <x>  # linwave 0.9"],
    }
