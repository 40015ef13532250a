import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import kaldi_native_fbank as knf
import numpy as np
import pytest

from linwave import compute_cmvn_stats, compute_feats, features
from linwave.frontends import registry
from linwave.frontends.mfcc import Mfcc
from linwave.io.audio.files import read_audio
from linwave.io.kaldi.tables import read_table, write_table
from linwave.io.kaldi.transcripts import read_transcripts
from linwave.util.errors import InputError

SCRIPT = Path(__file__).parents[2] / "steps/make_feats.sh"
# Like Kaldi's run.pl, it joins its arguments and hands them to a shell.
RUNNER = """#!/bin/bash
for n in $(seq "${3#JOB=1:}"); do line="${*:5} >$4 2>&1"; bash -c "${line//JOB/$n}" || exit; done
"""


def make_feats(*arguments):
    path = f"{os.environ['PATH']}:{Path(sys.executable).parent}"
    command = [SCRIPT, *arguments]
    return subprocess.run(
        command, capture_output=True, text=True, env=os.environ | {"PATH": path}, check=False
    )


def configured(here, name, text, source):
    (here / "conf").write_text(text)
    compute_feats(name, source, "ark:x.ark", config="conf", jobs=1)
    return dict(read_table("ark:x.ark"))


@pytest.mark.parametrize(
    ("name", "line", "expected"),
    [
        ("mfcc", "--snip-edges=false", "mfcc_centred"),
        ("fbank", "", "fbank"),
        ("plp", '--vtln-warp="1.0"', "plp"),
    ],
)
def test_a_configuration_gives_kaldis_features(outside_data, here, name, line, expected):
    folder = outside_data / "kaldi_features"
    ours = configured(here, name, f"--dither=0  # none\n{line}\n", f"scp:{folder}/wav.scp")
    for key, theirs in read_table(f"ark:{folder}/{expected}.ark"):
        np.testing.assert_allclose(ours[key], theirs, atol=0.002)


@pytest.mark.parametrize("snip", [True, False])
def test_another_shift_and_window_are_framed_as_by_kaldis_code(toy_corpus, here, snip):
    text = f"--dither=0\n--frame_shift=7.5\n--frame-length=20\n--htk-compat\n--snip-edges={snip}"
    key, ours = configured(here, "mfcc", text, toy_corpus / "test").popitem()
    options = knf.MfccOptions()
    frames, options.htk_compat = options.frame_opts, True
    frames.samp_freq, frames.dither, frames.snip_edges = 8000, 0, snip
    frames.frame_shift_ms, frames.frame_length_ms = 7.5, 20
    theirs = knf.OnlineMfcc(options)
    theirs.accept_waveform(8000, read_audio(toy_corpus / f"test/wav/{key}.wav").samples * 32768)
    theirs.input_finished()
    # Each FFT rounds in its own way: compute-mfcc-feats itself is 2e-4 from the library here.
    np.testing.assert_allclose(ours, [theirs.get_frame(t) for t in range(theirs.num_frames_ready)], atol=2e-4)


def test_one_configuration_serves_any_front_end(toy_corpus, here):
    text = "--use-energy=false\n--sample-frequency=16000\n--subtract-mean=true\n--allow-upsample=true\n"
    mfcc, dct = (configured(here, name, text, toy_corpus / "test") for name in ("mfcc", "dct"))
    assert [m.shape for m in dct.values()] == [(len(m), 160) for m in mfcc.values()]
    assert max(np.abs(m.mean(axis=0)).max() for m in mfcc.values()) < 1e-4


@pytest.mark.parametrize(
    "line",
    [
        "--frame-shift=5",
        "--vtln-warp=1.1",
        "--num-cepz=3",
        "--snip-edges=maybe",
        "--num-ceps=40",
        "--use-energy",
    ],
)
def test_what_we_cannot_follow_is_refused(toy_corpus, here, line):
    with pytest.raises(InputError, match=f"^conf: .*{line[2:].partition('=')[0]}"):
        configured(here, "dct", line, toy_corpus / "test")


@pytest.mark.parametrize("name", sorted(registry.FRONT_ENDS.keys() - {"mfcc", "fbank", "plp", "pretrained"}))
def test_a_networks_configuration_is_refused_with_the_way_to_have_it_denoised(toy_corpus, here, name):
    with pytest.raises(InputError, match=r"^conf: .*num-(mel-bins|ceps).*--denoise=true"):
        configured(here, name, "--num-mel-bins=40\n--num-ceps=40\n--high-freq=-400\n", toy_corpus / "test")
    with pytest.raises(InputError, match=f"^conf: TARGETKIND is FBANK, not {name}.*--denoise=true"):
        configured(here, name, "TARGETKIND = FBANK\nTARGETRATE = 100000\n", toy_corpus / "test")
    assert not (here / "x.ark").exists()


def test_make_feats_drops_no_setting(toy_corpus, here):
    data = shutil.copytree(toy_corpus / "test", here / "test")
    (here / "bands").write_text("--num-mel-bins=30\n")
    (here / "durations").write_text("--write-utt2dur=ark,t:mine\n")
    assert "second configuration" in make_feats("--config=bands", "--plp-config=bands", data).stderr
    assert "remove --write-utt2dur" in make_feats("--nj=1", "--config=durations", data).stderr
    assert make_feats("--nj=1", "--fbank-config=bands", data).returncode == 0
    assert {matrix.shape[1] for _, matrix in read_table(f"scp:{data}/feats.scp")} == {30}


def test_cmvn_statistics_are_kaldis(outside_data, here):
    folder = outside_data / "kaldi_features"
    theirs, feats = dict(read_table(f"ark:{folder}/cmvn.ark")), f"scp:{folder}/mfcc.scp"
    first, *others = theirs
    (here / "spk2utt").write_text(f"one {first}\nrest {' '.join(others)}\n")
    by_speaker = {"one": theirs[first], "rest": sum(theirs[key] for key in others)}
    for spk2utt, expected in ((None, theirs), ("ark:spk2utt", by_speaker)):
        compute_cmvn_stats(feats, "ark:x.ark", spk2utt=spk2utt)
        ours = dict(read_table("ark:x.ark"))
        assert list(ours) == list(expected) and {m.dtype for m in ours.values()} == {np.dtype(float)}
        np.testing.assert_allclose(list(ours.values()), list(expected.values()), rtol=1e-6)
    compute_cmvn_stats(feats, "global")
    (here / "x.scp").write_text("all global\n")
    np.testing.assert_allclose(dict(read_table("scp:x.scp"))["all"], sum(theirs.values()), rtol=1e-6)


@pytest.mark.parametrize(("second", "message"), [([[1.0]], "has 1 columns"), ([[np.nan, 0]], "has NaN")])
def test_cmvn_refuses_features_that_would_spoil_it(here, second, message):
    write_table("ark:x.ark", [("a", np.ones((2, 2))), ("b", np.array(second))])
    with pytest.raises(InputError, match=f'"b" {message}'):
        compute_cmvn_stats("ark:x.ark", "ark:y.ark")


def test_make_feats_leaves_what_make_mfcc_leaves(outside_data, here):
    folder, data = outside_data / "kaldi_features", here / "my $(touch ran), data"
    data.mkdir()
    (data / "wav.scp").write_text((folder / "wav.scp").read_text().replace(" ", f" {folder}/"))
    (data / "feats.scp").write_text("old")
    (here / "conf").mkdir()
    (here / "conf/mfcc.conf").write_text("--dither=0\n")
    assert make_feats("--type", "mfcc", "--nj", "1", data.name).returncode == 0
    theirs = dict(read_table(f"ark:{folder}/mfcc_cm.ark"))
    for key, ours in read_table(f"scp:{data}/feats.scp"):
        assert np.abs(ours - theirs[key]).mean() < 0.001
    assert read_transcripts(data / "utt2num_frames") == {key: (str(len(m)),) for key, m in theirs.items()}
    assert read_transcripts(data / "utt2dur")["fcaw-an406-fcaw-b"] == ("4",)
    texts = [(data / name).read_text() for name in ("frame_shift", ".backup/feats.scp", "conf/mfcc.conf")]
    assert texts == ["0.01\n", "old", "--dither=0\n"]
    assert [path.suffix for path in (data / "data").iterdir()] == [".ark"]
    assert not (here / "ran").exists()


def test_make_feats_through_a_runner_names_a_bad_file_and_does_the_rest(toy_corpus, here):
    data = shutil.copytree(toy_corpus / "test", here / "$(touch ran)")
    (data / "wav.scp").write_text((data / "wav.scp").read_text().replace("-03.wav", "-gone.wav"))
    (here / "queue").write_text(RUNNER)
    (here / "queue").chmod(0o755)
    options = "--nj", "2", "--cmd", "./queue --mem 2G", "--write-utt2dur", "false"
    assert "special characters" in make_feats(*options, data, "log", "feats").stderr
    data = data.rename(here / "test")
    result = make_feats(*options, data, "log", "$(touch ran)")
    assert result.returncode == 1 and "-gone.wav" in result.stderr and "1 of 8" in result.stderr
    assert len(dict(read_table(f"scp:{data}/feats.scp"))) == 7
    assert not (data / "utt2dur").exists() and not (here / "ran").exists()

    before = (data / "feats.scp").read_text()
    result = make_feats("--type", "pncc", "--denoise", "true", "--nj", "2", data)
    assert result.returncode == 1 and len(result.stderr.splitlines()) == 1 and "no --denoise" in result.stderr
    assert (data / "feats.scp").read_text() == before


@dataclass(frozen=True, kw_only=True)
class Named(Mfcc):
    model: str = "a"

    def __call__(self, samples, rate):
        return super().__call__(samples, rate)[:, : len(self.model)]


def test_a_model_that_is_not_ours_goes_to_the_front_ends_own_option(here, toy_corpus, monkeypatch):
    monkeypatch.setattr(registry, "_class_of", lambda name: Named)
    compute_feats("named", toy_corpus / "test", "ark:x.ark", model=Path("org/abc"))
    assert {matrix.shape[1] for _, matrix in read_table("ark:x.ark")} == {len("org/abc")}
    assert features("named", np.ones(800), rate=8000, model="org/a").shape == (10, len("org/a"))
