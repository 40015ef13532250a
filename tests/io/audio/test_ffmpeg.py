import io
import subprocess
import sys
from fractions import Fraction

import av
import numpy as np
import pytest
import soundfile

from linwave.io.audio.files import is_recording, open_reader, read_audio
from linwave.util.errors import InputError
from tests.io.audio.encoding import encode, found_at, sweep

NOISE = np.random.default_rng(0).integers(0, 256, 60_000, np.uint8).tobytes()


def id3(content):
    return b"ID3\4\0\0" + bytes(len(content) >> shift & 127 for shift in (21, 14, 7, 0)) + content


def ape(content):
    fields = b"APETAGEX" + np.array([2000, len(content) + 32, 1], "<u4").tobytes()
    return fields + b"\0\0\0\xa0" + bytes(8) + content + fields + b"\0\0\0\x80" + bytes(8)


@pytest.mark.parametrize(
    ("format", "codec", "video", "delay"),
    [
        ("ipod", "aac", None, 0), ("ipod", "alac", None, 0), ("mp4", "aac", "mpeg4", 0),
        ("mov", "pcm_s16be", "mpeg4", 0), ("webm", "libopus", None, 0), ("matroska", "flac", "mpeg4", 0),
        ("avi", "pcm_u8", "mpeg4", 0), ("ogg", "flac", None, 0), ("adts", "aac", None, 0.03),
        ("mpegts", "mp2", "mpeg2video", 0.03), ("flv", "aac", None, 0.03), ("wav", "libmp3lame", None, 0.03),
        ("mp3", "libmp3lame", None, 0), ("avi", "pcm_s64le", None, 0), ("wv", "wavpack", None, 0),
    ],
)  # fmt: skip
def test_sound_keeps_its_time_and_level(load, capfd, format, codec, video, delay):
    """Some containers cannot state the codec's `delay`."""
    audio = load(data := encode(format, codec, video=video))
    assert found_at(audio) == (pytest.approx(0, abs=delay + 1e-4), pytest.approx(1, abs=0.1))
    assert audio.duration == pytest.approx(1, abs=2 * delay + 1e-4)
    assert np.array_equal(load(data, 0.25, 0.5).samples, audio.samples[12000:24000])
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(("format", "codec"), [("matroska", "pcm_s16le"), ("ipod", "alac"), ("ogg", "flac")])
def test_lossless_codecs_give_the_very_samples(load, format, codec):
    samples = np.frombuffer(NOISE, "<i2") / np.float32(32768)
    np.testing.assert_array_equal(load(encode(format, codec, 44100, tracks=[samples])).samples, samples)


def test_surround_sound_is_mixed_whatever_its_channels_hold(load):
    channels = np.zeros((48000, 8))
    channels[:, 0], channels[:, 2] = sweep(48000)[::-1], sweep(48000)
    audio = load(encode("ipod", "aac", tracks=[channels], layout="7.1"))
    assert found_at(audio) == (pytest.approx(0, abs=1e-4), pytest.approx(1 / 8, abs=0.02))


def test_sound_that_starts_late_or_breaks_off_keeps_the_videos_time(load):
    audio = load(encode("matroska", "pcm_s16le", starts=(0.5, 1.6, 4), video="mpeg4"))
    assert audio.duration == pytest.approx(5)
    assert not audio.samples[: audio.rate // 2].any() and not audio.samples[72000:76800].any()
    assert found_at(audio, after=3)[0] == pytest.approx(4)
    with pytest.raises(InputError, match="has no sound from 1 s to 700 s"):
        load(encode("matroska", "pcm_s16le", starts=(0, 700)))


def test_clips_joined_without_coding_them_again_do_not_drift(load):
    """Each brings the frames that prime and pad its codec, which overlap its neighbours in time."""
    clip = encode("adts", "aac", 16000)
    with av.open(joined := io.BytesIO(), "w", "matroska") as out:
        for second in range(8):
            with av.open(io.BytesIO(clip)) as source:
                stream = out.streams[0] if second else out.add_stream_from_template(source.streams[0])
                for number, packet in enumerate(each for each in source.demux() if each.size):
                    packet.stream, packet.time_base = stream, Fraction(1, 16000)
                    packet.pts = packet.dts = 16000 * second + min(1024 * number, 15990)
                    packet.duration = 1024
                    out.mux(packet)
    assert found_at(load(joined.getvalue()), after=6.5)[0] == pytest.approx(7.064, abs=0.04)


@pytest.mark.parametrize(
    ("format", "codec"), [("mp3", "libmp3lame"), ("adts", "aac"), ("mpegts", "aac"), ("mpegts", "mp2")]
)
def test_streams_that_are_joined_may_change_their_rate_and_channels(load, format, codec):
    first = encode(format, codec, 32000)
    audio = load(first + encode(format, codec, 48000, layout="stereo") + first)
    assert audio.duration == pytest.approx(3.1, abs=0.12)
    assert found_at(audio, after=1.5) == (pytest.approx(2.1, abs=0.12), pytest.approx(1, abs=0.15))


@pytest.mark.parametrize("xing", ["0", "1"])
@pytest.mark.parametrize(
    ("before", "after"),
    [
        (id3(bytes(50)) + id3(NOISE), b""),
        (id3(b"") + bytes(9000), bytes(3000)),
        (b"", ape(NOISE) + b"TAG" + bytes(125)),
    ],
    ids=["two tags", "padding", "tags at the end"],
)
def test_tags_and_padding_change_no_sample(load, xing, before, after):
    plain = encode("mp3", "libmp3lame", starts=(0, 1), write_xing=xing, id3v2_version="0")
    samples, rest = np.split(load(before + plain + after).samples, [len(load(plain).samples)])
    np.testing.assert_array_equal(samples, load(plain).samples)
    assert len(rest) < 1152  # the last frame's padding


def test_a_picture_between_joined_files_is_not_sound(load):
    plain = encode("mp3", "libmp3lame", id3v2_version="0")
    assert found_at(load(plain + id3(NOISE) + plain), after=0.5)[0] == pytest.approx(1.05, abs=0.05)


def test_tags_need_not_be_utf_8(load):
    data = encode("matroska", "flac")
    assert b"Lavf" in data and load(data.replace(b"Lavf", b"\xe9t\xe9 ")).duration == 1


STATED = [
    ("mp4", "aac", {}), ("mp4", "aac", {"movflags": "frag_keyframe+empty_moov"}), ("webm", "libopus", {}),
    ("avi", "mp2", {}), ("flv", "libmp3lame", {}), ("mp3", "libmp3lame", {}), ("ogg", "libopus", {}),
]  # fmt: skip


@pytest.mark.parametrize(("format", "codec", "options"), [*STATED, ("asf", "libmp3lame", {})])
def test_a_file_that_was_cut_short_is_refused(load, format, codec, options):
    data = encode(format, codec, starts=range(3), **options)
    with pytest.raises(InputError, match="a: is truncated"):
        load(data[: len(data) * 4 // 5])


@pytest.mark.parametrize(
    ("format", "codec", "options"),
    [*STATED, ("webm", "libopus", {"live": "1", "cluster_time_limit": "500"}), ("adts", "aac", {}),
     ("mp3", "libmp3lame", {"write_xing": "0"}), ("mpegts", "aac", {})],
)  # fmt: skip
def test_a_file_with_a_hole_is_refused(load, format, codec, options):
    data = bytearray(encode(format, codec, starts=range(3), **options))
    assert load(data).duration == pytest.approx(3, abs=0.06)
    data[len(data) // 2 : len(data) * 3 // 4] = bytes(len(data) * 3 // 4 - len(data) // 2)
    with pytest.raises(InputError, match="a: is truncated or corrupt"):
        load(data)


@pytest.mark.parametrize(("format", "codec"), [("ipod", "aac"), ("flv", "aac"), ("asf", "libmp3lame")])
def test_containers_joined_with_cat_are_not_taken_for_the_first(load, format, codec):
    with pytest.raises(InputError, match="a: is several files"):
        load(2 * encode(format, codec))


def test_amr_with_silence_frames_is_not_called_corrupt(load):
    speech, silence = b"\x3c" + bytes(31), b"\x44" + bytes(5)
    data = b"#!AMR\n" + 5 * speech + silence + 5 * speech
    if int(av.__version__.split(".")[0]) >= 19:
        assert load(data).duration == pytest.approx(11 * 0.02)
    else:
        with pytest.raises(InputError, match=r"is AMR-NB .* with silence frames \(DTX\).*: convert it"):
            load(data)


def test_the_sound_track_with_the_speech_is_found_or_else_they_are_named(load):
    speech = sweep(16000) * np.linspace(0, 1, 16000) ** 2
    hiss = np.random.default_rng(0).normal(0, 0.01, 16000)

    def read(*tracks):
        return load(encode("matroska", "pcm_f32le", 16000, video="mpeg4", tracks=tracks)).samples

    for tracks in [(hiss, speech), (0 * hiss, hiss, speech), (speech, speech / 2 + hiss)]:
        np.testing.assert_allclose(read(*tracks), speech, atol=1e-6)
    with pytest.raises(InputError, match=r"its sound tracks 0, 2 differ: .* -map 0:a:2"):
        read(speech, hiss, speech[::-1])
    with pytest.raises(InputError, match="has no sound track"):
        read()


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("list.ffconcat", "ffconcat version 1.0\nfile other.aac\n"),
        ("list.m3u8", "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nother.aac\n#EXT-X-ENDLIST\n"),
    ],
)
def test_a_playlist_is_not_followed(tmp_path, monkeypatch, name, text):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "other.aac").write_bytes(encode("adts", "aac"))
    (tmp_path / name).write_text(text.replace("other", str(tmp_path / "other")))
    with pytest.raises(InputError, match="is not audio"):
        read_audio(name)


def test_a_recording_is_told_by_its_suffix_or_its_content(tmp_path):
    video = encode("mpegts", "aac", video="mpeg2video")
    files = {"a.ts": video, "b": video, "broken.WAV": b"", "c.ts": b"let x = 1;\n" * 99, "d.bin": NOISE}
    files |= {"e.doc": b"FORMAT of caffeine data", "cut.divx": encode("avi", "mp2")[:-999]}
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    assert [name for name in files if is_recording(tmp_path / name)] == [
        "a.ts",
        "b",
        "broken.WAV",
        "cut.divx",
    ]


def test_damage_gives_sound_or_one_message(load, tmp_path, capfd):
    rng = np.random.default_rng(0)
    for format, codec in [("mp4", "aac"), ("webm", "libopus"), ("mpegts", "mp2"), ("flv", "aac")]:
        whole = np.frombuffer(encode(format, codec), np.uint8)
        for _ in range(30):
            data = whole.copy()
            data[rng.integers(-900, 900, 6)] = rng.integers(0, 256, 6)
            try:
                assert np.isfinite(load(data.tobytes()).samples).all()
            except InputError as error:
                assert f"{tmp_path / 'a'}: " in str(error)
    assert capfd.readouterr().err == ""


def test_every_stream_of_a_chained_ogg_is_read_whatever_its_rate_and_channels(tmp_path):
    with (tmp_path / "a.ogg").open("wb") as file:
        for rate, channels, subtype in [(16000, 1, "VORBIS"), (48000, 2, "OPUS"), (16000, 1, "VORBIS")]:
            soundfile.write(
                link := io.BytesIO(), np.tile(sweep(rate), (channels, 1)).T, rate, subtype, format="OGG"
            )
            file.write(link.getvalue())
    with open_reader(tmp_path / "a.ogg") as reader:
        assert (reader.rate, reader.channels) == (48000, 2)
    assert read_audio(tmp_path / "a.ogg").duration == pytest.approx(3, abs=0.001)
    for start in range(3):
        part = read_audio(tmp_path / "a.ogg", start, start + 1)
        assert found_at(part) == (pytest.approx(0, abs=0.001), pytest.approx(1, abs=0.1))


def test_pyav_is_never_imported_and_no_process_is_started_for_flac(tmp_path):
    soundfile.write(tmp_path / "a.flac", sweep(8000), 8000)
    (tmp_path / "a.m4a").write_bytes(encode("ipod", "aac"))
    code = """if True:
        import sys
        from linwave.io.audio.files import read_audio
        read_audio("a.flac")
        assert "linwave.io.audio.worker" not in sys.modules
        read_audio("a.m4a")
        assert "av" not in sys.modules
    """
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
