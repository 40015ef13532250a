"""The waveform models that adapt to their audio, and the ways to tell a linear stream its noise."""

from dataclasses import replace

import numpy as np
import pytest
import soxr
from scipy.signal import lfilter

import linwave
from linwave.data.conditions import Condition
from linwave.data.datadir import read_data_dir
from linwave.emissions.in_noise import BandModel, WaveformModel
from linwave.frontends.frames import analyse
from linwave.io.audio.files import Audio, write_wav
from linwave.recognition.scorer import Input, Scorer
from linwave.systems.files import load_system
from linwave.systems.noise_model import NoiseModel
from linwave.util.errors import InputError
from tests import toy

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


def adapted_to(model, noise_model, samples, true_noise=None):
    """Return the variances that the DCT stream, and the first band stream, are adapted to."""
    found = []

    def spy(self, features, noise, lead):
        found.append(noise.variances)
        return np.zeros((len(features), self.density.num_states), np.float32)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(WaveformModel, "scores", spy)
        patch.setattr(BandModel, "scores", spy)
        each = replace(Input.of(samples, toy.RATE, None), true_noise=true_noise)
        list(Scorer(model.acoustic, noise_model).scores([each]))
    return found[:2]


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
    (scores,) = Scorer.blind(model.acoustic).scores([Input.of(speech, toy.RATE, None)])
    assert scores.snr() > BandModel.max_snr
    words = model.lang.segments(model.decoder.words(scores.parts, replace(model.curve(40), alpha=1.0)))
    assert [word.label for word in words] == [*toy.LEXICON] * 2


def test_the_estimate_the_true_noise_and_a_recording_of_it_agree(model, speech, tmp_path):
    condition, clean = Condition("pink", 0), Audio(speech, toy.RATE)
    noisy, other = condition.applied("a", clean).samples, condition.noise_for("b", clean)
    write_wav(tmp_path / "noise.wav", Audio(0.01 * other.samples / other.samples.std(), toy.RATE))
    known = adapted_to(model, NoiseModel("known"), noisy, lambda: (condition.noise_for("a", clean), 0))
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
    with pytest.raises(InputError, match=r"hum\.wav: is silent"):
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
