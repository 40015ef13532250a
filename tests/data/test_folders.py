import json
import unicodedata

import numpy as np
import pytest
from praatio import textgrid

import linwave
from linwave.data.folders import read_input
from linwave.io.audio.files import Audio, write_wav
from linwave.io.ctm import Segment, read_ctm
from linwave.io.textgrid import write_textgrid
from linwave.util.errors import InputError
from tests import toy


def folder(root, files):
    """A name with no content is a recording of two seconds."""
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        if content is None:
            write_wav(root / name, Audio(np.zeros(16000, np.float32), 8000))
        elif isinstance(content, dict):
            tiers = {tier: [Segment(a, b - a, text) for a, b, text in rows] for tier, rows in content.items()}
            write_textgrid(root / name, tiers, 2)
        else:
            (root / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return root


def summary(path, **options):
    found = read_input(path, need_text=True, **options).utterances
    return [(u.id, u.speaker, " ".join(u.words), *([u.start, u.end] * u.is_segment)) for u in found]


def test_ids_speakers_and_tokens_as_written(tmp_path, caplog):
    files = {
        "v1.2.wav": None, "v1.2.txt": "“Well-known,” she said.\n\n[laughs] 41\n", "README.txt": "About",
        "anna lee/take 3.WAV": None, "anna lee/take 3.LAB": "Two\r\n".encode("utf-16"),
        "north/ben/1.wav": None, "north/ben/1.txt": "",
        unicodedata.normalize("NFD", "é.wav"): None, "é.txt": "oui",
        "._v1.2.wav": b"x", ".git/a.wav": None, "__MACOSX/a.wav": None,
    }  # fmt: skip
    (folder(tmp_path, files) / "north" / "up").symlink_to(tmp_path)
    assert summary(tmp_path) == [
        ("anna_lee-take_3", "anna_lee", "Two"),
        ("north-ben-1", "north-ben", ""),
        ("v1.2", "v1.2", "“Well-known,” she said. [laughs] 41"),
        ("é", "é", "oui"),
    ]
    assert summary(tmp_path / "anna lee/take 3.WAV") == [("take_3", "take_3", "Two")]
    assert not caplog.text


def test_files_that_are_not_used_are_named(tmp_path, caplog):
    files = {"a.wav": None, "a.txt": "one", "a.lab": "two", "b.wav": None, "c.txt": "three"}
    assert summary(folder(tmp_path, files)) == [("a", "a", "one")]
    assert all(name in caplog.text for name in ("a.lab", "b.wav", "c.txt"))
    assert [u.id for u in read_input(tmp_path).utterances] == ["a", "b"]


def test_a_damaged_transcript_costs_only_its_own_recording(tmp_path):
    folder(tmp_path, {"a.wav": None, "a.TextGrid": "File type", "b.wav": None, "b.txt": "one"})
    errors = []
    assert summary(tmp_path, on_error=errors.append) == [("b", "b", "one")]
    assert "a.TextGrid" in str(*errors)
    assert [u.id for u in read_input(tmp_path).utterances] == ["a", "b"]


@pytest.mark.parametrize(
    ("files", "given", "message"),
    [
        ({"a.wav": None}, "", "no recording has a transcript"),
        ({"a.wav": None}, "a.wav", "a.wav: has no transcript"),
        ({"a.txt": "one"}, "", "has no wav.scp, and no recording"),
        ({"a.wav": None, "a.txt": "one"}, "a.txt", "is a transcript"),
        ({"a.wav": None, "text": "a one"}, "", "has no wav.scp"),
        ({"s/1.wav": None, "s/1.txt": "x", "s-1.wav": None, "s-1.txt": "y"}, "", 'has the id "s-1", like'),
        ({"a.wav": None, "a.TextGrid": {"notes": [(0, 1, "x")]}}, "", "no interval with words"),
        ({"a.wav": None, "a.TextGrid": {"A B": [(0, 1, "x")], "A_B": [(0, 1, "y")]}}, "", "two tiers"),
    ],
)
def test_refusals(tmp_path, files, given, message):
    with pytest.raises(InputError, match=message):
        summary(folder(tmp_path, files) / given)


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("a.txt", "0 32000 She had it.", [("a", "a", "She had it.")]),
        ("a.txt", "0 1999 is the code", [("a", "a", "0 1999 is the code")]),
        ("a.lab", "0 1000000 w one\n1000000 2000000 n\n2000000 3000000 t two", [("a", "a", "one two")]),
        ("a.lab", "0 1000000 one\n1000000 2000000 two", [("a", "a", "one two")]),
        ("a.lab", "8 1 9", [("a", "a", "8 1 9")]),
        (
            "a.txt",
            "0,100000\t1,000000\tone two\n0.500000\t1.500000\tsix\n",
            [("a-001", "a", "one two", 0.1, 1), ("a-2-001", "2", "six", 0.5, 1.5)],
        ),
        (
            "a.TextGrid",
            {
                "Anna Lee": [(0, 0.5, "Hi,\nBen"), (1, 2, "So")],
                "Ben": [(0.4, 1, "Hi")],
                "notes": [(0, 2, "x")],
            },
            [
                ("a-Anna_Lee-001", "Anna_Lee", "Hi, Ben", 0, 0.5),
                ("a-Anna_Lee-002", "Anna_Lee", "So", 1, 2),
                ("a-Ben-001", "Ben", "Hi", 0.4, 1),
            ],
        ),
        (
            "a.TextGrid",
            {"words": [(0.1, 0.3, "to"), (0.3, 0.5, "be"), (1.25, 1.5, "or")], "phones": [(0.1, 0.2, "t")]},
            [("a-001", "a", "to be", 0, 0.75), ("a-002", "a", "or", 1, 1.75)],
        ),
        (
            "a.TextGrid",
            {"word": [(0, 1, "to"), (1, 2, "be")], "phrase": [(0, 2, "To be")]},
            [("a-phrase-001", "phrase", "To be", 0, 2)],
        ),
    ],
)
def test_transcripts_with_times(tmp_path, name, content, expected):
    assert summary(folder(tmp_path, {"a.wav": None, name: content})) == expected


@pytest.fixture(scope="module")
def dialogue(tmp_path_factory):
    """A folder with one recording of three turns, and the time at which each word starts."""
    root, rng = tmp_path_factory.mktemp("dialogue"), np.random.default_rng(5)
    pieces, tiers, starts = [], {"Anna": [], "Ben": []}, []
    for speaker, text in [("Anna", "ONE TWO"), ("Ben", "FOUR THREE"), ("Anna", "FIVE ONE")]:
        pieces.append(rng.normal(0, 0.001, 9001).astype(np.float32))
        start, (samples, phones) = sum(map(len, pieces)) / toy.RATE, toy.speak(text.split(), rng)
        tiers[speaker].append(Segment(start, len(samples) / toy.RATE, text))
        starts += [start + phone.end for phone in phones[:-1] if phone.label == "sil"]
        pieces.append(samples)
    write_wav(root / "chat.wav", audio := Audio(np.concatenate(pieces), toy.RATE))
    write_textgrid(root / "chat.TextGrid", tiers, audio.duration)
    return root, starts


def test_alignments_are_in_the_recordings_time(toy_model, dialogue, tmp_path):
    root, starts = dialogue
    aligned = list(linwave.align(toy_model, root / "chat.wav"))
    for format in ("ctm", "textgrid"):
        linwave.write_aligned(aligned, tmp_path, format, data_dir=root / "chat.wav")
    assert [s.start for s in read_ctm(tmp_path / "words.ctm")["chat"]] == pytest.approx(starts, abs=0.04)
    grid = textgrid.openTextgrid(tmp_path / "chat.TextGrid", includeEmptyIntervals=False)
    assert {"Anna - words", "Anna - phones", "Ben - words", "Ben - phones"} <= set(grid.tierNames)
    assert [e.start for e in grid.getTier("Ben - words").entries] == pytest.approx(starts[2:4], abs=0.04)
    with pytest.raises(InputError, match="would be lost"):
        linwave.write_aligned(aligned, root, "textgrid", data_dir=root)


def test_transcripts_are_in_the_recordings_time(toy_model, dialogue, capsys):
    from linwave.cli.recognisers import transcribe

    def run(format, *inputs):
        transcribe(toy_model, list(inputs), format, jobs=1)
        return capsys.readouterr().out

    root, starts = dialogue
    words = [word for line in run("json", root).splitlines() for word in json.loads(line)["words"]]
    assert sorted(word["start"] for word in words) == pytest.approx(starts, abs=0.04)
    assert run("trn", root).splitlines()[-1] == "FOUR THREE (chat-Ben-001)"
    number, times, text = run("srt", root).split("\n\n")[1].splitlines()
    assert (number, text) == ("2", "Ben: FOUR THREE")
    assert float(times[6:12].replace(",", ".")) == pytest.approx(starts[2], abs=0.04)
    with pytest.raises(InputError, match="srt holds one recording"):
        run("srt", root / "chat.wav", root / "other.wav")


@pytest.mark.parametrize(
    "text",
    [
        "10:30 is\tlate\nfor me\n",
        "10:30\tis\tlate\nfor\tme\n",
        "start\tend\ttext\n0\t900\t10:30 is late\n900\t1500\tfor me\n",
    ],
)
def test_a_transcript_is_its_lines_or_a_titled_column(tmp_path, text):
    assert summary(folder(tmp_path, {"a.wav": None, "a.txt": text})) == [("a", "a", "10:30 is late for me")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{\n "text": "good day"\n}', "is JSON"),
        ('[{"word": "good"}, {"word": "day"}]', "is JSON"),
        ("1\n00:00:00,100 --> 00:00:01,000\ngood day\n", "line 2: has times"),
        ("WEBVTT\n\n00:00.100 --> 00:01.000\ngood day\n", "line 3: has times"),
        ("0:00\ngood day\n0:01\nto you\n", "line 1: has times"),
        ("zoe,0.1,0.9,good day\nmax,1.0,1.9,to you\n", "line 1: has times"),
        ("Zoe\tgood day\nMax\tto you\n", "has 2 columns"),
    ],
)
def test_a_transcript_with_more_than_words_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"a\.txt.*{message}"):
        summary(folder(tmp_path, {"a.wav": None, "a.txt": text}))
