"""Tables, ids and archives of audio, held against Kaldi's own programs."""

import os
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import linwave
from linwave.cli.main import app
from linwave.data.datadir import read_data_dir
from linwave.data.speech import SpeechSet
from linwave.io.audio.files import Audio, read_audio, write_wav, write_wav_blocks
from linwave.io.kaldi.tables import read_table, write_table
from tests import toy

SCRIPT = Path(__file__).parents[2] / "steps/make_feats.sh"
CONFIG = "--dither=0\n--sample-frequency=8000\n"
# Two forms of one accent, a no-break space, a soft hyphen, Latin-1, and GBK.
IDS = sorted(
    [*(id.encode() for id in ("\u00e9", "e\u0301", "a\u00a0b", "c\u00add")), b"caf\xe9", b"\xd6\xd0"]
)


@pytest.fixture(autouse=True)
def kaldi(program, tmp_path, monkeypatch):
    """Run a program of Kaldi's, in a directory that holds conf/mfcc.conf."""
    monkeypatch.chdir(tmp_path)
    Path("conf").mkdir()
    Path("conf/mfcc.conf").write_text(CONFIG)

    def run(name, *arguments, check=True):
        return subprocess.run([program(name), *map(str, arguments)], capture_output=True, check=check)

    return run


@pytest.fixture
def packed(kaldi, toy_corpus):
    """The toy test set, with its audio in the archive that wav-copy makes."""
    data = shutil.copytree(toy_corpus / "test", Path("packed"), ignore=shutil.ignore_patterns("wav*"))
    kaldi("wav-copy", f"scp:{toy_corpus}/test/wav.scp", "ark,scp:wav.ark,packed/wav.scp")
    return data


def make_feats(*arguments):
    done = subprocess.run([SCRIPT, *arguments], capture_output=True, check=False)
    assert done.returncode == 0, done.stderr


def command(*arguments):
    """Run a command of ours, and return its standard output."""
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout_bytes


def write_recordings(**rates):
    """Write the data directory `data`, with half a second of noise for each id."""
    for seed, (id, rate) in enumerate(rates.items()):
        write_wav(f"data/{id}.wav", Audio(np.random.default_rng(seed).uniform(-0.3, 0.3, rate // 2), rate))
    Path("data/wav.scp").write_text("".join(f"{id} data/{id}.wav\n" for id in rates))


def assert_same_features(ours, theirs):
    ours, theirs = list(read_table(ours)), list(read_table(theirs))
    assert [key for key, _ in ours] == [key for key, _ in theirs] != []
    for (_, mine), (_, other) in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(mine, other, atol=0.01)


def keys(path):
    return [line.split()[0] for line in Path(path).read_bytes().splitlines()]


@pytest.mark.parametrize("options", ["t,b", "b,t", "p", "t,p,f"])
def test_options_in_writing_mean_what_they_do_to_kaldi(kaldi, options):
    write_table("ark:in.ark", [("a", np.eye(2, dtype=np.float32))])
    kaldi("copy-feats", "ark:in.ark", f"ark,{options}:theirs")
    linwave.copy_feats("ark:in.ark", f"ark,{options}:ours")
    assert Path("ours").read_bytes() == Path("theirs").read_bytes()


@pytest.mark.parametrize(
    "source",
    [
        *("ark,t,b:in.ark", "ark:in.ark:25", "ark,p:gone", "scp,p:in.scp", "scp,p,np:in.scp"),
        *("ark,p:cut.ark", "ark:cut.ark", "ark,p,np:cut.ark", "ark,np,p:cut.ark", "ark,p:junk.ark"),
        *("ark,p:cat in.ark; false |", "ark:cat in.ark; false |", "ark:true |", "scp:/dev/null"),
    ],
)
def test_options_in_reading_mean_what_they_do_to_kaldi(kaldi, source):
    write_table("ark:in.ark", [(key, np.ones((1, 2), np.float32)) for key in "ab"])
    Path("cut.ark").write_bytes(Path("in.ark").read_bytes()[:40])
    Path("junk.ark").write_bytes(Path("in.ark").read_bytes()[:25] + b"\x01\xff\xfe")
    Path("in.scp").write_text("a in.ark:2\nz gone:3\nb in.ark:27\n")
    if kaldi("copy-feats", source, "ark:theirs", check=False).returncode:
        with pytest.raises(linwave.InputError):
            linwave.copy_feats(source, "ark:ours")
    else:
        linwave.copy_feats(source, "ark:ours")
        assert Path("ours").read_bytes() == Path("theirs").read_bytes()


@pytest.mark.parametrize(
    "source", ["scp:packed/wav.scp", "ark:wav.ark", "ark:cat wav.ark |", "ark:gzip <wav.ark |"]
)
def test_features_of_archived_audio_are_kaldis(kaldi, packed, source):
    kaldi("compute-mfcc-feats", "--config=conf/mfcc.conf", "ark:wav.ark", "ark:theirs")
    linwave.compute_feats("mfcc", source, "ark:ours", config="conf/mfcc.conf", jobs=2)
    assert_same_features("ark:ours", "ark:theirs")


def test_segments_of_archived_audio_are_those_of_extract_segments(kaldi, packed):
    first, *_, last = (key.decode() for key in keys("packed/wav.scp"))
    for name in ("utt2spk", "spk2utt"):
        (packed / name).unlink()
    (packed / "segments").write_text(f"a {first} 0.1 0.5\nb {last} 0.25 -1\n")
    kaldi("extract-segments", "scp:packed/wav.scp", "packed/segments", "ark:cut.ark")
    kaldi("compute-mfcc-feats", "--config=conf/mfcc.conf", "ark:cut.ark", "ark:theirs")
    make_feats("--nj", "1", "--compress", "false", packed)
    assert_same_features("scp:packed/feats.scp", "ark:theirs")
    with Path("cut.ark").open("rb") as archive:
        toy.linwave(
            "compute-feats", "--type=mfcc", "--config=conf/mfcc.conf", "ark:-", "ark:ours", stdin=archive
        )
    assert_same_features("ark:ours", "ark:theirs")


def test_commands_give_the_same_from_an_archive(packed, toy_corpus, toy_model):
    plain = toy_corpus / "test"
    assert linwave.validate_data_dir(packed).seconds == linwave.validate_data_dir(plain).seconds
    expected = {each.id: each.words for each in linwave.transcribe(toy_model, plain)}
    for source in (packed, "ark:wav.ark"):
        assert {each.id: each.words for each in linwave.transcribe(toy_model, source)} == expected
    linwave.enhance_files(toy_model, plain, "plain")
    linwave.enhance_files(toy_model, "ark:cat wav.ark |", "piped")
    for one, other in zip(read_data_dir("plain").utterances, read_data_dir("piped").utterances, strict=True):
        np.testing.assert_array_equal(one.load().samples, other.load().samples)


def test_a_changed_archive_changes_the_key_of_its_set(packed):
    before = SpeechSet.read(packed).key
    os.utime("wav.ark", (0, 0))
    assert SpeechSet.read(packed).key != before


def test_damage_in_an_archive_of_audio_is_named(packed):
    with pytest.raises(linwave.InputError, match=r"^wav.ark:9: no WAV file"):
        read_audio("wav.ark:9")
    Path("wav.ark").write_bytes(Path("wav.ark").read_bytes()[:-100])
    for source in ("wav.ark", "cat wav.ark |"):
        with pytest.raises(linwave.InputError, match="1 of 8 inputs failed"):
            linwave.compute_feats("mfcc", f"ark:{source}", "ark:ours")
        assert linwave.compute_feats("mfcc", f"ark,p:{source}", "ark:ours") == 7
    with pytest.raises(linwave.InputError, match="is not a WAV file"):
        linwave.compute_feats("mfcc", "ark:ours", "ark:again")


@pytest.fixture
def odd(toy_corpus):
    """A data directory whose ids only Kaldi tells apart, and whose transcripts are of no use."""
    data, files = Path("odd"), sorted((toy_corpus / "test/wav").iterdir())
    data.mkdir()
    (data / "wav.scp").write_bytes(
        b"".join(id + b" " + bytes(f) + b"\n" for id, f in zip(IDS, files, strict=False))
    )
    for name in ("utt2spk", "spk2utt"):
        (data / name).write_bytes(b"".join(id + b" " + id + b"\n" for id in IDS))
    (data / "text").write_bytes(b"another \xd6\xd0\xce\xc4\nanother again\n")
    return data


def test_make_feats_keeps_ids_byte_for_byte_and_reads_no_text(kaldi, odd):
    make_feats("--nj", "2", "--compress", "false", odd)
    assert keys("odd/feats.scp") == keys("odd/utt2num_frames") == keys("odd/utt2dur") == IDS
    kaldi("compute-mfcc-feats", "--config=conf/mfcc.conf", "scp:odd/wav.scp", "ark:theirs")
    kaldi("copy-feats", "scp:odd/feats.scp", "ark:ours")
    assert_same_features("ark:ours", "ark:theirs")


def test_every_table_keeps_ids_byte_for_byte(odd):
    linwave.compute_feats("mfcc", "scp:odd/wav.scp", "ark,scp:a.ark,a.scp")
    linwave.copy_feats("ark:a.ark", "ark,scp:b.ark,b.scp")
    linwave.compute_cmvn_stats("scp:b.scp", "ark,scp:c.ark,c.scp", spk2utt="ark:odd/spk2utt")
    assert keys("a.scp") == keys("b.scp") == keys("c.scp") == IDS


@pytest.mark.kaldi_scripts
def test_make_feats_leaves_the_same_tables_as_make_mfcc(kaldi_scripts, odd):
    for name in ("steps", "utils"):
        Path(name).symlink_to(kaldi_scripts / name)
    Path("path.sh").write_text("export PATH=$PWD/utils:$PATH LC_ALL=C\n")
    (odd / "text").unlink()
    shutil.copytree(odd, "theirs")
    subprocess.run(["steps/make_mfcc.sh", "--nj", "2", "theirs"], check=True)
    make_feats("--nj", "2", "--cmd", "run.pl", odd)
    for name in ("utt2num_frames", "utt2dur"):
        assert (odd / name).read_bytes().split() == Path("theirs", name).read_bytes().split()
    subprocess.run(["utils/validate_data_dir.sh", "--no-text", odd], check=True)


@pytest.mark.parametrize(
    ("name", "options", "rates"),
    [
        ("mfcc", "--allow-downsample=true", (22050, 16000)),
        ("mfcc", "--sample-frequency=11025 --allow-downsample --allow-upsample", (48000, 8000)),
        ("mfcc", "--frame-length=20 --frame_shift=12.5 --subtract-mean --verbose=2", (16000, 16000)),
        ("mfcc", "--config=more.conf --num-ceps=10", (16000, 16000)),
        ("fbank", "--use-power=false --use-energy --htk-compat --raw-energy=f", (16000, 16000)),
        ("plp", "--cepstral-scale=10 --snip-edges=false --window-type=sine", (16000, 16000)),
    ],
)
def test_the_command_line_overrides_a_configuration_as_in_kaldi(kaldi, name, options, rates):
    write_recordings(a=rates[0], b=rates[1])
    Path("first.conf").write_text("--dither=0\n--num-mel-bins=20\n--frame-length=30\n")
    Path("more.conf").write_text("--num-mel-bins=15\n--num-ceps=12\n")
    given = ["--config=first.conf", *options.split(), "scp:data/wav.scp"]
    kaldi(f"compute-{name}-feats", "--write-utt2dur=ark,t:their.dur", *given, "ark:theirs")
    command("compute-feats", f"--type={name}", "--write-utt2dur=ark,t:our.dur", *given, "ark:ours")
    assert_same_features("ark:ours", "ark:theirs")
    np.testing.assert_allclose(*(np.loadtxt(f"{s}.dur", usecols=1) for s in ("our", "their")), atol=1e-4)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ("", '"b": is at 8000 Hz, and those before it at 16000'),
        ("--sample-frequency=11025", '"a": is at 16000 Hz, .* --allow-downsample'),
        ("--sample-frequency=44100\n--allow-downsample", '"a": is at 16000 Hz, .* --allow-upsample'),
    ],
)
def test_another_rate_is_refused_unless_it_is_allowed(config, message):
    write_recordings(a=16000, b=8000)
    Path("rate.conf").write_text(config)
    with pytest.raises(linwave.InputError, match=message):
        linwave.compute_feats("mfcc", "data", "ark:ours", config="rate.conf")
    assert not Path("ours").exists()
    assert linwave.compute_feats("mfcc", "data", "ark:ours", {"sample-frequency": 8000}) == 2


def test_make_feats_refuses_two_rates_that_fall_to_two_jobs():
    write_recordings(a=16000, b=8000)
    done = subprocess.run(
        [SCRIPT, "--config=/dev/null", "--nj=2", "data"], capture_output=True, text=True, check=False
    )
    toy.assert_refused(done, '"b": is at 8000 Hz')
    assert not Path("data/feats.scp").exists() and not list(Path("data/data").iterdir())


@pytest.mark.parametrize("options", [[], ["--channel=0"], ["--channel=2"]])
def test_one_channel_is_taken_as_in_kaldi(kaldi, options):
    write_wav_blocks("a.wav", [np.random.default_rng(0).uniform(-0.3, 0.3, 3 * 2000)], 8000, 3)
    Path("wav.scp").write_text("a a.wav\n")
    given = ["--config=conf/mfcc.conf", *options, "scp:wav.scp"]
    kaldi("compute-mfcc-feats", *given, "ark:theirs")
    command("compute-feats", "--type=mfcc", *given, "ark:ours")
    assert_same_features("ark:ours", "ark:theirs")


def test_make_feats_changes_no_other_sets_features_and_loses_no_table():
    write_recordings(a=8000, b=8000)
    for name, id in (("clean", "a"), ("noisy", "b")):
        Path(name, "test").mkdir(parents=True)
        Path(name, "test/wav.scp").write_text(f"u true; cat data/{id}.wav |\n")
        Path(name, "test/cmvn.scp").write_text("old")
        Path(name, "test/utt2dur").write_text("mine")
        make_feats("--nj=1", "--compress=false", f"{name}/test", "log", "mfcc")
    linwave.compute_feats("mfcc", "data", "ark:both", config="conf/mfcc.conf")
    (_, clean), (_, noisy) = read_table("ark:both")
    np.testing.assert_array_equal(dict(read_table("scp:clean/test/feats.scp"))["u"], clean)
    np.testing.assert_array_equal(dict(read_table("scp:noisy/test/feats.scp"))["u"], noisy)
    assert {p.name: p.read_text() for p in Path("clean/test/.backup").iterdir()} == {
        "cmvn.scp": "old",
        "utt2dur": "mine",
    }
    assert not Path("clean/test/cmvn.scp").exists()


@pytest.mark.parametrize(
    "line",
    [
        "copy-feats ark:in.ark ark,t:",
        "copy-feats ark:in.ark ark,scp:out.ark,",
        "copy-feats --write-num-frames=ark,t:- ark:in.ark ark:/dev/null",
        "copy-feats --write-num-frames=ark:- ark:in.ark ark:/dev/null",
        "copy-feats --compress=true --compression-method=3 ark:in.ark ark:-",
        "copy-feats one.mat -",
        "copy-feats --binary=false one.mat '| cat >piped'",
        "copy-feats --binary=false 'cat one.mat |' ''",
        "copy-feats --binary=false in.ark:2[1:2,0:1] -",
        "compute-cmvn-stats --binary=false ark:in.ark -",
        "compute-cmvn-stats ark:in.ark ark,t:",
        "compute-cmvn-stats --spk2utt=ark:spk2utt ark:in.ark ark:-",
    ],
)
def test_tables_and_single_matrices_are_written_as_by_kaldi(kaldi, line):
    write_table(
        "ark:in.ark",
        [(key, np.arange(27, dtype=np.float32).reshape(9, 3) * n) for n, key in enumerate("abc", 1)],
    )
    kaldi("compute-cmvn-stats", "ark:in.ark", "one.mat")
    Path("spk2utt").write_text("all a b c\nsome c gone\n")
    Path("piped").touch()
    expected = kaldi(*shlex.split(line)).stdout + Path("piped").read_bytes()
    Path("piped").write_bytes(b"")
    assert command(*shlex.split(line)) + Path("piped").read_bytes() == expected != b""


@pytest.mark.parametrize(
    "places", [("ark:in.ark", "out"), ("in.ark:2", "ark:out"), ("in.ark", "out"), ("ark:in.ark", "ark: out")]
)
def test_places_that_kaldi_refuses_are_refused(kaldi, places):
    write_table("ark:in.ark", [("a", np.eye(2, dtype=np.float32))])
    with pytest.raises(linwave.InputError):
        linwave.copy_feats(*places)
    assert not list(Path().glob("*out"))
    assert kaldi("copy-feats", *places, check=False).returncode
