"""The time-delay network, from training to words and times."""

import numpy as np
import pytest

import linwave
from linwave.data.conditions import Condition
from linwave.data.datadir import read_data_dir
from linwave.emissions.in_noise import per_dimension
from linwave.jobs import checkpoints
from linwave.systems.files import load_system
from linwave.systems.network import NetworkConfig
from linwave.training.tdnn import trainer
from linwave.training.tdnn.chunks import CHUNK_FRAMES, SupervisedUtterance
from linwave.util.errors import InputError
from tests.recognition.sounds import noises
from tests.training.without_torch import without_torch

pytest.importorskip("torch", reason="needs the extra nnet")

SMALL = """extends = "tdnn"
[change]
options = { prior_components = 16, num_bands = 16 }
[change.network]
hidden = 48
layers = 2
epochs = 1
"""


@pytest.fixture(scope="module")
def model(toy_corpus, tmp_path_factory):
    (system := tmp_path_factory.mktemp("tdnn") / "small.toml").write_text(SMALL)
    options = {"lexicon": toy_corpus / "lexicon.txt", "dev": toy_corpus / "dev", "system": str(system)}
    return linwave.train(toy_corpus / "train", system.with_name("model"), **options)


def test_it_decodes_without_torch(model, toy_corpus):
    result = without_torch("transcribe", model.directory, toy_corpus / "test")
    assert result.stdout == (toy_corpus / "test/text").read_text(), result.stderr


def test_it_recognises_and_aligns_in_a_room_that_it_has_not_heard(model, toy_corpus):
    utterances = read_data_dir(toy_corpus / "test").utterances
    sounds = [Condition("white", 15, room="sim:0.3").applied(u.id, u.load()).samples for u in utterances]
    texts = [" ".join(u.words) for u in utterances]
    found = [" ".join(each.words) for each in linwave.transcribe(model, sounds, rate=model.rate)]
    assert sum(map(str.__eq__, found, texts)) >= len(texts) - 1
    aligned = linwave.align(model, sounds, texts, rate=model.rate)
    assert [" ".join(word.label for word in each.words) for each in aligned] == texts


def test_noise_alone_gives_no_words(model):
    assert [each.words for each in linwave.transcribe(model, noises(), rate=model.rate)] == [(), ()]


@pytest.mark.parametrize("frames", [1, 2, 700])
def test_scores_do_not_depend_on_where_blocks_are_cut(model, frames):
    network = model.acoustic.stream(0).hmm.emission
    features = np.random.default_rng(0).normal(-3, 2, (frames, network.mean.size)).astype(np.float32)
    whole = network.loglikes(features) / network.dims
    np.testing.assert_allclose(np.asarray(per_dimension(network, features)), whole, atol=1e-4)


def test_a_killed_run_resumes_to_the_same_network_with_any_jobs(tmp_path, monkeypatch):
    frames = np.random.default_rng(0).normal(size=(300, 8)).astype(np.float32)
    utterances = [SupervisedUtterance(frames.copy, np.arange(30) % 6, np.arange(10, 301, 10))]
    config, updated, made = NetworkConfig("tdnn", hidden=8, layers=1), trainer._Learner.update, []
    arguments = utterances, 6, config, 6 * trainer.SHARDS * trainer.SHARD_CHUNKS * CHUNK_FRAMES
    expected = trainer.train_network(*arguments, 1, checkpoints.Checkpoints())

    def killed_once(learner, optimiser, numbers, pool):
        made.append(numbers[0])
        if made == [1, 3, 5]:
            raise KeyboardInterrupt
        return updated(learner, optimiser, numbers, pool)

    monkeypatch.setattr(checkpoints, "MIN_SECONDS", 0)
    monkeypatch.setattr(trainer, "ROUND_UPDATES", 2)
    monkeypatch.setattr(trainer._Learner, "update", killed_once)
    with pytest.raises(KeyboardInterrupt):
        trainer.train_network(*arguments, 2, checkpoints.Checkpoints(tmp_path))
    resumed = trainer.train_network(*arguments, 2, checkpoints.Checkpoints(tmp_path))
    assert made == [1, 3, 5, 5]
    assert all(np.array_equal(array, resumed.layers[name]) for name, array in expected.layers.items())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('extends = "tdnn"\n[change]\nunits = "monophones"', "takes triphones"),
        ('combine = ["mfcc-tri", "tdnn"]', "only stream"),
        ('extends = "robust"\n[network]\nshape = "tdnn"', "any shape but"),
    ],
)
def test_a_system_that_cannot_have_it_is_refused(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=f"bad.toml.*{message}"):
        load_system(str(tmp_path / "bad.toml"))


def test_it_is_not_silently_trained_as_gmms_for_kaldis_pdfs(toy_corpus, tmp_path):
    with pytest.raises(InputError, match='"tdnn" has a network'):
        linwave.train_pdfs(toy_corpus / "train", tmp_path / "ali.ark", tmp_path / "model", system="tdnn")
