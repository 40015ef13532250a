import io
import os
import subprocess
import threading
import tracemalloc
import wave

import numpy as np
import pytest
import scipy.io.wavfile
import soundfile

from linwave.data.utterance import Utterance
from linwave.io.audio.files import (
    Audio,
    audio_duration,
    open_reader,
    read_audio,
    write_wav,
    write_wav_blocks,
)
from linwave.util.errors import InputError

LEVELS = np.random.default_rng(0).integers(-20000, 20000, 16000).astype(np.int16)
SAMPLES = LEVELS / np.float32(32768)
CHIRP = np.sin(np.linspace(10, 100, 32000) ** 2) / 2
LOSSY = [("MP3", "MPEG_LAYER_III"), ("OGG", "VORBIS"), ("OGG", "OPUS")]
FORMATS = ["WAV", "RF64", "FLAC", "NIST", "AIFF", "AU", "W64", "CAF"]


def encoded(container, samples=LEVELS, subtype="PCM_16"):
    buffer = io.BytesIO()
    soundfile.write(buffer, samples, 8000, format=container, subtype=subtype)
    return buffer.getvalue()


def lossy(container, subtype):
    return encoded(container, CHIRP, subtype)


@pytest.mark.parametrize("container", FORMATS)
@pytest.mark.parametrize("name", ["a.wav", "a.raw", "a", "echo a |"])
def test_format_is_told_by_content(tmp_path, container, name):
    (tmp_path / name).write_bytes(encoded(container))
    audio = read_audio(tmp_path / name)
    assert (audio.rate, audio.duration, audio.samples.dtype) == (8000, 2, np.float32)
    np.testing.assert_array_equal(audio.samples, SAMPLES)


@pytest.mark.parametrize("container", FORMATS)
def test_a_span_equals_a_slice_of_the_whole(load, container):
    data = encoded(container)
    np.testing.assert_array_equal(load(data, 0.5, 1.25).samples, SAMPLES[4000:10000])
    np.testing.assert_array_equal(load(data, 1.5, 2.3).samples, SAMPLES[12000:])
    for start, end in [(1, 2.6), (2, 2.1)]:
        with pytest.raises(InputError, match="a: lasts 2 s"):
            load(data, start, end)


def test_channels_are_averaged(load):
    stereo = np.stack([LEVELS, np.zeros_like(LEVELS)], axis=1)
    np.testing.assert_array_equal(load(encoded("WAV", stereo)).samples, SAMPLES / 2)
    np.testing.assert_array_equal(load(encoded("WAV", np.tile(LEVELS, (7, 1)).T)).samples, SAMPLES)


def test_channels_of_opposite_sign_do_not_cancel(load):
    stereo = np.stack([LEVELS, -(LEVELS // 10 * 9)], axis=1)
    np.testing.assert_array_equal(load(encoded("WAV", stereo)).samples, SAMPLES)


@pytest.mark.parametrize("size", [0, 0x7FFFF000, 0x7FFFFFFF, 0xFFFFFFFF])
def test_header_from_a_pipe(load, size):
    data = bytearray(encoded("WAV"))
    data[4:8] = data[40:44] = size.to_bytes(4, "little")
    np.testing.assert_array_equal(load(bytes(data)).samples, SAMPLES)


@pytest.mark.parametrize("kind", ["wav", "flac", "sph", "aiff", "au"])
def test_what_sox_writes_to_a_pipe_without_knowing_its_length(load, program, kind):
    command = [program("sox"), "-t", "s16", "-r", "8000", "-c", "1", "-", "-t", kind, "-"]
    data = subprocess.run(command, input=LEVELS.tobytes(), capture_output=True, check=True).stdout
    np.testing.assert_array_equal(load(data).samples, SAMPLES)
    np.testing.assert_array_equal(load(data, 0.5, 1).samples, SAMPLES[4000:8000])


def test_a_data_size_of_0_is_mended_unless_only_chunks_follow(load):
    data = encoded("WAV")
    np.testing.assert_array_equal(load(data[:40] + bytes(4) + data[44:]).samples, SAMPLES)
    with pytest.raises(InputError, match="has no samples"):
        load(data[:40] + bytes(4) + b"note\4\0\0\0text")
    data = encoded("RF64")
    np.testing.assert_array_equal(load(data[:20] + bytes(24) + data[44:]).samples, SAMPLES)


def test_a_named_pipe_is_read(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[encoded("FLAC")]).start()
    np.testing.assert_array_equal(read_audio(tmp_path / "pipe").samples, SAMPLES)


def test_chunks_after_the_data_are_not_samples(load):
    data = encoded("WAV") + b"note\4\0\0\0text"
    np.testing.assert_array_equal(load(data).samples, SAMPLES)


@pytest.mark.parametrize("container", ["WAV", "FLAC", "NIST", "AIFF", "AU"])
def test_files_joined_with_cat_are_not_taken_for_the_first(load, container):
    with pytest.raises(InputError, match="a: is several files"):
        load(encoded(container) + encoded(container, LEVELS[:5000]))


@pytest.mark.parametrize("container", ["WAV", "FLAC", "AIFF"])
def test_an_id3_tag_may_come_first(load, container):
    np.testing.assert_array_equal(
        load(b"ID3\4\0\0\0\0\1\0" + bytes(128) + encoded(container)).samples, SAMPLES
    )


def test_a_header_that_a_recorder_left_behind_is_refused(load):
    data = encoded("WAV")
    with pytest.raises(InputError, match="states 8000 bytes of samples, and 32000 are there"):
        load(data[:40] + (8000).to_bytes(4, "little") + data[44:])
    for trailer in [bytes(5000), b"ID3" + LEVELS.tobytes()]:
        np.testing.assert_array_equal(load(data + trailer).samples, SAMPLES)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        pytest.param(b"", "is empty", id="empty"),
        pytest.param(b"some words\n" * 50, "is not audio", id="text"),
        pytest.param(LEVELS.tobytes(), "is not audio", id="headerless"),
        pytest.param(encoded("WAV", LEVELS[:0]), "has no samples", id="no samples"),
        pytest.param(encoded("WAV", np.array([0, np.nan]), "FLOAT"), "has samples that are NaN", id="nan"),
        pytest.param(encoded("WAV", np.array([0, np.inf]), "DOUBLE"), "has samples that are NaN", id="inf"),
        pytest.param(
            encoded("NIST").replace(b"-s3 pcm", b"-s7 wavpack"), "is SPHERE compressed", id="wavpack"
        ),
        *(pytest.param(lossy(*kind)[:-900], "is truncated", id=f"truncated {kind[1]}") for kind in LOSSY),
        pytest.param(encoded("WAV")[:30], "is truncated", id="half a header"),
        *(pytest.param(encoded(kind)[:-3000], "is truncated", id=f"truncated {kind}") for kind in FORMATS),
    ],
)
def test_hopeless_files_get_one_message(tmp_path, capfd, data, message):
    (tmp_path / "a.wav").write_bytes(data)
    with pytest.raises(InputError, match=f"a.wav: {message}"):
        read_audio(tmp_path / "a.wav")
    assert capfd.readouterr().err == ""


def test_a_name_that_ends_in_a_bar_is_not_run(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_audio(f"touch {tmp_path}/ran |")
    assert not (tmp_path / "ran").exists()


def test_floats_past_full_scale_keep_their_shape(load):
    audio = load(encoded("WAV", np.array([1.0, -4.0]), "FLOAT"))
    assert audio.samples.tolist() == [0.25, -1]


@pytest.mark.parametrize(
    ("samples", "levels"),
    [
        ([0.6 / 32768, -0.6 / 32768, 0.4 / 32768, 1, -1], [1, -1, 0, 32767, -32768]),
        ([1, -2], [16384, -32768]),
    ],
)
def test_writing_rounds_and_never_clips(tmp_path, samples, levels):
    write_wav(tmp_path / "a.wav", Audio(np.array(samples, np.float32), 16000))
    with wave.open(str(tmp_path / "a.wav")) as file:
        assert file.getframerate() == 16000
        assert np.frombuffer(file.readframes(99), "<i2").tolist() == levels


def test_resampling_keeps_a_tone():
    def tone(rate):
        return np.sin(2 * np.pi * 440 * np.arange(rate) / rate).astype(np.float32) / 2

    resampled = Audio(tone(44100), 44100).resampled(8000)
    np.testing.assert_allclose(resampled.samples[200:-200], tone(8000)[200:-200], atol=1e-4)


@pytest.mark.filterwarnings("ignore::scipy.io.wavfile.WavFileWarning")
def test_other_programs_wav_files_decode_as_in_scipy(outside_data):
    # SciPy reads no mu-law.
    paths = [p for p in (outside_data / "formats/wav").iterdir() if p.stem != "ulaw"]
    assert len(paths) > 10
    for path in paths:
        rate, raw = scipy.io.wavfile.read(path)
        full_scale = 1 if raw.dtype.kind == "f" else 2 ** (8 * raw.itemsize - 1)
        expected = (
            (raw.astype(float) / full_scale - (raw.dtype.kind == "u")).reshape(len(raw), -1).mean(axis=1)
        )
        audio = read_audio(path)
        assert audio.rate == rate
        np.testing.assert_allclose(audio.samples, expected / max(1, abs(expected).max()), atol=1e-6)


def test_mu_law_wav_decodes_as_in_sox(outside_data, program):
    path = outside_data / "formats/wav/ulaw.wav"
    raw = subprocess.run([program("sox"), path, "-t", "s16", "-"], capture_output=True, check=True).stdout
    np.testing.assert_array_equal(read_audio(path).samples * 32768, np.frombuffer(raw, np.int16))


def test_every_sphere_file_gives_its_expected_decoding_in_each_channel(outside_data):
    paths = list((outside_data / "formats/sphere").rglob("*.sph"))
    assert len(paths) == 11
    for path in paths:
        wav = (
            outside_data / "formats/htk/kaldi/test.wav"
            if path.name == "mono_pcm_be.sph"
            else path.with_suffix(".wav")
        )
        if path.name == "stereo_pcm_le.sph":
            rate, expected = 8000, np.frombuffer(path.read_bytes()[1024:], "<i2").reshape(-1, 2)
        else:
            rate, expected = scipy.io.wavfile.read(wav)
        with open_reader(path) as reader:
            ours = np.concatenate(list(reader.blocks())) * 32768
        assert reader.rate == rate
        np.testing.assert_array_equal(ours.squeeze(), expected, err_msg=path.name)
        np.testing.assert_array_equal(
            read_audio(path, 0.5, 1).samples, read_audio(path).samples[rate // 2 : rate]
        )


@pytest.mark.parametrize("kind", LOSSY)
def test_lossy_files_keep_their_time_and_spans_are_exact(tmp_path, capfd, kind):
    (tmp_path / "a").write_bytes(lossy(*kind))
    whole = read_audio(tmp_path / "a").samples
    assert audio_duration(tmp_path / "a") == 4
    assert np.corrcoef(whole, CHIRP)[0, 1] > 0.98
    for start, end in [(2.5, 3), (1, 2), (3, 4.2)]:
        np.testing.assert_array_equal(
            read_audio(tmp_path / "a", start, end).samples, whole[int(start * 8000) : int(end * 8000)]
        )
    (tmp_path / "a").write_bytes(encoded(kind[0], 0 * CHIRP, kind[1]))
    assert abs(read_audio(tmp_path / "a", 1, 2).samples).max() < 1e-3
    assert capfd.readouterr().err == ""


def test_mp3_from_a_pipe_or_joined_with_cat_is_read_to_its_end(load):
    data = encoded("MP3", np.concatenate([SAMPLES[:4000], CHIRP / 100]), "MPEG_LAYER_III")
    untagged = b"ID3\4\0\0\0\0\1\0" + bytes(128) + data.replace(b"Xing", bytes(4))
    assert 4.5 <= load(untagged).duration < 5
    assert 9 <= load(data + data).duration < 10
    with pytest.raises(InputError, match="so it has no segment from 1 s to 9 s"):
        load(untagged, 1, 9)


@pytest.mark.parametrize("rate", [None, 16000])
def test_long_audio_gives_the_samples_of_a_whole_read(tmp_path, rate):
    soundfile.write(tmp_path / "a.wav", np.random.default_rng(0).normal(size=(300_001, 2)), 44100, "FLOAT")
    whole = read_audio(tmp_path / "a.wav").resampled(rate or 44100).samples
    with Utterance("a", "a", str(tmp_path / "a.wav")).open(rate) as audio:
        assert (audio.rate, audio.length) == (rate or 44100, len(whole))
        np.testing.assert_allclose(np.concatenate(list(audio.blocks(50_000))), whole, atol=1e-6)
        np.testing.assert_allclose(audio.read(-5, 100), whole[:100], atol=1e-6)
        assert len(audio.read(len(whole) - 3, 10**9)) == 3 and len(audio.read(10**9)) == 0


def test_a_long_recording_is_written_and_read_in_bounded_memory(tmp_path):
    blocks = 600
    tracemalloc.start()
    write_wav_blocks(tmp_path / "a.wav", (SAMPLES * (8 if n == 500 else 1) for n in range(blocks)), 8000)
    with Utterance("a", "a", str(tmp_path / "a.wav")).open() as audio:
        first = audio.read(0, len(SAMPLES))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert audio.duration == 2 * blocks and peak < blocks * SAMPLES.nbytes / 3
    np.testing.assert_allclose(first, SAMPLES / abs(8 * SAMPLES).max(), atol=1 / 32768)
