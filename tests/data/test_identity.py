"""What tells that a set's audio has changed, and that two sets have audio in common."""

import shutil
from dataclasses import replace

import pytest

from linwave.data import identity
from linwave.data.datadir import DataDir, read_data_dir
from linwave.data.overlap import check_disjoint
from linwave.data.speech import SpeechSet
from linwave.util.errors import InputError


@pytest.fixture
def files(toy_corpus, tmp_path, monkeypatch):
    """a.wav and b.wav in the current directory, where any command may run."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LINWAVE_ALLOW_COMMANDS", "1")
    for name, source in zip("ab", sorted((toy_corpus / "dev/wav").iterdir()), strict=False):
        shutil.copy(source, f"{name}.wav")
    return tmp_path


def listing(directory, entry):
    directory.mkdir(exist_ok=True)
    (directory / "wav.scp").write_text(f"{directory.name} {entry}\n")
    return read_data_dir(directory)


def key(data):
    identity._digest_output.cache_clear()  # as in a new run
    return SpeechSet(data, "set").key


@pytest.mark.parametrize(
    "entry", ["cat a.wav |", "cat < a.wav |", "cat a.wa? |", "bash read.sh |", "cat a.wav; date +%N |"]
)
def test_the_key_follows_the_audio_behind_a_command(files, entry):
    (files / "read.sh").write_text("cat a.wav")
    data = listing(files / "set", entry)
    before = key(data)
    assert key(data) == before
    shutil.copy("b.wav", "a.wav")
    assert key(data) != before


def test_a_command_that_nothing_identifies_is_refused(files):
    with pytest.raises(InputError, match=r"wav\.scp, line 1: .* other audio on each run"):
        key(listing(files / "set", "head -c 99 /dev/urandom |"))


@pytest.mark.parametrize(
    ("first", "second", "shared"),
    [
        ("a.wav", "b.wav", False),
        ("a.wav", "../here/a.wav", True),
        ("a.wav", "copy.wav", True),
        ("a.wav", "sox a.wav -t wav - speed 0.9 |", True),
        ("cat a.wav |", "cat copy.wav |", True),
        ("sox a.wav -t wav - trim 0 1 |", "sox a.wav -t wav - trim 1 |", False),
        ("bash read.sh a |", "bash read.sh a |", True),
        ("bash read.sh a |", "bash read.sh b |", False),
    ],
)
def test_one_recording_is_known_under_any_name(files, first, second, shared):
    shutil.copy("a.wav", "copy.wav")
    (files / "read.sh").touch()
    (files / "here").symlink_to(files)
    assert is_refused(listing(files / "dev", first), listing(files / "test", second)) == shared


@pytest.mark.parametrize(
    ("part", "shared"),
    [
        ({"start": 2, "end": 3}, False),
        ({"start": 1.9, "end": 3}, True),
        ({"start": 1.5, "end": 1.6}, True),
        ({"channel": 1}, False),
        ({}, True),
    ],
)
def test_other_times_or_another_channel_of_a_recording_are_other_audio(files, part, shared):
    (whole,) = listing(files / "set", "a.wav").utterances
    first = tuple(
        replace(whole, start=start, end=end, channel=0) for start, end in [(0, 2), (0.5, 1), (3, 4)]
    )
    assert is_refused(DataDir(files, first), DataDir(files, (replace(whole, **part),))) == shared


def test_utt2uniq_tells_a_copy_from_a_namesake(files):
    train, test = listing(files / "train", "a.wav"), listing(files / "test", "b.wav")
    for change, shared in [({"id": "test"}, False), ({"original": "test"}, True)]:
        assert is_refused(DataDir(files, (replace(train.utterances[0], **change),)), test) == shared


def is_refused(*sets):
    try:
        check_disjoint(*sets)
    except InputError as error:
        return "shares audio" in str(error)
    return False
