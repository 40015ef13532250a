"""A recipe's decode, tuning and `transcribe` are one recogniser."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import linwave
from linwave.data.conditions import Condition
from linwave.data.datadir import write_data_dir
from linwave.data.speech import SpeechSet, write_noisy_set
from linwave.data.utterance import Utterance
from linwave.decoder.weights import Curve
from linwave.experiment.decoding import decode_task
from linwave.feats.store import FeatureStore
from linwave.io.audio.files import Audio, write_wav
from linwave.io.ctm import read_ctm
from linwave.io.kaldi.transcripts import read_transcripts
from linwave.recognition.scorer import Scorer
from linwave.scoring.decodes import TIMES
from linwave.systems.noise_model import NoiseModel
from linwave.tuning.stored_scores import StoredScores
from tests import toy
from tests.recognition.final_scores import KeepScores


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    """Short utterances, and one of two minutes by the first of their speakers."""
    home, rng = tmp_path_factory.mktemp("sets"), np.random.default_rng(4)
    short, words = SpeechSet.read(toy.write_set(home / "short", 24, 9)).utterances, (*toy.LEXICON,) * 56
    samples = toy.speak(words, rng)[0]
    assert len(samples) >= 120 * toy.RATE
    write_wav(home / "long.wav", Audio(samples, toy.RATE))
    long = Utterance(f"{short[0].id}-long", short[0].speaker, str(home / "long.wav"), words)
    write_data_dir(home / "test", [*short, long])
    return SpeechSet.read(home / "test")


@pytest.fixture(scope="module")
def monophones(toy_corpus, tmp_path_factory):
    options = {"lexicon": toy_corpus / "lexicon.txt", "dev": toy_corpus / "dev", "system": "awfa-blind"}
    return linwave.train(toy_corpus / "train", tmp_path_factory.mktemp("monophones") / "model", **options)


@pytest.fixture(scope="module")
def robust(toy_model):
    return linwave.load_model(toy_model)


@pytest.fixture(scope="module")
def triphones(toy_corpus, tmp_path_factory):
    options = {"lexicon": toy_corpus / "lexicon.txt", "dev": toy_corpus / "dev", "system": "mfcc-tri"}
    return linwave.train(toy_corpus / "train", tmp_path_factory.mktemp("triphones") / "model", **options)


def stored(model, speech, directory):
    return StoredScores(
        model, speech, model.system.blind_noise, directory, FeatureStore(directory / "feats", 1)
    )


@pytest.mark.parametrize(("system", "snr"), [("robust", -9), ("triphones", -17), ("monophones", -11)])
def test_a_recipes_blind_decode_has_the_words_of_transcribe(
    request, clean, tmp_path, monkeypatch, system, snr
):
    """The noise is loud enough for errors, and each speaker fills several groups and batches."""
    model = request.getfixturevalue(system)
    monkeypatch.setattr("linwave.recognition.scorer.MAX_GROUP_UTTERANCES", 6)
    monkeypatch.setattr("linwave.recognition.scorer.MAX_BATCH_FRAMES", 500)
    noisy = write_noisy_set(clean, Condition("white", snr), tmp_path, 1)
    decode_task(stored(model, SpeechSet.read(noisy), tmp_path), tmp_path / "decode", model.curve).run()
    transcripts = list(linwave.transcribe(model, noisy, reject=0, jobs=1))
    found, said = {each.id: each.words for each in transcripts}, read_transcripts(noisy / "text")
    assert read_transcripts(tmp_path / "decode/hyp.txt") == found
    assert len(set(found.values())) > 3 and sum(found[id] != said[id] for id in said) > 1
    long, times = max(transcripts, key=lambda each: each.duration), read_ctm(tmp_path / "decode" / TIMES)
    assert len(long.words) > 20 and long.words != said[long.id]
    assert [word.start for word in times[long.id]] == pytest.approx([word.start for word in long.segments])


def test_stored_scores_treat_digital_silence_as_transcribe_does(monophones, tmp_path):
    speech = toy.speak(["TWO", "FOUR"], np.random.default_rng(0))[0]
    sounds = {
        "gaps": np.concatenate([np.zeros(8000), speech, np.zeros(4000), speech]),
        "zeros": np.zeros(8000),
    }
    for id, samples in sounds.items():
        write_wav(tmp_path / f"{id}.wav", Audio(samples, toy.RATE))
    write_data_dir(tmp_path / "test", [Utterance(id, id, f"{tmp_path / id}.wav", ("ONE",)) for id in sounds])
    decode_task(
        stored(monophones, SpeechSet.read(tmp_path / "test"), tmp_path), tmp_path / "out", monophones.curve
    ).run()
    found = {each.id: each.words for each in linwave.transcribe(monophones, tmp_path / "test", reject=0)}
    assert read_transcripts(tmp_path / "out/hyp.txt") == found == {"gaps": ("TWO", "FOUR") * 2, "zeros": ()}


def test_another_system_of_a_stream_reads_its_stored_scores(monophones, toy_corpus, tmp_path, monkeypatch):
    speech = SpeechSet.read(toy_corpus / "test")
    decode_task(stored(monophones, speech, tmp_path), tmp_path / "first", monophones.curve).run()
    other = replace(monophones.acoustic, system=replace(monophones.system, name="other"))
    monkeypatch.delattr(Scorer, "features")
    decode_task(
        stored(replace(monophones, acoustic=other), speech, tmp_path), tmp_path / "second", monophones.curve
    ).run()
    assert (tmp_path / "second/hyp.txt").read_text() == (tmp_path / "first/hyp.txt").read_text() != ""


def test_tuning_joins_the_lattices_of_a_long_utterance(robust, clean, tmp_path):
    long = max(clean.utterances, key=lambda utterance: len(utterance.words))
    speech = replace(clean, data=replace(clean.data, utterances=(long,)))
    scores, weights = stored(robust, speech, tmp_path), robust.curve(30)
    (lattice,) = scores.make_lattices(robust.decoder, weights, scores.streams, [long])
    assert tuple(word.label for word in robust.lang.segments(lattice.best_words(weights))) == long.words
    assert lattice.times[-1] == pytest.approx(100 * long.load().duration, abs=1)
    assert lattice.loglikes.shape[1] == 2


@pytest.mark.parametrize(("snr", "whole"), [(6, True), (math.inf, False)])
def test_a_long_utterance_stays_whole_only_where_its_noise_is_told(monophones, tmp_path, snr, whole):
    write_wav(
        tmp_path / "a.wav", Audio(toy.speak([*toy.LEXICON] * 15, np.random.default_rng(0))[0], toy.RATE)
    )
    write_data_dir(tmp_path / "test", [Utterance("a", "a", str(tmp_path / "a.wav"), ("ONE",))])
    speech = SpeechSet.read(tmp_path / "test").in_condition(Condition("pink", snr))
    told = replace(stored(monophones, speech, tmp_path), noise_model=NoiseModel("known"))
    (last,) = told.recognise(partial(KeepScores, monophones), told.streams, speech.utterances)
    assert (last.analysis.window.first == 0) == whole


@pytest.mark.parametrize("system", ["robust", "monophones"])
def test_the_snr_that_is_reported_chose_the_weights(request, monkeypatch, system):
    model, asked, weights_at = request.getfixturevalue(system), [], Curve.__call__
    monkeypatch.setattr(Curve, "__call__", lambda curve, snr: asked.append(snr) or weights_at(curve, snr))
    speech = Audio(toy.speak(["ONE", "FIVE"], np.random.default_rng(0))[0], toy.RATE)
    (transcript,) = linwave.transcribe(
        model, Condition("pink", 6).applied("a", speech).samples, rate=toy.RATE
    )
    assert [transcript.snr] == asked
