import tracemalloc
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from linwave.data.datadir import read_data_dir
from linwave.io.audio import segment_cache
from linwave.io.audio.files import Audio, write_wav
from linwave.util.errors import InputError
from tests.io.audio.encoding import encode

RATE, SECONDS, RECORDINGS = 8000, 20, 6


def samples(number):
    return np.random.default_rng(number).integers(-99, 99, RATE * SECONDS) / np.float32(32768)


@pytest.fixture(params=["m4a", "command"])
def segments(request, tmp_path, monkeypatch):
    """Second by second, and within each second recording by recording."""
    monkeypatch.setenv("LINWAVE_ALLOW_COMMANDS", "1")
    with (tmp_path / "wav.scp").open("w") as listing:
        for number in range(RECORDINGS):
            path = tmp_path / str(number)
            if request.param == "m4a":
                path.write_bytes(encode("ipod", "alac", RATE, tracks=[samples(number)]))
            else:
                write_wav(path, Audio(samples(number), RATE))
            print(number, path if request.param == "m4a" else f"cat {path} |", file=listing)
    lines = (f"{t:02}-{n} {n} {t} {t + 1}\n" for t in range(SECONDS) for n in range(RECORDINGS))
    (tmp_path / "segments").write_text("".join(lines))
    return read_data_dir(tmp_path).utterances


@pytest.fixture
def decoded(monkeypatch):
    """How often each recording has been decoded."""
    counts, decode = Counter(), segment_cache._decode_into

    def counted(spool, reader):
        counts[reader.name] += 1
        return decode(spool, reader)

    monkeypatch.setattr(segment_cache, "_decode_into", counted)
    return counts


def test_segments_that_alternate_cost_two_decodings_and_hold_little_memory(segments, decoded):
    expected = [samples(number).reshape(SECONDS, RATE) for number in range(RECORDINGS)]
    tracemalloc.start()
    for u in segments:
        np.testing.assert_array_equal(u.load().samples, expected[int(u.recording)][int(u.start)])
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert list(decoded.values()) == [2] * RECORDINGS
    assert held < 2 * expected[0].nbytes


def test_segments_in_order_cost_one_decoding_in_each_pass_and_are_not_kept(segments, decoded):
    for _ in range(3):
        for u in sorted(segments, key=lambda u: u.recording):
            u.load()
    assert list(decoded.values()) == [3] * RECORDINGS


def test_a_recording_that_changes_is_read_again(segments):
    first = segments[0]
    first.load()
    write_wav(Path(first.scp).with_name("0"), Audio(samples(9), RATE))
    np.testing.assert_array_equal(first.load().samples, samples(9)[:RATE])


def test_a_damaged_recording_is_not_decoded_again_for_each_segment(tmp_path, decoded):
    data = encode("mp3", "libmp3lame", starts=range(3))
    (tmp_path / "a.mp3").write_bytes(data[: len(data) // 2])
    (tmp_path / "wav.scp").write_text("a a.mp3\n")
    (tmp_path / "segments").write_text("u a 0 1\nv a 1 2\nw a 2 3\n")
    for u in read_data_dir(tmp_path).utterances:
        with pytest.raises(InputError, match=f'utterance "{u.id}": .*a.mp3: is truncated'):
            u.load()
    assert decoded.total() == 1
