"""Tables, ids and archives of audio, held against Kaldi's own programs."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import linwave
from linwave.data.datadir import read_data_dir
from linwave.data.speech import SpeechSet
from linwave.io.audio.files import read_audio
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
        *("ark,p:cat in.ark; false |", "ark:cat in.ark; false |"),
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
