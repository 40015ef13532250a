"""A decode's files for other scorers, and steps/score.sh, which runs those on them."""

import os
import random
import re
import shutil
import string
import sys

import numpy as np
import pytest
import soundfile

from linwave.data.conditions import parse_conditions
from linwave.data.speech import SpeechSet, write_noisy_set
from linwave.io.ctm import Segment
from linwave.reports.examples import choose_examples
from linwave.scoring.counts import Counts
from linwave.scoring.decodes import DecodeInfo, write_decode
from linwave.scoring.export import FILES, export_decode
from linwave.scoring.files import score_files
from linwave.scoring.results import read_results
from linwave.util.errors import InputError
from tests.recipes.scripts import ROOT, run

SCORE = ROOT / "steps/score.sh"
WORDS = [
    *(word for c in string.punctuation for word in (c, c + c, f"{c}x", f"x{c}", f"x{c}y")),
    *("x", "X", "xy", "(x)", "{x}", '"x"', "<unk>", "<ALT>", "<altitude>", "???", "///", "7", "é", "%3B"),
    *("IGNORE_TIME_SEGMENT_IN_SCORING", "#!MLF!#", "x" * 1200, "x" * 1201),
]
IDS = [
    ";;a",
    "**a",
    "\\;;a",
    "a",
    "A",
    "a(b",
    "a)",
    "a/b",
    "b/b",
    'a"b',
    "a?",
    "a*",
    "a.b",
    "-a",
    "é",
    "a" * 300,
]


def write(directory, data, references, hypotheses, unit="word"):
    timed = {id: [Segment(n / 10, 0.1, w) for n, w in enumerate(words)] for id, words in hypotheses.items()}
    info = DecodeInfo("s", "", "test", "none", "quiet", "none", unit, str(data))
    write_decode(directory, info, references, timed)
    return directory


def ours(directory):
    return score_files(directory / "ref.txt", directory / "hyp.txt")


def sclite(directory, *options):
    result = run(SCORE, *options, directory)
    assert "Error" not in result.stderr
    (row,) = re.findall(r"\| Sum +\|(.*)", result.stdout)
    _, tokens, _, substituted, deleted, inserted, *_ = map(int, re.findall(r"\d+", row))
    return Counts(tokens, substituted, deleted, inserted)


@pytest.fixture
def awkward(tmp_path):
    """Each word is recognised, deleted, and taken for its likes. Some transcripts are empty."""
    rng = random.Random(0)
    pairs = [([a], [a]) for a in WORDS] + [([a, "x"], []) for a in WORDS] + [([], [a]) for a in WORDS]
    pairs += [([a], [b]) for a in WORDS for b in {a[1:], a[:-1], a.lower(), "%3B"} if b]
    pairs += [(rng.choices(WORDS, k=6), rng.choices(WORDS, k=5)) for _ in range(50)]
    rng.shuffle(pairs)
    pairs[:0] = [(["x", str(n)], ["x"] * (n % 2)) for n in range(len(IDS))]
    ids = [*IDS, *(f"u{n}" for n in range(len(pairs) - len(IDS)))]
    (tmp_path / "data").mkdir()
    soundfile.write(tmp_path / "data/a.wav", np.zeros(8000), 8000)
    (tmp_path / "data/wav.scp").write_text("".join(f"{id} a.wav\n" for id in ids))
    texts = ({id: pair[side] for id, pair in zip(ids, pairs, strict=True)} for side in (0, 1))
    return write(tmp_path / "it's a |decode", tmp_path / "data", *texts)


@pytest.fixture
def call(tmp_path):
    """A data directory with segments on two channels, whose ids are not in the order of time."""
    data = tmp_path / "test"
    data.mkdir()
    soundfile.write(data / "a.wav", np.random.default_rng(0).uniform(-0.5, 0.5, 80000), 8000)
    (data / "wav.scp").write_text("call-A a.wav\ncall-B a.wav\n")
    (data / "segments").write_text("x-1 call-A 6 7\nx-2 call-A 2.5 4\ny-1 call-B 3 -1\n")
    (data / "utt2spk").write_text("x-1 x\nx-2 x\ny-1 y\n")
    (data / "text").write_text("x-1 a b\nx-2 c\ny-1 d\n")
    (data / "reco2file_and_channel").write_text("call-A call A\ncall-B call B\n")
    return data


def decode_of(data):
    references = {"x-1": "ab", "x-2": "c", "y-1": "d"}
    return write(data.parent / "exp/s/decode_test", data, references, references | {"x-1": "ae"})


CALL_CTM = "call A 2.50 0.10 c\ncall A 6.00 0.10 a\ncall A 6.10 0.10 e\ncall B 3.00 0.10 d\n"


@pytest.mark.parametrize("format", ["trn", "ctm"])
def test_sclite_counts_as_we_do_whatever_the_words_and_ids(program, awkward, format):
    program("sclite", "sctk")
    assert sclite(awkward, "--format", format) == ours(awkward)


def test_compute_wer_prints_our_line(program, decode):
    program("compute-wer")
    directory = decode("a", "quiet", 30, words=["(a)", "{", ";;", "é", "É"], error="@")
    lines = (directory / "hyp.txt").read_text().splitlines()
    (directory / "hyp.txt").write_text("\n".join(["u00", *lines[2:]]) + "\n")  # one empty, and one missing
    assert run(SCORE, "--tool", "compute-wer", directory).stdout.startswith(str(ours(directory)))


MOCK_HRESULTS = r"""
# Finds each transcript's reference by pattern, and passes over empty ones, as HResults does.
import fnmatch, re, sys
from linwave.io.htk.labels import split_fields
from linwave.scoring.counts import Counts, count_errors

def read(path):
    header, body = open(path, encoding="utf-8").read().split("\n", 1)
    assert header == "#!MLF!#"
    for name, lines in re.findall(r'"([^"\n]{1,254})"\n((?:.*\n)*?)\.\n', body):
        yield name, [split_fields(line, path, 0)[-1] for line in lines.splitlines()]

*options, reference, extra, labels, recognised = sys.argv[1:]
assert (options, extra) == (["-n", "-I"], "-p")
references, total = list(read(reference)), Counts()
for name, hyp in read(recognised):
    wanted = re.sub(r"\.rec$", ".lab", name)
    ref = next(words for pattern, words in references if fnmatch.fnmatchcase(wanted, pattern))
    if ref and hyp:
        total += count_errors(*([word for word in words if word != "???"] for words in (ref, hyp)))
    assert {*ref, *hyp} <= {"???", *open(labels, encoding="utf-8").read().split()}
print(total)
"""


def test_a_users_own_file_for_a_scorer_is_not_replaced(decode):
    (own := decode("a", "quiet", 10) / "ref.trn").write_text("mine")
    with pytest.raises(InputError, match=r"ref\.trn: .* would be lost"):
        export_decode(own.parent)
    assert own.read_text() == "mine"


def test_hresults_is_given_every_word_of_every_utterance(awkward, tmp_path, monkeypatch):
    (tmp_path / "HResults").write_text(f"#!{sys.executable}\n{MOCK_HRESULTS}")
    (tmp_path / "HResults").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    assert run(SCORE, "--tool", "HResults", "--tool-options", "-p", awkward).stdout == f"{ours(awkward)}\n"


@pytest.mark.parametrize("noisy", [False, True])
def test_stm_and_ctm_are_in_the_recordings_time_and_the_rest_in_the_utterances(call, noisy):
    if noisy:
        call = write_noisy_set(SpeechSet.read(call), *parse_conditions("pink", "0"), call.parent, 1)
    export_decode(directory := decode_of(call))
    assert (directory / "hyp.ctm").read_text() == CALL_CTM
    assert (directory / "ref.stm").read_text().splitlines() == [
        "call A x 2.50 4.00 <O> c",
        "call A x 6.00 7.00 <O> a b",
        "call B y 3.00 10.00 <O> d",
    ]
    assert (directory / "hyp.trn").read_text() == "a e (x-1)\nc (x-2)\nd (y-1)\n"
    assert '"*/x-2.rec"\n0 1000000 c\n.\n' in (directory / "hyp.mlf").read_text()
    examples = choose_examples(read_results(directory.parents[1]))
    assert [example.systems["s"][0].start for example in examples] == [0, 0]


def test_an_older_decode_gains_the_files_and_its_times_move_only_once(program, call):
    program("sclite", "sctk")
    directory = decode_of(call)
    (directory / "utterances.ctm").rename(directory / "hyp.ctm")
    assert choose_examples(read_results(directory.parents[1]))[0].systems["s"][0].hyp == "d"
    assert sclite(directory, "--format", "ctm") == Counts(4, 1, 0, 0)
    (directory / "ref.trn").unlink()
    export_decode(directory)
    assert (directory / "hyp.ctm").read_text() == CALL_CTM
    assert all((directory / name).is_file() for name in FILES)


def test_the_files_follow_their_inputs_and_outlive_the_data(call, caplog):
    export_decode(directory := decode_of(call))
    written = (directory / "hyp.ctm").stat().st_mtime_ns
    export_decode(directory)
    assert (directory / "hyp.ctm").stat().st_mtime_ns == written

    (call / "reco2file_and_channel").unlink()
    (directory / "hyp.txt").write_text("x-1 a e\nx-2 p q r\ny-1 d\n")
    export_decode(directory)
    edited = (directory / "hyp.ctm").read_text()
    assert edited.startswith("call-A 1 2.50 0.50 p\ncall-A 1 3.00 0.50 q\n") and "evenly" in caplog.text

    shutil.rmtree(call)
    export_decode(directory)
    assert (directory / "hyp.ctm").read_text() == edited
    (directory / "hyp.ctm").unlink()
    export_decode(directory)
    assert (directory / "hyp.ctm").read_text().startswith("x-1 1 0.00") and "is gone" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--tool", "jiwer"], "--tool is sclite, compute-wer or HResults"),
        (["--tool", "HResults", "--format", "ctm"], "only for sclite"),
        ([], "has no decode.json"),
    ],
)
def test_a_mistake_is_named(program, tmp_path, options, message):
    program("sclite", "sctk")
    result = run(SCORE, *options, tmp_path, check=False)
    assert result.returncode and message in result.stderr and "Traceback" not in result.stderr
