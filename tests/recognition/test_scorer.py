from dataclasses import replace

import numpy as np
import pytest
from scipy.special import softmax

import linwave
from linwave.data.conditions import Condition
from linwave.data.datadir import read_data_dir
from linwave.data.speech import SpeechSet, write_noisy_set
from linwave.data.utterance import Utterance
from linwave.decoder.weights import DEFAULT_SIGMOID, DEFAULT_WEIGHTS, Curve, default_weights
from linwave.emissions.compensation import Compensator
from linwave.emissions.in_noise import BandModel, per_dimension
from linwave.experiment.decoding import decode_set
from linwave.feats.store import FeatureStore
from linwave.frontends.frames import analyse
from linwave.frontends.grid import num_frames
from linwave.io.ctm import read_ctm
from linwave.io.kaldi.transcripts import read_transcripts
from linwave.model.tandem import phones_of
from linwave.recognition.passes import FirstPass, Passes
from linwave.recognition.scorer import Input, Scorer, speaker_groups, word_guide
from linwave.tuning.stored_scores import StoredScores
from tests import toy


def scored(model, utterances, snr, **changes):
    """Score the utterances together, in pink noise, with some of the system's settings changed."""
    scorer = Scorer.blind(replace(model.acoustic, system=replace(model.system, **changes)))
    sounds = (Condition("pink", snr).applied(u.id, u.load()).samples for u in utterances)
    return list(scorer.scores([Input.of(each, toy.RATE, word_guide(model.decoder)) for each in sounds]))


def words(model, parts, weights):
    return tuple(word.label for word in model.lang.segments(model.decoder.words(parts, weights)))


def first_passes(model, utterances, shift=0.0):
    stream, guide = model.acoustic.streams[0], word_guide(model.decoder)
    found = []
    for utterance, scores in zip(utterances, scored(model, utterances, 30), strict=True):
        raw, features = (
            analyse(stream.frontend, utterance.load().samples, toy.RATE),
            scores.features + np.float32(shift),
        )
        own = per_dimension(stream.emission.density, features)
        found.append(FirstPass(raw, features, own, 30, lambda lead: guide([lead], 30)))
    return found


@pytest.fixture(scope="module")
def model(toy_model):
    return linwave.load_model(toy_model)


@pytest.fixture(scope="module")
def utterances(toy_corpus):
    return read_data_dir(toy_corpus / "test").utterances


def test_pruned_scoring_gives_the_words_of_exact_scoring(model, utterances, monkeypatch):
    pruned = scored(model, utterances, 0)
    monkeypatch.setattr(BandModel, "shortlist", 1.0)
    exact = scored(model, utterances, 0)
    assert max(each.snr() for each in exact) < BandModel.max_snr
    assert np.mean(np.isclose(pruned[0].parts[1], exact[0].parts[1], atol=1e-4)) < 0.6
    for scores in (pruned, exact):
        assert [words(model, s.parts, default_weights(0, 2)) for s in scores] == [u.words for u in utterances]


def test_compensation_moves_the_clean_model_to_the_noisy_speech(model, tmp_path, monkeypatch):
    utterances, phones = timed(model, tmp_path)
    compensated = phone_posterior(model, scored(model, utterances, 0), phones)
    monkeypatch.setattr(Compensator, "__call__", lambda self, noise: self.clean)
    assert compensated > phone_posterior(model, scored(model, utterances, 0), phones) + 0.1


def test_the_waveform_stream_alone_finds_the_words_in_noise_if_it_is_adapted(model, utterances):
    def correct(**changes):
        found = (
            words(model, s.parts[1:], DEFAULT_WEIGHTS[1]) for s in scored(model, utterances, -5, **changes)
        )
        return sum(hypothesis == u.words for hypothesis, u in zip(found, utterances, strict=True))

    assert correct() >= 7 and correct(noise_model="none") <= 4


def test_transcribe_heeds_the_waveform_stream_in_noise(model, utterances, monkeypatch):
    """With the cepstra's scores flattened, only that stream can supply the words."""
    monkeypatch.setattr(Passes, "run", lambda _, batch: [0 * np.asarray(each.scores) for each in batch])
    sounds = [Condition("pink", -5).applied(u.id, u.load()).samples for u in utterances]
    tuned = replace(model, curve=Curve(scales=(DEFAULT_WEIGHTS[1].scale,), sigmoid=DEFAULT_SIGMOID))
    found = [each.words for each in linwave.transcribe(tuned, sounds, rate=toy.RATE)]
    assert sum(hypothesis == u.words for hypothesis, u in zip(found, utterances, strict=True)) >= 6


def timed(model, directory):
    """Return some utterances, and the phone of each of their frames."""
    utterances = read_data_dir(toy.write_set(directory, 1, 7, timed=True)).utterances
    labels, phones = read_ctm(directory / "phones.ctm"), []
    for u in utterances:
        centres = 0.005 + 0.01 * np.arange(num_frames(len(u.load().samples), toy.RATE))
        places = np.searchsorted([phone.start for phone in labels[u.id]], centres) - 1
        phones += [model.lang.phones.index(labels[u.id][n].label) for n in places]
    return utterances, np.array(phones)


def phone_posterior(model, scores, phones):
    """Return the mean posterior of each frame's true phone."""
    posteriors = softmax(
        DEFAULT_WEIGHTS[0].scale * np.concatenate([np.asarray(each.parts[0]) for each in scores]), axis=1
    )
    return np.mean(np.sum(posteriors * (phones_of(model.acoustic.streams[0].hmm) == phones[:, None]), axis=1))


def test_adaptation_undoes_a_shift_of_the_features_and_leaves_its_input_alone(model, utterances):
    def gap(first, second):
        return np.mean([np.abs(np.subtract(a, b)).mean() for a, b in zip(first, second, strict=True)])

    batches = first_passes(model, utterances), first_passes(model, utterances, 0.7)
    before = [[np.asarray(each.scores) for each in batch] for batch in batches]
    assert gap(*map(Passes(model.acoustic.streams[0], False).run, batches)) < gap(*before) / 2
    assert gap(before[1], [each.scores for each in batches[1]]) == 0


def test_adaptation_backs_off_on_one_short_utterance(model, utterances):
    batch = first_passes(model, utterances[:1])
    assert np.array_equal(Passes(model.acoustic.streams[0], True).run(batch)[0], batch[0].scores)


def test_estimated_snr_follows_the_true_one(model, utterances):
    estimates = [np.median([each.snr() for each in scored(model, utterances, snr)]) for snr in (-5, 5, 15)]
    assert np.diff(estimates) == pytest.approx([10, 10], abs=3)


@pytest.mark.parametrize(("system", "snr"), [("robust", -9), ("mfcc-tri", -17), ("awfa-blind", -17)])
def test_a_recipes_blind_decode_has_the_words_of_transcribe(
    toy_corpus, toy_model, tmp_path, monkeypatch, system, snr
):
    """The noise is loud enough for errors, and each speaker fills several groups and batches."""
    monkeypatch.setattr("linwave.recognition.scorer.MAX_GROUP_UTTERANCES", 6)
    monkeypatch.setattr("linwave.recognition.scorer.MAX_BATCH_FRAMES", 500)
    options = {"lexicon": toy_corpus / "lexicon.txt", "dev": toy_corpus / "dev", "system": system}
    model = (
        linwave.load_model(toy_model)
        if system == "robust"
        else linwave.train(toy_corpus / "train", tmp_path / "m", **options)
    )
    clean = SpeechSet.read(toy.write_set(tmp_path / "test", 24, 9))
    noisy = write_noisy_set(clean, Condition("white", snr), tmp_path, 1)
    scores = StoredScores(
        model, SpeechSet.read(noisy), model.system.blind_noise, tmp_path, FeatureStore(tmp_path / "feats", 1)
    )
    decode_set(scores, tmp_path / "decode", model.curve)
    found = {each.id: each.words for each in linwave.transcribe(model, noisy, reject=0)}  # as a recipe
    assert read_transcripts(tmp_path / "decode/hyp.txt") == found != read_transcripts(noisy / "text")
    assert len(set(found.values())) > 3


def test_groups_hold_one_speaker_and_are_bounded():
    groups = speaker_groups([Utterance(f"{n:03}", "ba"[n % 10 == 1], "x.wav") for n in range(120)])
    assert [({u.speaker for u in group}, len(group)) for group in groups] == [
        ({"b"}, 36),
        ({"a"}, 12),
        ({"b"}, 36),
        ({"b"}, 36),
    ]


@pytest.mark.parametrize("system", ["mfcc-sat", "robust-multi", "bands", "awfa"])
def test_system_learns_the_toy_language(toy_corpus, utterances, tmp_path, system):
    options = {"lexicon": toy_corpus / "lexicon.txt", "dev": toy_corpus / "dev", "system": system}
    trained = linwave.train(toy_corpus / "train", tmp_path / "model", **options)
    assert [t.words for t in linwave.transcribe(trained, toy_corpus / "test")] == [
        u.words for u in utterances
    ]
