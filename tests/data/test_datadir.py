import shlex
import unicodedata

import numpy as np
import pytest

from linwave.data import datadir
from linwave.data.datadir import check_audio_exists, read_data_dir, read_wav_scp, write_data_dir
from linwave.data.utterance import Utterance
from linwave.data.validation import validate_data_dir
from linwave.io.audio.files import Audio, write_wav
from linwave.io.kaldi.transcripts import read_transcripts, write_transcripts
from linwave.util.errors import InputError

RAMP = np.arange(16000, dtype=np.float32) / 32768


@pytest.fixture(autouse=True)
def any_command(monkeypatch):
    monkeypatch.setenv("LINWAVE_ALLOW_COMMANDS", "1")


@pytest.fixture
def make(tmp_path):
    """Make a data directory from the text of its files. It holds two seconds of audio, as ramp.wav."""

    def make(wav_scp="b ramp.wav\na ramp.wav\n", **files):
        write_wav(tmp_path / "ramp.wav", Audio(RAMP, 8000))
        for name, text in {"wav.scp": wav_scp, **files}.items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path

    return make


def test_wav_scp_alone_is_enough(make):
    path = make("b ramp.wav\né ramp.wav\nZ ramp.wav\n")
    data = read_data_dir(path)
    assert data.name == path.name
    assert [(u.id, u.speaker, u.words) for u in data.utterances] == [(key, key, None) for key in "Zbé"]
    assert [u.id for u in read_wav_scp(path / "wav.scp")] == ["b", "é", "Z"]
    assert len(data.utterances[0].load(16000).samples) == 32000
    with pytest.raises(InputError, match="text: no such file"):
        read_data_dir(path, need_text=True)


@pytest.mark.parametrize("speakers", [{"utt2spk": "a s\nb s\n"}, {"spk2utt": "s b a\n"}])
def test_transcripts_and_speakers_are_joined(make, speakers):
    a, b = read_data_dir(make(text="b\n\na ONE\tTWO\n", **speakers)).utterances
    assert (a.speaker, a.words, a.text_line, b.words, b.text_line) == ("s", ("ONE", "TWO"), 3, (), 1)


def test_copies_and_channels_are_read_and_written_again(make, tmp_path):
    data = read_data_dir(make(segments="u a 0 1 0\nv a 0 -1 1\nw b 0 1\n", utt2uniq="u x\nv x\nw w\n"))
    assert [(u.channel, u.original) for u in data.utterances] == [(0, "x"), (1, "x"), (None, "w")]
    write_data_dir(tmp_path / "copy", data.utterances)
    assert read_data_dir(tmp_path / "copy").utterances == data.utterances
    assert data.utterances[0].load().duration == 1
    with pytest.raises(InputError, match="has no channel 1: they count from 0, and it has 1"):
        data.utterances[1].load()


def test_paths_are_not_normalised(make, tmp_path):
    name = "cafe\u0301\xa0 $(x) 'q'.wav"
    write_wav(tmp_path / name, Audio(RAMP, 8000))
    assert read_data_dir(make(f"a {tmp_path / name}\n")).utterances[0].load().duration == 2


def test_a_piped_recording_is_run_once_for_all_its_segments(make, tmp_path):
    command = f"cd {shlex.quote(str(tmp_path))} && echo >> runs && cat ramp.wav |"
    segments = "a file 0.5 1\nb pipe 0.5 1\nc pipe 1.5 -1\n"
    a, b, c = read_data_dir(make(f"file ramp.wav\npipe {command}\n", segments=segments)).utterances
    for utterance, expected in [(a, RAMP[4000:8000]), (b, RAMP[4000:8000]), (c, RAMP[12000:])]:
        np.testing.assert_array_equal(utterance.load().samples, expected)
        with utterance.open() as audio:
            np.testing.assert_array_equal(audio.read(), expected)
    assert (tmp_path / "runs").read_text() == "\n"


def test_the_switch_refuses_commands_before_any_is_run(make, tmp_path, monkeypatch):
    path = make(f"a ramp.wav\nb touch {tmp_path}/ran |\n")
    monkeypatch.setenv("LINWAVE_NO_PIPES", "0")
    piped = read_data_dir(path).utterances[1]
    monkeypatch.setenv("LINWAVE_NO_PIPES", "1")
    for attempt in (lambda: read_data_dir(path), piped.load):
        with pytest.raises(InputError, match=r"wav.scp, line 2: .*is a command, which --no-pipes"):
            attempt()
    assert not (tmp_path / "ran").exists()


def test_ids_and_paths_stay_text(make, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = ["../up", "$(touch${IFS}ran)", "`touch${IFS}ran`", "it's\"", "-x", "a;b|c", "%s{0}"]
    for name in names[1:]:
        write_wav(tmp_path / name, Audio(RAMP, 8000))
    path = make("".join(f"{name} {name.replace('../up', 'ramp.wav')}\n" for name in names))
    before = set(tmp_path.iterdir())
    write_data_dir(tmp_path / "out", read_data_dir(path).utterances)
    assert validate_data_dir(tmp_path / "out").seconds == 2 * len(names)
    assert [u.id for u in read_data_dir(tmp_path / "out").utterances] == sorted(names)
    assert set(tmp_path.iterdir()) - before == {tmp_path / "out"}


def test_each_file_may_be_saved_and_sorted_its_own_way(make, tmp_path):
    files = {"segments": "é1 a 0 1\né2 b 1 2\n", "text": "é1 café\né2\n", "utt2spk": "é1 zoë\né2 zoë\n"}
    clean = read_data_dir(make(**files, spk2gender="zoë f\n")).utterances
    (tmp_path / "segments").write_bytes("é2\tb\t1\t2\r\n\r\né1\ta\t0\t1".encode("utf-16"))
    (tmp_path / "text").write_bytes(unicodedata.normalize("NFD", "é2 \né1\xa0café").encode("utf-8-sig"))
    (tmp_path / "utt2spk").write_bytes(files["utt2spk"].encode("latin-1"))
    (tmp_path / "spk2gender").write_bytes("gone m\nzoë Female".encode())
    assert read_data_dir(tmp_path).utterances == clean
    assert clean[0].gender == "f"


def test_an_interrupted_rewrite_is_no_data_directory(tmp_path, monkeypatch):
    write_data_dir(tmp_path, [Utterance("a", "s", "/old.wav", ("old",))])
    write = datadir.atomic_write
    monkeypatch.setattr(
        datadir, "atomic_write", lambda path: 1 / 0 if path.name == "utt2spk" else write(path)
    )
    with pytest.raises(ZeroDivisionError):
        write_data_dir(tmp_path, [Utterance("a", "t", "/new.wav", ("new",))])
    with pytest.raises(InputError, match=r"has no wav\.scp"):
        read_data_dir(tmp_path)


def test_only_wav_scp_can_ask_for_a_command(tmp_path):
    utterance = Utterance("a", "a", f"touch {tmp_path}/ran |")
    with pytest.raises(InputError, match="no such file"):
        utterance.load()
    with pytest.raises(InputError, match="cannot hold the file name"):
        write_data_dir(tmp_path, [utterance])
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"wav_scp": ""}, "wav.scp: is empty"),
        ({"wav_scp": "a\n"}, 'wav.scp, line 1: "a" has no audio'),
        ({"wav_scp": "a ramp.wav\nb wav.scp\n"}, 'wav.scp, line 2: utterance "b": .*wav.scp: is not audio'),
        ({"wav_scp": "a (echo why >&2; exit 3) | cat |\n"}, 'line 1: utterance "a": .*status 3: why'),
        ({"text": "a x\nb x\nc x\nd x\n"}, 'text, line 3: "c" and 1 other id are not in .*wav.scp'),
        ({"text": "a,x y\nb,x\n"}, "text, line 1: .*like CSV"),
        ({"text": '"a"\t"x y"\n"b"\t"x"\n'}, "text, line 1: .*like CSV"),
        ({"text": "a x\n"}, 'text: "b" is in .*wav.scp but not here'),
        ({"utt2spk": "a s\nb Jo Bloggs\n"}, "utt2spk, line 2: expected"),
        ({"utt2spk": "a s\nb s\n", "spk2utt": "s a\nt b\n"}, 'spk2utt: disagrees with utt2spk about "b"'),
        ({"wav_scp": 'a "my ramp.wav"\n'}, "no such file: .*remove the quotes"),
        ({"wav_scp": "a ~/ramp.wav\n"}, "no such file: no shell reads a path"),
        ({"wav_scp": "a sox ramp.wav -t wav -\n"}, "no such file: if this is a command"),
        ({"wav_scp": "a true |\n"}, 'the output of "true .": is empty'),
        ({"wav_scp": "a wav.scp\nb ramp.wav\nc .\n"}, "line 1.*\n.*line 3.*directory.*\n.*2 of 3 utterances"),
        ({"segments": ""}, "segments: is empty"),
        ({"segments": "u a 0 1 A\n"}, 'segments, line 1: "A" is not a channel'),
        ({"utt2uniq": "a a\n"}, 'utt2uniq: "b" is in .*wav.scp but not here'),
        ({"segments": "u a 0 1e308\n"}, "lasts 2 s"),
        ({"segments": "u a 0 0.00001\n"}, "has no samples from 0 s"),
        ({"segments": "u c 0 1\n"}, 'segments, line 1: recording "c" is not in'),
        ({"segments": "u a 0 1,5\n"}, "segments, line 1: .*write decimals with a point"),
        ({"segments": "u a 1 1\n"}, 'segments, line 1: "u" runs from 1 s to 1 s'),
        ({"segments": "u a 1 9\n"}, 'wav.scp, line 2: utterance "u": .*ramp.wav: lasts 2 s'),
    ],
)
def test_each_fault_is_named(make, files, message):
    with pytest.raises(InputError, match=message):
        validate_data_dir(make(**files))


def test_missing_audio_gets_one_message_and_does_not_stop_the_reading(make):
    data = read_data_dir(make("a ramp.wav\nd x.wav\nc y.wav\nb z.wav\ne false |\n"))
    message = r'wav.scp, line 2: utterance "d": x.wav: no such file \(and 2 other files missing\)'
    with pytest.raises(InputError, match=message):
        check_audio_exists(data)


def test_summary(make):
    path = make(text="a x y\nb z\n", utt2spk="a s\nb s\n")
    expected = f"{path}: 2 utterances, 1 speaker, 0:00:04 of audio at 8000 Hz, 3 words"
    assert str(validate_data_dir(path)) == expected


def test_writing_round_trips_and_leaves_no_stale_file(tmp_path):
    segments = (
        Utterance("s-a", "s", "/my talk.wav", (), 0.0, 1.0000625, "talk"),
        Utterance("s-b", "s", "/my talk.wav", ("x", "y"), 2.0, None, "talk"),
    )
    write_data_dir(tmp_path, reversed(segments))
    assert read_data_dir(tmp_path).utterances == segments
    assert (tmp_path / "spk2utt").read_text() == "s s-a s-b\n"
    whole = (Utterance("c", "t", "/c.wav"),)
    write_data_dir(tmp_path, whole)
    assert read_data_dir(tmp_path).utterances == whole
    assert (tmp_path / ".backup/text").read_text() == "s-a\ns-b x y\n"
    written = (tmp_path / "wav.scp").stat().st_ino
    write_data_dir(tmp_path, whole)
    assert (tmp_path / "wav.scp").stat().st_ino == written
    with pytest.raises(InputError, match='two utterances have the id "c"'):
        write_data_dir(tmp_path, whole * 2)


def test_transcripts_round_trip(tmp_path):
    write_transcripts(tmp_path / "text", {"b": ("x", "y"), "a": ()})
    assert (tmp_path / "text").read_text() == "a\nb x y\n"
    assert read_transcripts(tmp_path / "text") == {"a": (), "b": ("x", "y")}


def test_a_segment_a_second_past_its_recording_is_named(outside_data, program):
    program("sox")
    utterance = read_data_dir(outside_data / "formats/kaldi/mini_librispeech2").utterances[0]
    with pytest.raises(
        InputError, match=r"line 1: .*lasts 19.89 s, so it has no segment from 1 s to 20.89 s"
    ):
        utterance.load()


def test_a_directory_that_kaldi_wrote(outside_data, program, tmp_path):
    program("sox")
    original = outside_data / "formats/kaldi/mini_librispeech"
    data = read_data_dir(original, need_text=True)
    durations = read_transcripts(original / "utt2dur")
    for utterance in data.utterances[:3]:
        assert utterance.load().duration == pytest.approx(float(durations[utterance.id][0]), abs=0.01)
    write_data_dir(tmp_path, data.utterances)
    for name in ("wav.scp", "text", "utt2spk", "spk2utt", "spk2gender"):
        assert (tmp_path / name).read_text().split() == (original / name).read_text().split()
