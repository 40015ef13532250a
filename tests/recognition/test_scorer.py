from dataclasses import replace

import numpy as np
import pytest

import linwave
from linwave.data.conditions import Condition
from linwave.data.datadir import read_data_dir
from linwave.data.utterance import Utterance
from linwave.decoder.weights import default_weights
from linwave.recognition.scorer import BANDS_BELOW_SNR, Recogniser, speaker_groups
from tests import toy


def hear(recogniser, utterances, snr):
    """Return the utterances in pink noise, as the default system hears them."""
    streams = recogniser.model.streams
    frontend, noise = streams[0].frontend, Condition("pink", snr)
    raw = {u.id: frontend(noise.applied(u.id, u.load()).samples, toy.RATE) for u in utterances}
    pipelines = [stream.pipeline(utterances, lambda u: raw[u.id]) for stream in streams]
    return [
        recogniser.hear([raw[u.id]] * 2, pipelines, u.speaker, frontend.snr(raw[u.id])) for u in utterances
    ]


@pytest.fixture(scope="module")
def model(toy_model):
    return linwave.load_model(toy_model)


@pytest.fixture(scope="module")
def utterances(toy_corpus):
    return read_data_dir(toy_corpus / "test").utterances


def test_pruned_scoring_gives_the_words_of_exact_scoring(model, utterances):
    found = []
    for recogniser in (Recogniser(model), Recogniser(model, shortlist=1)):
        heard = hear(recogniser, utterances, 0)
        assert max(each.snr for each in heard) < BANDS_BELOW_SNR
        scores = recogniser.final_scores(heard)
        found.append(
            (scores[0][1], [tuple(model.decoder.words(parts, default_weights(0, 2))) for parts in scores])
        )
    (pruned, pruned_words), (exact, exact_words) = found
    assert np.mean(np.isclose(pruned, exact, atol=1e-4)) < 0.6
    assert pruned_words == exact_words == [utterance.words for utterance in utterances]


def test_adaptation_undoes_a_shift_of_the_features(model, utterances):
    recogniser, stream = Recogniser(model), model.streams[0]
    plain = hear(recogniser, utterances, 30)
    shifted = [replace(h, features=h.features + 0.7, scores=[stream.scores(h.features + 0.7)]) for h in plain]

    def gap():
        return np.mean(
            [np.abs(a.scores[0] - b.scores[0]).mean() for a, b in zip(plain, shifted, strict=True)]
        )

    before = gap()
    recogniser.final_scores(plain)
    recogniser.final_scores(shifted)
    assert gap() < before / 2


def test_adaptation_backs_off_on_one_short_utterance(model, utterances):
    (heard,) = hear(Recogniser(model), utterances[:1], 60)
    before = heard.scores[0].copy()
    assert np.array_equal(Recogniser(model).final_scores([heard])[0][0], before)


def test_estimated_snr_follows_the_true_one(model, utterances):
    estimates = [
        np.median([each.snr for each in hear(Recogniser(model), utterances, snr)]) for snr in (-5, 5, 15)
    ]
    assert np.diff(estimates) == pytest.approx([10, 10], abs=3)


def test_groups_hold_one_speaker_and_are_bounded():
    groups = speaker_groups([Utterance(f"{n:03}", "ba"[n % 10 == 1], "x.wav") for n in range(120)])
    assert [({u.speaker for u in group}, len(group)) for group in groups] == [
        ({"b"}, 36),
        ({"a"}, 12),
        ({"b"}, 36),
        ({"b"}, 36),
    ]


@pytest.mark.parametrize("system", ["mfcc-tri", "mfcc-sat", "robust-multi", "bands", "awfa"])
def test_system_learns_the_toy_language(toy_corpus, utterances, tmp_path, system):
    options = {"lexicon": toy_corpus / "lexicon.txt", "dev": toy_corpus / "dev", "system": system}
    trained = linwave.train(toy_corpus / "train", tmp_path / "model", **options)
    assert [t.words for t in linwave.transcribe(trained, toy_corpus / "test")] == [
        u.words for u in utterances
    ]
