from dataclasses import replace

import numpy as np
import pytest
from scipy.special import softmax
from threadpoolctl import threadpool_limits

import linwave
from linwave.data.conditions import Condition
from linwave.data.datadir import read_data_dir
from linwave.data.utterance import Utterance
from linwave.decoder.weights import DEFAULT_SIGMOID, DEFAULT_WEIGHTS, Curve, default_weights
from linwave.emissions.compensation import Compensator
from linwave.emissions.in_noise import BandModel
from linwave.frontends.grid import num_frames
from linwave.io.ctm import read_ctm
from linwave.recognition.recogniser import Recogniser
from linwave.recognition.scorer import Scorer, group_by_speaker
from tests import toy
from tests.recognition.final_scores import find_words, score_sounds


def scored(model, utterances, snr, **changes):
    """Score the utterances together, in pink noise, with some of the system's settings changed."""
    sounds = [Condition("pink", snr).applied(u.id, u.load()).samples for u in utterances]
    return score_sounds(model, sounds, replace(model.acoustic, system=replace(model.system, **changes)))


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
    assert max(each.analysis.snr for each in exact) < BandModel.max_snr
    assert np.mean(np.isclose(pruned[0].parts[1], exact[0].parts[1], atol=1e-4)) < 0.6
    for scores in (pruned, exact):
        assert [find_words(model, s.parts, default_weights(0, 2)) for s in scores] == [
            u.words for u in utterances
        ]


def test_compensation_moves_the_clean_model_to_the_noisy_speech(model, tmp_path, monkeypatch):
    utterances, phones = timed(model, tmp_path)
    compensated = phone_posterior(model, scored(model, utterances, 0), phones)
    monkeypatch.setattr(Compensator, "__call__", lambda self, noise: self.clean)
    assert compensated > phone_posterior(model, scored(model, utterances, 0), phones) + 0.1


def test_the_waveform_stream_alone_finds_the_words_in_noise_if_it_is_adapted(model, utterances):
    def correct(**changes):
        found = (
            find_words(model, s.parts[1:], DEFAULT_WEIGHTS[1])
            for s in scored(model, utterances, -5, **changes)
        )
        return sum(hypothesis == u.words for hypothesis, u in zip(found, utterances, strict=True))

    assert correct() >= 7 and correct(noise_model="none") <= 4


def test_transcribe_heeds_the_waveform_stream_in_noise(model, utterances, monkeypatch):
    """With the cepstra's scores flattened, only that stream can supply the words."""

    def flatten(recogniser, searches, batch):
        return [replace(each, streams=[0 * np.asarray(each.streams[0]), *each.streams[1:]]) for each in batch]

    monkeypatch.setattr(Recogniser, "_adapt", flatten)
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
    return np.mean(np.sum(posteriors * (model.acoustic.phones == phones[:, None]), axis=1))


def first_and_last_passes(model, utterances, monkeypatch):
    """Return the first stream's scores without adaptation to the speaker, and with it."""
    last = [np.asarray(each.parts[0]) for each in scored(model, utterances, 30, compensation=False)]
    with monkeypatch.context() as patch:
        patch.setattr(Scorer, "adapts", False)
        return [np.asarray(each.parts[0]) for each in scored(model, utterances, 30)], last


def test_adaptation_undoes_a_shift_of_the_features(model, utterances, monkeypatch):
    def gap(first, second):
        return np.mean([np.abs(a - b).mean() for a, b in zip(first, second, strict=True)])

    plain, features = first_and_last_passes(model, utterances, monkeypatch), Scorer.features
    monkeypatch.setattr(Scorer, "features", lambda *given: [x + np.float32(0.7) for x in features(*given)])
    before, after = map(gap, plain, first_and_last_passes(model, utterances, monkeypatch))
    assert after < before / 2


def test_adaptation_leaves_the_first_pass_alone(model, utterances, monkeypatch):
    found, score = [], Scorer.score

    def spy(scorer, batch):
        scores = score(scorer, batch)
        found.extend((each, each.features.copy(), np.asarray(each.streams[0])) for each in scores)
        return scores

    monkeypatch.setattr(Scorer, "score", spy)
    for last, (first, features, scores) in zip(scored(model, utterances, 30), found, strict=True):
        assert not np.allclose(last.parts[0], scores)
        with threadpool_limits(1):  # as in the recogniser, since BLAS rounds otherwise with more threads
            again = np.asarray(first.streams[0])
        assert np.array_equal(first.features, features) and np.array_equal(again, scores)


def test_adaptation_backs_off_on_one_short_utterance(model, utterances, monkeypatch):
    assert np.array_equal(*first_and_last_passes(model, utterances[:1], monkeypatch))


def test_estimated_snr_follows_the_true_one(model, utterances):
    estimates = [
        np.median([each.analysis.snr for each in scored(model, utterances, snr)]) for snr in (-5, 5, 15)
    ]
    assert np.diff(estimates) == pytest.approx([10, 10], abs=3)


def test_groups_hold_one_speaker_and_are_bounded():
    groups = group_by_speaker([Utterance(f"{n:03}", "ba"[n % 10 == 1], "x.wav") for n in range(120)])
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
