import io
import subprocess

import pytest

from linwave.data.datadir import read_data_dir
from linwave.data.timeline import ctm_writer, read_labels, read_placements
from linwave.io.ctm import Segment, write_ctm
from linwave.util.errors import InputError

SEGMENTS = "a call-A 10 12\nb call-A 2.5 4\nc call-B 3 -1\n"
CHANNELS = "call-A call A\ncall-B call B\n"
TIMED = {id: [Segment(0, 0.5, f"{id}1"), Segment(0.5, 1, f"{id}2")] for id in "abc"}


def data_dir(path, segments=SEGMENTS, channels=CHANNELS):
    (path / "wav.scp").write_text("call-A a.wav\ncall-B b.wav\n")
    (path / "segments").write_text(segments)
    if channels is not None:
        (path / "reco2file_and_channel").write_text(channels)
    return read_data_dir(path)


def converted(data, timed=TIMED):
    with ctm_writer(text := io.StringIO(), read_placements(data)) as write:
        for id, segments in timed.items():
            write(id, segments)
    return text.getvalue()


def test_times_are_the_recordings_and_sorted_as_sclite_needs(tmp_path):
    assert converted(data_dir(tmp_path)).splitlines() == [
        *("call A 2.50 0.50 b1", "call A 3.00 1.00 b2", "call A 10.00 0.50 a1", "call A 10.50 1.00 a2"),
        *("call B 3.00 0.50 c1", "call B 3.50 1.00 c2"),
    ]


@pytest.mark.kaldi_scripts
def test_the_lines_are_those_of_kaldis_converter(kaldi_scripts, tmp_path):
    data = data_dir(tmp_path, SEGMENTS.replace("-1", "9"))
    write_ctm(tmp_path / "ctm", TIMED.items())
    command = ["perl", kaldi_scripts / "utils/convert_ctm.pl", "segments", "reco2file_and_channel", "ctm"]
    theirs = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert sorted(converted(data).splitlines()) == sorted(theirs.splitlines())


@pytest.mark.parametrize("channels", [CHANNELS, None])
@pytest.mark.parametrize("times", ["0 2", "0.3 2", "7 9", "7 -1"])
def test_labels_read_the_same_by_utterance_and_by_recording(tmp_path, channels, times):
    """One utterance has the id of its recording, so that only the times can tell the two kinds apart."""
    data = data_dir(tmp_path, SEGMENTS.replace("c call-B 3 -1", f"call-B call-B {times}"), channels)
    timed = {"a": TIMED["a"], "b": TIMED["b"], "call-B": [Segment(0, 0.5, "x"), Segment(0.5, 1.2, "y")]}
    write_ctm(tmp_path / "utterances.ctm", timed.items())
    (tmp_path / "recordings.ctm").write_text(converted(data, timed))
    assert read_labels(tmp_path / "utterances.ctm", data) == timed
    assert read_labels(tmp_path / "recordings.ctm", data) == timed


def test_a_label_in_two_utterances_is_refused(tmp_path):
    data = data_dir(tmp_path, SEGMENTS.replace("10 12", "3 5"))
    (tmp_path / "ctm").write_text(converted(data))
    with pytest.raises(InputError, match='lies in both "b" and "a": give the times by utterance'):
        read_labels(tmp_path / "ctm", data)


@pytest.mark.parametrize(
    ("channels", "message"),
    [
        ("call-A call A\n", 'lacks the recording "call-B"'),
        ("call-A call\ncall-B call B\n", "line 1: expected"),
    ],
)
def test_a_bad_table_of_channels_is_named(tmp_path, channels, message):
    with pytest.raises(InputError, match=f"reco2file_and_channel.*{message}"):
        read_placements(data_dir(tmp_path, channels=channels))
