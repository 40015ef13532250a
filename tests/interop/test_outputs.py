"""The commands for Kaldi and HTK replace no input, and no file of the user's."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import linwave
from linwave.io.htk.parameters import Kind, Parameters, read_htk, write_htk
from linwave.util.outputs import RECORD
from tests.files import contents


@pytest.fixture(autouse=True)
def _files(toy_corpus, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, recording in zip(("a.wav", "b.wav"), sorted((toy_corpus / "test/wav").iterdir()), strict=False):
        shutil.copy(recording, name)
    Path("w.scp").write_text("a a.wav\n")
    Path("spk2utt").write_text("s a\n")
    Path("conf").write_text("--dither=0\n")
    Path("link").symlink_to("w.scp")
    linwave.compute_feats("mfcc", "scp:w.scp", "ark,scp:f.ark,f.scp", jobs=1)
    linwave.compute_feats("mfcc", "scp:w.scp", htk_out="htk", jobs=1)


@pytest.mark.parametrize(
    "run",
    [
        lambda: linwave.compute_feats("mfcc", "scp:w.scp", "ark,scp:x.ark,w.scp"),
        lambda: linwave.compute_feats("mfcc", "scp:cat w.scp |", "ark:link"),
        lambda: linwave.compute_feats("mfcc", "scp:w.scp", "ark:a.wav"),
        lambda: linwave.compute_feats("mfcc", "scp:w.scp", "ark:conf", config="conf"),
        lambda: linwave.compute_feats("mfcc", "scp:w.scp", "ark:x.ark", {"write-utt2dur": "ark:w.scp"}),
        lambda: linwave.copy_feats("ark:f.ark", "ark,t:./f.ark"),
        lambda: linwave.copy_feats("scp,p:f.scp", "ark:f.ark"),
        lambda: linwave.copy_feats("scp:f.scp", "ark,scp:x.ark,f.scp"),
        lambda: linwave.copy_feats("f.ark:2", "f.ark"),
        lambda: linwave.copy_feats("htk", "ark:htk/a.htk", htk_in=True),
        lambda: linwave.copy_feats("htk", htk_in=True, htk_out="htk", compress=True),
        lambda: linwave.compute_cmvn_stats("scp:f.scp", "f.ark"),
        lambda: linwave.compute_cmvn_stats("ark:f.ark", "ark:spk2utt", spk2utt="ark:spk2utt"),
    ],
)
def test_an_input_is_never_replaced(run):
    before = contents()
    with pytest.raises(linwave.InputError, match="is an input"):
        run()
    assert contents() == before


def test_htk_files_are_replaced_only_if_they_are_ours_and_of_the_same_audio():
    linwave.compute_feats("fbank", "scp:w.scp", htk_out="htk")
    Path("htk", RECORD).unlink()  # as an earlier release left it
    linwave.compute_feats("plp", "scp:w.scp", htk_out="htk")
    assert read_htk("htk/a.htk").frames.shape[1] == 13

    write_htk("mine/a.htk", Parameters(np.ones((3, 2)), Kind.parse("MFCC_E")))
    Path("other.scp").write_text("a b.wav\n")
    before = contents()
    with pytest.raises(linwave.InputError, match=r"was made from .*a\.wav"):
        linwave.compute_feats("plp", "scp:other.scp", htk_out="htk")
    with pytest.raises(linwave.InputError, match="was not written by"):
        linwave.copy_feats("ark:f.ark", htk_out="mine")
    assert contents() == before
