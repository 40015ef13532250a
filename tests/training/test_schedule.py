import shutil
from dataclasses import replace

import numpy as np
import pytest

from linwave.data.conditions import QUIET, Condition
from linwave.data.speech import SpeechSet
from linwave.feats.store import FeatureStore
from linwave.hmm.alignment import Alignment
from linwave.io.ctm import read_ctm
from linwave.model.stream import load_stream
from linwave.systems.config import StreamConfig
from linwave.training.make_lang import make_lang
from linwave.training.schedule import Trainer
from linwave.training.steps import monophone_trainer
from linwave.training.stream_cache import Step
from linwave.training.training_set import TrainingSet
from linwave.util.errors import InputError
from tests import toy

MFCC = StreamConfig("mfcc", cmvn="sentence", deltas=2, components=(2,))
WAVE = StreamConfig("dct", emission="zero-mean", frames=3, components=(2,))


def trainer_for(corpus, train, work, jobs=2):
    speech = SpeechSet.read(train)
    return Trainer(
        TrainingSet(speech, work, FeatureStore(work, jobs)), make_lang(corpus / "lexicon.txt", speech.data)
    )


def alignments_of(trainer):
    trainer.alignment.run()
    return trainer.times.alignments


def steps_of(trainer, config, noise):
    return monophone_trainer(Step(trainer.data, trainer.lang, config, noise, None))


@pytest.fixture(scope="module")
def trainer(toy_corpus, tmp_path_factory):
    return trainer_for(toy_corpus, toy_corpus / "train", tmp_path_factory.mktemp("work"))


def test_sectors_divide_a_phone_three_four_three():
    frames, places, sectors = Alignment(np.array([7, 8]), np.array([0, 12]), np.array([10, 20])).sectors(15)
    assert frames.tolist() == [*range(10), 12, 13, 14]
    assert places.tolist() == [0] * 10 + [1] * 3
    assert sectors.tolist() == [0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 0, 0, 1]


def test_flat_start_finds_the_phones(trainer, tmp_path):
    truth = read_ctm(toy.write_set(tmp_path, 40, 0, timed=True) / "phones.ctm")
    misses = []
    for utterance, found in alignments_of(trainer).items():
        spoken = found.phones != trainer.lang.pause
        expected = [segment for segment in truth[utterance] if segment.label != "sil"]
        assert [trainer.lang.phones[phone] for phone in found.phones[spoken]] == [s.label for s in expected]
        misses += list((found.starts + found.ends)[spoken] / 200 - [(s.start + s.end) / 2 for s in expected])
    assert np.abs(misses).mean() < 0.03


@pytest.mark.parametrize("config", [MFCC, WAVE], ids=["mfcc", "wave"])
@pytest.mark.parametrize("guided", [True, False])
def test_baum_welch_never_lowers_the_likelihood(trainer, config, guided):
    steps, alignments = steps_of(trainer, config, QUIET), alignments_of(trainer) if guided else None
    hmm, totals = replace(trainer, initial=True).stream(config, QUIET).train().hmm(), []
    for _ in range(6):
        totals.append(steps.speech.expectations(hmm.emission, hmm.stay, alignments).run().loglike)
        hmm = steps.reestimated(hmm, 1, alignments)
    assert np.all(np.diff(totals) > 0)


def test_timed_labels_take_the_aligners_place(toy_corpus, tmp_path):
    trainer = trainer_for(toy_corpus, toy.write_set(tmp_path / "train", 9, 0, timed=True), tmp_path / "work")
    emission = (
        replace(trainer, initial=True)
        .stream(replace(WAVE, frames=1, components=(1,)), QUIET)
        .train()
        .hmm()
        .emission
    )
    for phone, hertz in toy.RESONANCES.items():
        peak = emission.variances[3 * trainer.lang.phones.index(phone) + 1].argmax()
        assert peak * 50 == pytest.approx(hertz, abs=100)
    assert not (tmp_path / "work" / "mfcc").exists()


def test_the_four_starts_treat_the_means_as_they_say(trainer):
    def means(start):
        config = replace(WAVE, emission="diagonal", frames=1, components=(1,), start=start)
        return np.abs(trainer.stream(config, QUIET).train().hmm().emission.means).max()

    assert means("zero") == 0
    assert means("negated") < 1e-3 < min(means("split"), means("sectors"))


def test_model_average_holds_the_components_of_each_size(trainer):
    sizes = [
        trainer.stream(replace(WAVE, components=c), QUIET).train().hmm().emission.sizes
        for c in ((1,), (4,), (1, 4))
    ]
    assert np.array_equal(sizes[0] + sizes[1], sizes[2])


def test_cmvn_from_the_training_set_follows_the_tests_noise_and_keeps_the_density(trainer):
    config = replace(MFCC, cmvn="training")
    quiet, noisy = (
        load_stream(config, trainer.stream(config, c).train().file, toy.RATE)
        for c in (QUIET, Condition("white", 0))
    )
    assert np.array_equal(quiet.hmm.emission.means, noisy.hmm.emission.means)
    assert noisy.cmvn.sums[0] > quiet.cmvn.sums[0] + 10 * quiet.cmvn.count  # C0 rises with the noise


def test_matched_training_fits_speech_in_its_noise_better_than_clean_training(trainer):
    config, noise = replace(MFCC, training_noise="matched"), Condition("white", 0)
    noisy = steps_of(trainer, config, noise).speech
    clean, matched = (trainer.stream(config, condition).train().hmm() for condition in (QUIET, noise))
    fits = [
        noisy.expectations(h.emission, h.stay, alignments_of(trainer)).run().loglike for h in (clean, matched)
    ]
    assert fits[1] > fits[0] + sum(example.num_frames for example in noisy.examples)  # by a nat a frame


def test_cmvn_by_speaker_normalises_speakers_and_not_sentences(trainer):
    examples = steps_of(trainer, replace(MFCC, cmvn="speaker", deltas=0), QUIET).speech.examples
    features = [
        example.features(example.utterance) for example in examples if example.utterance.speaker == "s00"
    ]
    assert np.concatenate(features).mean(axis=0) == pytest.approx(0, abs=1e-4)
    assert np.concatenate(features).std(axis=0) == pytest.approx(1, abs=1e-4)
    assert np.abs(features[0].mean(axis=0)).max() > 0.1


def test_number_of_jobs_changes_no_byte(toy_corpus, tmp_path, monkeypatch):
    monkeypatch.setattr("linwave.training.gmm.baum_welch.BATCH_FRAMES", 500)
    trainers = [trainer_for(toy_corpus, toy_corpus / "train", tmp_path / str(jobs), jobs) for jobs in (1, 3)]
    first, second = (each.stream(WAVE, QUIET).train().file.read_bytes() for each in trainers)
    assert first == second


def test_utterance_too_short_for_its_words_is_named_and_left_out(toy_corpus, tmp_path, caplog):
    train = shutil.copytree(toy_corpus / "train", tmp_path / "train")
    first, *rest = (train / "text").read_text().splitlines()
    (train / "text").write_text("\n".join([first + " ONE" * 50, *rest]))
    assert len(alignments_of(trainer_for(toy_corpus, train, tmp_path / "work"))) == 39
    assert first.split()[0] in caplog.text


def test_label_that_is_no_phone_is_named(toy_corpus, tmp_path):
    train = toy.write_set(tmp_path / "train", 3, 0, timed=True)
    (train / "phones.ctm").write_text((train / "phones.ctm").read_text().replace("sil", "h#"))
    with pytest.raises(InputError, match=r'phones\.ctm: .* "h#"'):
        trainer_for(toy_corpus, train, tmp_path / "work").stream(WAVE, QUIET).run()
