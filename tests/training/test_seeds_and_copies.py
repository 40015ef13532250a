import logging
from dataclasses import replace

import numpy as np
import pytest

from linwave.data.conditions import QUIET
from linwave.data.speech import SpeechSet
from linwave.feats.store import FeatureStore
from linwave.hmm.alignment import Alignment
from linwave.io.audio.files import Audio, write_wav
from linwave.systems.config import StreamConfig
from linwave.training.gmm.aligned_set import AlignedSet
from linwave.training.gmm.baum_welch import TrainingExample
from linwave.training.make_lang import make_lang
from linwave.training.schedule import Trainer
from linwave.training.training_set import TrainingSet
from tests import toy

MFCC = StreamConfig("mfcc", cmvn="sentence", deltas=2, components=(2,), iterations=1)
WAVE = StreamConfig("dct", emission="zero-mean", components=(2,), iterations=1)


@pytest.fixture(scope="module")
def trainer(toy_corpus, tmp_path_factory):
    work = tmp_path_factory.mktemp("work")
    speech = SpeechSet.read(toy.write_set(work / "train", 12, 0, timed=True))
    lang = make_lang(toy_corpus / "lexicon.txt", speech.data)
    return Trainer(TrainingSet(speech, work, FeatureStore(work, 1)), lang)


@pytest.mark.parametrize(
    "config", [MFCC, WAVE, replace(MFCC, units="triphones")], ids=["mfcc", "wave", "tri"]
)
def test_mixtures_follow_the_seed(trainer, config, tmp_path):
    def variances(trainer, seed):
        return trainer.stream(replace(config, seed=seed), QUIET).train().hmm().emission.variances

    anew = replace(trainer, data=replace(trainer.data, shared=tmp_path))
    assert np.array_equal(variances(trainer, 1), variances(anew, 1))
    assert not np.array_equal(variances(trainer, 1), variances(trainer, 0))


def test_a_noisy_copy_has_the_frames_of_its_clean_utterance_despite_digital_silence(tmp_path):
    speech = SpeechSet.read(toy.write_set(tmp_path / "train", 2, 0))
    for utterance in speech.utterances:
        audio = utterance.load()
        write_wav(tmp_path / utterance.source, Audio(np.pad(audio.samples, (8000, 0)), audio.rate))
    data = TrainingSet(speech, tmp_path, FeatureStore(tmp_path, 1))
    examples = data.examples(StreamConfig("mfcc", training_noise="multi", snrs=(30.0,)), QUIET)[0]
    assert len(examples) == 6
    for clean, copy in zip(examples[:2] * 2, examples[2:], strict=True):
        assert copy.num_frames == clean.num_frames
        assert np.corrcoef(clean.load()[:, 0], copy.load()[:, 0])[0, 1] > 0.9


def test_triphones_name_an_utterance_whose_phones_cannot_be_placed(trainer, caplog):
    examples, guides = trainer.data.examples(MFCC, QUIET)[0], dict(trainer.times.alignments)
    id = examples[0].utterance.id
    guides[id] = Alignment(np.zeros(20, int), np.arange(20), np.arange(20) + 1)
    speech = AlignedSet(examples, {}, None, TrainingExample.load, 1)
    with caplog.at_level(logging.WARNING):
        aligned = speech.near(trainer.stream(MFCC, QUIET).train().hmm(), guides)
    assert len(aligned.examples) == len(examples) - 1
    assert f'such as "{id}"' in caplog.text
