"""How a speaker's other utterances, and a prior of one's own, reach --denoise."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import linwave
from linwave.data.conditions import Condition
from linwave.data.speech import SpeechSet, write_noisy_set
from linwave.io.kaldi.tables import read_table

SCRIPT = Path(__file__).parents[2] / "steps/make_feats.sh"
CONFIGS = {"kaldi": "--use-energy=false\n", "htk": "TARGETKIND = MFCC_0\nTARGETRATE = 100000\n"}


@pytest.fixture
def noisy(toy_corpus, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in CONFIGS.items():
        Path(name).write_text(text)
    return write_noisy_set(SpeechSet.read(toy_corpus / "test"), Condition("pink", 6), tmp_path, 1)


def denoise(source, config="kaldi", model=None, jobs=1, **options):
    options["denoise"] = True
    linwave.compute_feats("mfcc", source, "ark:out", options, config=config, model=model, jobs=jobs)
    return np.vstack([matrix for _, matrix in read_table("ark:out")])


@pytest.mark.parametrize("config", CONFIGS)
def test_speakers_come_from_a_data_directory_or_from_a_table(noisy, config):
    by_speaker, alone = denoise(noisy, config), denoise(f"scp:{noisy}/wav.scp", config)
    assert not np.allclose(by_speaker, alone, atol=1e-3)
    listed = denoise(f"scp:{noisy}/wav.scp", config, jobs=3, utt2spk=f"ark:{noisy}/utt2spk")
    np.testing.assert_array_equal(listed, by_speaker)


def test_a_speaker_who_falls_to_two_jobs_gets_the_same_features(noisy):
    data = shutil.copytree(noisy, "data", ignore=shutil.ignore_patterns("wav"))
    subprocess.run(
        [SCRIPT, "--denoise=true", "--config=kaldi", "--compress=false", "--nj=2", data], check=True
    )
    found = np.vstack([matrix for _, matrix in read_table("scp:data/feats.scp")])
    np.testing.assert_array_equal(found, denoise(noisy))


def test_a_table_that_lacks_a_speaker_or_would_be_replaced_is_refused(noisy):
    Path("few").write_text("".join((noisy / "utt2spk").read_text().splitlines(True)[1:]))
    with pytest.raises(linwave.InputError, match=r'few: gives "s20-00" no speaker'):
        denoise(noisy, utt2spk="ark:few")
    shutil.copy(noisy / "utt2spk", "out")
    with pytest.raises(linwave.InputError, match="out: is an input"):
        denoise(noisy, utt2spk="ark:out")


def test_a_prior_of_ones_own_reaches_every_interface(noisy, toy_corpus):
    linwave.train_prior(toy_corpus / "dev", "prior.npz")
    for config in CONFIGS:
        assert not np.allclose(denoise(noisy, config, "prior.npz"), denoise(noisy, config), atol=1e-3)
    file = next((noisy / "wav").iterdir())
    own, shipped = (linwave.features("fbank", file, denoise=True, model=each) for each in ("prior.npz", None))
    assert not np.allclose(own, shipped, atol=1e-3)
    with pytest.raises(linwave.InputError, match=r"prior\.npz"):
        linwave.features("fbank", file, model="prior.npz")
    with pytest.raises(linwave.InputError, match=r"prior\.npz: is an input"):
        linwave.compute_feats("mfcc", noisy, "ark:prior.npz", {"denoise": True}, model="prior.npz")
