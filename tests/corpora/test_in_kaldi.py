"""The data directories that a corpus gets work in Kaldi, whatever its audio is stored as."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile

from linwave.corpora.layout import write_sets
from linwave.data.datadir import read_data_dir, read_wav_scp
from linwave.data.utterance import Utterance
from linwave.io.kaldi.wav_entries import format_entry

SAMPLES = np.random.default_rng(0).integers(-9000, 9000, 4000, np.int16)
# TIMIT's SPHERE files are named .WAV.
FILES = {
    "SI1.WAV": ("NIST", "PCM_16"),
    "it's $(touch ran) | \u00e9.flac": ("FLAC", "PCM_16"),
    "float.wav": ("WAV", "FLOAT"),
    "plain one.wav": ("WAV", "PCM_16"),
}


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, (container, subtype) in FILES.items():
        soundfile.write(
            name, SAMPLES / 32768 if subtype == "FLOAT" else SAMPLES, 16000, subtype, format=container
        )
    utterances = [Utterance(f"s-{n}", "s", str(tmp_path / name), ("a",)) for n, name in enumerate(FILES)]
    write_sets(tmp_path, {"train": utterances})
    return Path("train")


def test_kaldi_reads_the_samples_that_we_read(data, program):
    program("sox")
    subprocess.run([program("wav-copy"), f"scp:{data}/wav.scp", "ark,scp:wav.ark,theirs.scp"], check=True)
    utterances = (*read_wav_scp("theirs.scp"), *read_data_dir(data).utterances)
    assert len(utterances) == 2 * len(FILES)
    for utterance in utterances:
        np.testing.assert_allclose(utterance.load().samples * 32768, SAMPLES, atol=1)  # sox may dither floats
    assert not Path("ran").exists()


def test_we_read_the_files_themselves(data, tmp_path, monkeypatch):
    monkeypatch.setenv("LINWAVE_NO_PIPES", "1")
    assert [u.source for u in read_data_dir(data).utterances] == [str(tmp_path / name) for name in FILES]


def test_shortened_sphere_goes_to_sph2pipe(tmp_path):
    (tmp_path / "a.sph").write_bytes(b"NIST_1A\n   1024\nsample_coding -s26 pcm,embedded-shorten-v2.00\n")
    assert format_entry(f"{tmp_path}/a.sph") == f"sph2pipe -f wav -p {tmp_path}/a.sph |"


@pytest.mark.parametrize(
    ("entry", "file"),
    [
        ("/kaldi/tools/sph2pipe_v2.5/sph2pipe -f wav /a.sph |", "/a.sph"),
        ("flac -c -d -s /a.flac |", "/a.flac"),
        ("sph2pipe -f wav -p -c 2 /a.sph |", None),
        ("flac -c -d -s $HOME/a.flac |", None),
        ("sox -t sph /a.sph -t wav -e signed -b 16 - speed 0.9 |", None),
    ],
)
def test_only_a_plain_conversion_stands_for_its_file(tmp_path, monkeypatch, entry, file):
    monkeypatch.setenv("LINWAVE_ALLOW_COMMANDS", "1")
    (tmp_path / "wav.scp").write_text(f"a {entry}\n")
    assert read_wav_scp(tmp_path / "wav.scp")[0].source == (file or entry)


@pytest.mark.kaldi_scripts
def test_kaldis_scripts_take_the_directory(data, kaldi_scripts):
    for name in ("steps", "utils"):
        Path(name).symlink_to(kaldi_scripts / name)
    Path("path.sh").write_text("export PATH=$PWD/utils:$PATH LC_ALL=C\n")
    Path("mfcc.conf").touch()
    subprocess.run(["steps/make_mfcc.sh", "--nj", "1", "--mfcc-config", "mfcc.conf", data], check=True)
    subprocess.run(["utils/validate_data_dir.sh", data], check=True)
