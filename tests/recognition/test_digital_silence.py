from functools import partial

import numpy as np
import pytest

import linwave
from linwave.data.datadir import DataDir
from linwave.data.speech import SpeechSet
from linwave.data.utterance import Utterance
from linwave.feats.store import FeatureStore
from linwave.frontends.dsp.silence import sounding_frames
from linwave.frontends.frames import analyse
from linwave.frontends.mfcc import Mfcc
from linwave.io.audio.files import Audio, write_wav
from linwave.io.ctm import Segment, write_ctm
from linwave.systems.config import StreamConfig
from linwave.training.gmm.timed_phones import PhoneTimes
from linwave.training.training_set import TrainingSet
from linwave.tuning.stored_scores import StoredScores
from tests.recognition.final_scores import KeepScores
from tests.toy import RATE, speak

WORDS = ["TWO", "FOUR", "ONE"]
PLAIN, PHONES = speak(WORDS, np.random.default_rng(3))
CUT = round((PHONES[4].start + 0.05) * 100)  # a frame in the pause after the first word
PADDED = np.pad(np.insert(PLAIN, 80 * CUT, np.zeros(RATE)), (2 * RATE, 0))


def speech_set(directory, name, samples):
    write_wav(directory / f"{name}.wav", Audio(samples, RATE))
    return SpeechSet(DataDir(directory, (Utterance("u", "u", f"{directory / name}.wav", (*WORDS,)),)), name)


def test_silence_is_found_after_resampling_and_dither_but_not_in_quiet_sound():
    dither = np.random.default_rng(0).integers(-1, 2, len(PADDED)) / 32768
    for samples, rate in [(Audio(PADDED, RATE).resampled(16000).samples, 16000), (PADDED + dither, RATE)]:
        assert (~sounding_frames(samples, rate)).sum() == pytest.approx(300, abs=6)
    assert sounding_frames(PLAIN / 1000, RATE).all()


@pytest.mark.parametrize("snip_edges", [False, True])
@pytest.mark.parametrize("after", [0, 3000, 3050])
def test_features_are_those_of_the_sound_alone_on_the_recordings_grid(snip_edges, after):
    frontend, padded = Mfcc(snip_edges=snip_edges), np.pad(PADDED[: len(PADDED) // 80 * 80], (0, after))
    frames = analyse(frontend, padded, RATE)
    assert len(frames.silent) == len(frontend(padded, RATE))
    assert np.array_equal(frames.features, frontend(PLAIN[: len(PLAIN) // 80 * 80], RATE))


def test_words_keep_their_times(toy_model):
    plain, padded = linwave.transcribe(toy_model, [PLAIN, PADDED], rate=RATE, jobs=1)
    assert list(padded.words) == WORDS
    assert padded.snr == pytest.approx(plain.snr)
    (aligned,) = linwave.align(toy_model, PADDED, " ".join(WORDS), rate=RATE)
    for found in (padded.segments, aligned.words):
        shifts = [new.start - old.start for new, old in zip(found, plain.segments, strict=True)]
        assert shifts == pytest.approx([2, 3, 3], abs=0.03)


def test_a_recipe_scores_the_sound_alike_and_the_silence_as_a_pause(toy_model, tmp_path):
    model, store, scores = linwave.load_model(toy_model), FeatureStore(tmp_path, 1), []
    for speech in (speech_set(tmp_path, "plain", PLAIN), speech_set(tmp_path, "padded", PADDED)):
        stored = StoredScores(model, speech, model.system.noise, tmp_path, store)
        (found,) = stored.recognise(partial(KeepScores, model), stored.streams, speech.utterances)
        scores.append(np.asarray(found.parts[0]))
    sounding = sounding_frames(PADDED, RATE)
    assert scores[1][sounding] == pytest.approx(scores[0], abs=1e-3)
    assert (
        model.acoustic.streams[0].hmm.tying.roots[scores[1][~sounding].argmax(1)] // 3 == model.lang.pause
    ).all()


def test_training_sees_the_same_frames_and_labels(toy_model, tmp_path):
    config, lang, found = (
        StreamConfig("mfcc", cmvn="sentence", deltas=2),
        linwave.load_model(toy_model).lang,
        [],
    )
    edges = np.array([round(phone.start, 2) for phone in PHONES] + [round(PHONES[-1].end, 2)])
    for name, samples, times in [("a", PLAIN, edges), ("b", PADDED, edges + 2 + (edges > CUT / 100))]:
        speech = speech_set(tmp_path / name, name, samples)
        labels = map(Segment, times, np.diff(times), (phone.label for phone in PHONES))
        write_ctm(tmp_path / name / "phones.ctm", [("u", labels)])
        read = TrainingSet(speech, tmp_path, FeatureStore(tmp_path, 1)).features(config, speech)
        alignment = PhoneTimes(tmp_path / name / "phones.ctm", lang, speech.data).alignments["u"]
        found.append((read(speech.utterances[0]), alignment.starts, alignment.ends))
    assert all(map(np.array_equal, *found))


def test_enhance_leaves_the_silence_and_cleans_the_rest_alike(toy_model):
    noisy = PLAIN + np.random.default_rng(0).normal(0, 0.02, len(PLAIN)).astype(np.float32)
    plain, padded = (linwave.enhance(toy_model, x, rate=RATE) for x in (noisy, np.pad(noisy, (RATE, 0))))
    assert np.array_equal(padded, np.pad(plain, (RATE, 0)))
