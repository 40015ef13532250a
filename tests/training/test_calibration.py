import json
import shutil

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

import linwave
from linwave.data.datadir import read_data_dir
from linwave.io.audio.files import Audio
from linwave.io.ctm import Segment
from linwave.model.calibration import DEFAULT_CALIBRATION
from linwave.training import calibration
from linwave.training.trials import GROUP, NOISE_CLIPS, Stimulus, cut_phrase, deal_lists
from tests import toy


def draw_examples(count, weights):
    rng = np.random.default_rng(0)
    inputs = np.column_stack([np.ones(count), rng.normal(0, [1, 3], (count, 2))])
    return inputs, rng.random(count) < 1 / (1 + np.exp(-inputs @ weights))


def test_with_no_prior_the_fit_is_scikit_learns(monkeypatch):
    monkeypatch.setattr(calibration, "PRIOR_TRIALS", 0)
    inputs, labels = draw_examples(2000, [1, -2, 0.5])
    expected = LogisticRegression(C=1e9, fit_intercept=False, tol=1e-8).fit(inputs, labels).coef_[0]
    found = calibration.fit_logistic(list(zip(inputs, labels, strict=True)), (-5, 5, 5))
    assert found == pytest.approx(expected, abs=0.01)


def test_a_few_trials_leave_the_weights_near_the_prior():
    inputs, labels = draw_examples(10, [-3, 0, 0])
    found = calibration.fit_logistic(list(zip(inputs, labels, strict=True)), (1, -1, 0.5))
    assert found == pytest.approx((1, -1, 0.5), abs=0.3) and found[0] < 1


def test_a_phrase_holds_its_own_words_and_no_others():
    rng, samples = np.random.default_rng(0), np.full(5000, 1e-4, np.float32)
    words = [Segment(start, 0.5, str(n)) for n, start in enumerate([0.5, 1, 2, 2.5, 4], 1)]
    for word in words:
        samples[round(1000 * word.start) : round(1000 * word.end)] = int(word.label)
    for _ in range(30):
        cut = cut_phrase(Audio(samples, 1000), words, rng)
        values, counts = np.unique(cut.audio.samples[cut.audio.samples > 0.5], return_counts=True)
        assert tuple(f"{value:.0f}" for value in values) == cut.phrase and set(counts) == {500}


def test_a_list_hears_its_phrases_and_others_and_noise():
    rng = np.random.default_rng(0)
    said = [Stimulus(Audio(toy.speak(["ONE"], rng)[0], toy.RATE), ("a", str(n))) for n in range(4 * GROUP)]
    kinds = [
        "noise" if not trial.phrase else trial.phrase in listed
        for listed, trials in deal_lists(said, rng)
        for trial in trials
        if np.isfinite(trial.audio.samples).all() and trial.audio.samples.any()
    ]
    assert kinds.count("noise") == 4 * NOISE_CLIPS and kinds.count(True) + kinds.count(False) == 4 * GROUP
    assert 0 < kinds.count(False) < kinds.count(True)


def test_many_speakers_give_a_model_its_own_verifier_whatever_the_jobs(toy_model, toy_corpus, tmp_path):
    dev = toy.write_set(tmp_path / "dev", 12, seed=7)
    ids = [utterance.id for utterance in read_data_dir(dev).utterances]
    for name in "utt2spk", "spk2utt":
        (dev / name).write_text("".join(f"{id} {id}\n" for id in ids))
    stored = []
    for jobs in 1, 2:
        model = shutil.copytree(toy_model, tmp_path / f"model{jobs}")
        calibration.recalibrate(model, [dev], jobs, 100)
        stored.append(json.loads((model / "tuning.json").read_text()))
    assert stored[0] == stored[1]
    assert linwave.load_model(toy_model).calibration == DEFAULT_CALIBRATION
    # The network takes the toy's speech for events, so those must count for less against it.
    assert linwave.load_model(model).calibration.speech[2] > DEFAULT_CALIBRATION.speech[2]
    assert linwave.load_model(model).curve == linwave.load_model(toy_model).curve
    toy.assert_refused(toy.linwave("step", "fit-verifier", model, toy_corpus / "dev"), "dev", "5 speakers")
