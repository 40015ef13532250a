"""Features are large enough for Kaldi's variance floor, and models of earlier releases keep their scale."""

import json

import numpy as np
import pytest

import linwave
from linwave.frontends import registry
from linwave.frontends.dsp.deltas import add_deltas
from linwave.systems.config import StreamConfig
from tests import toy

KALDI_FLOOR = 0.001  # gmm-est's --min-variance
SPEECH = toy.speak(list(toy.LEXICON) * 2, np.random.default_rng(0))[0]
RESCALED = ["jrasta", "pmvdr", "pncc", "wdftc"]


# plp has the scale of Kaldi's own program, and dct is linear.
@pytest.mark.parametrize("name", sorted(registry.FRONT_ENDS.keys() - {"plp", "dct", "pretrained"}))
def test_every_column_and_its_deltas_vary_by_far_more_than_kaldis_floor(name):
    frames = linwave.features(name, SPEECH, rate=toy.RATE)
    assert add_deltas(frames, 2).var(axis=0).min() > 10 * KALDI_FLOOR


def test_a_model_that_stores_no_scale_has_the_published_one(toy_corpus, tmp_path):
    """With no CMVN, it would hear nothing at any other."""
    system, model, dev = tmp_path / "small.toml", tmp_path / "model", toy_corpus / "dev"
    small = "components = 1\niterations = 1\noptions = { cepstral_scale = 1.0 }"
    system.write_text("".join(f'[[streams]]\nfrontend = "{name}"\n{small}\n' for name in RESCALED))
    linwave.train(dev, model, lexicon=toy_corpus / "lexicon.txt", dev=toy_corpus / "test", system=str(system))
    (before,) = linwave.transcribe(model, SPEECH, rate=toy.RATE)

    stored = json.loads((model / "model.json").read_text())
    del stored["rescaled"]
    for stream in stored["streams"]:
        stream["config"]["options"] = {}
    (model / "model.json").write_text(json.dumps(stored))
    (after,) = linwave.transcribe(model, SPEECH, rate=toy.RATE)
    assert after.segments == before.segments != ()
    for name in RESCALED:
        old, new = (linwave.features(name, SPEECH, rate=toy.RATE, model=each) for each in (model, None))
        np.testing.assert_allclose(new, registry.create(name).cepstral_scale * old, atol=0.01)


def test_a_system_keeps_the_plain_logarithms_of_separated():
    speech, observed, noise = np.hsplit(StreamConfig("separated").front_end()(SPEECH, toy.RATE), 3)
    expected = 10 * np.log10(np.exp(np.hstack([speech, observed, noise - observed])))
    np.testing.assert_allclose(linwave.features("separated", SPEECH, rate=toy.RATE), expected, atol=1e-3)
