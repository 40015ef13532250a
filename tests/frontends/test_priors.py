import numpy as np
import pytest
import soxr

import linwave
from linwave.data.conditions import Condition
from linwave.frontends import grid, registry
from linwave.frontends.priors import read_prior
from linwave.io.audio.files import Audio
from linwave.io.documents import read_arrays, write_arrays
from linwave.util.errors import InputError
from tests import toy

CLEAN = toy.speak(["TWO", "FIVE", "THREE", "ONE"], np.random.default_rng(9))[0]
NOISY = Condition("white", 3).applied("a", Audio(CLEAN, toy.RATE)).samples


@pytest.fixture(scope="module")
def prior(toy_corpus, tmp_path_factory):
    path = tmp_path_factory.mktemp("prior") / "toy.npz"
    result = toy.linwave("train-prior", toy_corpus / "train/wav", path)
    assert result.returncode == 0, result.stderr
    return path


def test_a_prior_of_ones_own_speech_beats_the_shipped_one(prior):
    clean = linwave.features("fbank", CLEAN, rate=toy.RATE)
    own, shipped = (
        np.square(linwave.features("fbank", NOISY, rate=toy.RATE, denoise=True, model=model) - clean).mean()
        for model in (prior, None)
    )
    assert own < 0.9 * shipped and read_prior(prior).rate == toy.RATE


def test_so_it_does_for_vts(toy_corpus, tmp_path):
    linwave.train_prior(toy_corpus / "dev", tmp_path / "vts.npz", type="vts")

    def error(model):
        noisy, clean = (linwave.features("vts", x, rate=toy.RATE, model=model) for x in (NOISY, CLEAN))
        return np.square(noisy - clean).mean()

    assert error(tmp_path / "vts.npz") < 0.9 * error(None)


@pytest.mark.parametrize("name", ["vts", "denoised"])
@pytest.mark.parametrize("rate", [8000, 11025, 16000, 22050])
def test_shipped_priors_serve_any_rate_on_the_grid(name, rate):
    samples = soxr.resample(NOISY, toy.RATE, rate)[: rate // 2]
    for snip_edges in False, True:
        found = registry.create(name, {"snip_edges": snip_edges})(samples, rate)
        assert (
            found.shape == (grid.num_frames(len(samples), rate, snip_edges), 13) and np.isfinite(found).all()
        )


@pytest.mark.parametrize("snip_edges", [False, True])
def test_resampling_keeps_the_number_of_frames(snip_edges):
    for length in range(0, 1200, 3):
        resampled = grid.resample(NOISY[:length], 22050, 16000, snip_edges)
        assert grid.num_frames(len(resampled), 16000, snip_edges) == grid.num_frames(
            length, 22050, snip_edges
        )


@pytest.mark.parametrize(("name", "cause"), [("vts", "--type vts"), ("mfcc", "--denoise=true")])
def test_a_prior_that_would_not_be_used_is_refused(prior, name, cause):
    with pytest.raises(InputError, match=cause):
        linwave.features(name, NOISY, rate=toy.RATE, model=prior)


@pytest.mark.parametrize("name", ["weights", "variances", "kind", "rate"])
def test_a_damaged_prior_is_refused(prior, tmp_path, name):
    arrays = dict(read_arrays(prior))
    whole = arrays.pop(name)
    for damage in {}, {name: np.zeros_like(whole)}, {name: np.stack([whole, whole], axis=-1)}:
        write_arrays(tmp_path / "bad.npz", arrays | damage)
        with pytest.raises(InputError, match=r"bad\.npz.* is damaged"):
            read_prior(tmp_path / "bad.npz")


def test_training_refuses_too_little_speech_and_spares_its_input(toy_corpus, tmp_path):
    for samples in CLEAN, np.zeros(200_000):
        with pytest.raises(InputError, match="seconds"):
            linwave.train_prior(samples, tmp_path / "prior.npz", rate=toy.RATE)
    assert not (tmp_path / "prior.npz").exists()
    with pytest.raises(InputError, match="input"):
        linwave.train_prior(toy_corpus / "dev", toy_corpus / "dev/wav.scp")
