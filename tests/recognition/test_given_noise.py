"""The waveform models that adapt to their audio, and the ways to tell a linear stream its noise."""

from dataclasses import replace

import numpy as np
import pytest
import soxr
from scipy.signal import lfilter

import linwave
from linwave.data.conditions import Condition
from linwave.data.datadir import DataDir, read_data_dir
from linwave.data.speech import SpeechSet
from linwave.data.utterance import Utterance
from linwave.emissions.in_noise import BandModel
from linwave.feats.store import FeatureStore
from linwave.frontends.frames import analyse
from linwave.frontends.grid import num_frames
from linwave.io.audio.files import Audio, write_wav
from linwave.recognition.analysis import Analyser, WindowAnalysis
from linwave.recognition.scorer import Scorer
from linwave.recognition.stored import SetAnalyser, SetAnalysis
from linwave.recognition.windows import Window
from linwave.systems.files import load_system
from linwave.systems.noise_model import NoiseModel
from linwave.util.errors import InputError
from tests import toy
from tests.recognition.final_scores import find_words, score_sounds

PARTS = {
    "small-wave": 'extends = "wave"\n[change]\nframes = 3\ncomponents = 2\n',
    "small-adapted": """
        extends = "wave-adapted"
        [change]
        frames = [3, 5]
        components = 2
        options = {with_bands = true, max_warp = 0.12, channel_frames = 30, stack = 3, prior_components = 16}
    """,
}


@pytest.fixture(scope="module")
def model(toy_corpus, tmp_path_factory):
    """One stream on DCT blocks, and then two on adapted bands."""
    home = tmp_path_factory.mktemp("adapted")
    for name, text in {**PARTS, "both": 'combine = ["small-wave", "small-adapted"]'}.items():
        (home / f"{name}.toml").write_text(text)
    options = {
        "lexicon": toy_corpus / "lexicon.txt",
        "dev": toy_corpus / "dev",
        "system": str(home / "both.toml"),
    }
    return linwave.train(toy_corpus / "train", home / "model", **options)


@pytest.fixture(scope="module")
def speech(toy_corpus):
    return toy.speak([*toy.LEXICON] * 2, np.random.default_rng(5))[0]


def adapted_to(model, noise_model, samples):
    """Return the variances that the DCT stream, and the first band stream, are adapted to."""
    window = Window(0, num_frames(len(samples), toy.RATE), last=True)
    return noises_of(WindowAnalysis(Analyser(model.acoustic, noise_model), window, samples))


def noises_of(analysis):
    return [analysis.noise(stream, None).variances for stream in analysis.model.streams[:2]]


def decibels_apart(first, second):
    return np.abs(10 * np.log10(first / second)).mean()


def test_the_bands_do_not_depend_on_the_level_or_the_channel(model, speech):
    frontend = model.acoustic.frontends[1]
    muffled = 0.05 * lfilter([1], [1, -0.5], speech).astype(np.float32)
    plain, changed = (frontend.band_energies(each, toy.RATE) for each in (speech, muffled))
    before = decibels_apart(plain.mean(axis=0), changed.mean(axis=0))
    plain, changed = (analyse(frontend, each, toy.RATE).bands ** 2 for each in (speech, muffled))
    assert decibels_apart(plain.mean(axis=0), changed.mean(axis=0)) < before / 3


@pytest.mark.parametrize("snr", [40, 6])
def test_the_warp_follows_the_resonances(model, speech, snr):
    def warp(factor):
        raised = Audio(soxr.resample(speech, factor * toy.RATE, toy.RATE), toy.RATE)
        return (
            model.acoustic.frontends[1]
            .choose_warp(Condition("white", snr).applied("a", raised).samples, toy.RATE)
            .factor
        )

    assert [warp(factor) / warp(1) for factor in (0.92, 1.08)] == pytest.approx([0.92, 1.08], abs=0.01)


def test_every_stream_of_monophones_has_its_say_in_quiet(model, speech):
    (scores,) = score_sounds(model, [speech])
    assert scores.analysis.snr > BandModel.max_snr
    assert find_words(model, scores.parts, replace(model.curve(40), alpha=1.0)) == (*toy.LEXICON,) * 2


def noisy_set(speech, directory):
    """Return a set of one utterance, "a", in pink noise at 0 dB."""
    write_wav(directory / "a.wav", Audio(speech, toy.RATE))
    data = DataDir(directory, (Utterance("a", "a", str(directory / "a.wav")),))
    return SpeechSet(data, "set").in_condition(Condition("pink", 0))


def test_the_true_noise_of_all_streams_takes_one_reading_of_the_audio(model, speech, tmp_path, monkeypatch):
    noisy, reads, load = noisy_set(speech, tmp_path), [], Utterance.load
    analyser = SetAnalyser(model.acoustic, noisy, FeatureStore(tmp_path, 1), NoiseModel("known"))
    monkeypatch.setattr(Utterance, "load", lambda *given: reads.append(1) or load(*given))
    Scorer(model.acoustic).score([SetAnalysis(analyser, *noisy.utterances)])
    assert len(reads) == 1


def test_the_estimate_the_true_noise_and_a_recording_of_it_agree(model, speech, tmp_path):
    told = noisy_set(speech, tmp_path)
    noisy, other = told.load(*told.utterances).samples, told.condition.noise_for("b", Audio(speech, toy.RATE))
    write_wav(tmp_path / "noise.wav", Audio(0.01 * other.samples / other.samples.std(), toy.RATE))
    analyser = SetAnalyser(model.acoustic, told, FeatureStore(tmp_path, 1), NoiseModel("known"))
    known = noises_of(SetAnalysis(analyser, *told.utterances))
    for source in ("blind", str(tmp_path / "noise.wav")):
        for found, true in zip(adapted_to(model, NoiseModel(source), noisy), known, strict=True):
            assert decibels_apart(found, true) < 1.5


def test_a_recording_gives_its_own_spectrum_and_the_offset_a_level(model, speech, tmp_path):
    noisy = Condition("pink", 0).applied("a", Audio(speech, toy.RATE)).samples
    write_wav(
        path := tmp_path / "white.wav", Audio(np.random.default_rng(0).uniform(-0.1, 0.1, 80_000), toy.RATE)
    )
    flat = adapted_to(model, NoiseModel(str(path)), noisy)
    assert decibels_apart(flat[0], flat[0].mean()) < 0.5
    for louder, plain in zip(adapted_to(model, NoiseModel(str(path), 10.0), noisy), flat, strict=True):
        assert louder == pytest.approx(10 * plain)


def test_a_stored_model_transcribes_with_its_recording(model, toy_corpus, tmp_path):
    write_wav(tmp_path / "hum.wav", Audio(np.random.default_rng(0).uniform(-0.1, 0.1, 8000), toy.RATE))
    (tmp_path / "told.toml").write_text('extends = "wave"\nnoise_model = "hum.wav"\nnoise_offset = -3\n')
    told = load_system(str(tmp_path / "told.toml"))
    assert told.noise == NoiseModel(str(tmp_path / "hum.wav"), -3)
    system = replace(model.system, noise_model=told.noise_model, noise_offset=told.noise_offset)
    model = replace(model, acoustic=replace(model.acoustic, system=system))
    (utterance, *_), key = read_data_dir(toy_corpus / "test").utterances, told.noise.key
    assert next(linwave.transcribe(model, [utterance])).words == utterance.words

    write_wav(tmp_path / "hum.wav", Audio(np.zeros(4000), toy.RATE))
    assert told.noise.key != key
    with pytest.raises(InputError, match=r"hum\.wav: the noise is silent"):
        next(linwave.transcribe(model, [utterance]))


def test_an_unknown_noise_model_is_refused(tmp_path):
    (tmp_path / "told.toml").write_text('extends = "wave"\nnoise_model = "absent.wav"\n')
    with pytest.raises(InputError, match=r'told\.toml: noise_model is "absent\.wav": choose from'):
        load_system(str(tmp_path / "told.toml"))


def test_a_band_of_noise_counts_by_the_steadiness_of_its_energy(model):
    frontend, noise = model.acoustic.frontends[1], np.random.default_rng(0).normal(size=60 * toy.RATE)
    energies, speech = frontend.band_energies(noise.astype(np.float32), toy.RATE), frontend.speech_spectrum
    measured = 2 * energies.mean(axis=0) ** 2 / energies.var(axis=0)
    assert frontend.band_weights(1e6 * speech, toy.RATE) == pytest.approx(measured, rel=0.15)
    assert frontend.band_weights(0 * speech, toy.RATE) == pytest.approx(1)
