import numpy as np
import pytest
from scipy.signal import lfilter

from linwave.augment import changing
from linwave.augment.mixing import mix
from linwave.augment.rooms import reverberate, simulate_response
from linwave.augment.sources import pink
from linwave.frontends.frames import analyse
from linwave.io.audio.files import Audio
from linwave.noise.misfit import misfits
from linwave.noise.reverberation import DELAY, ECHO_RATIO, Room, reverberation_time
from linwave.noise.separation import low_level

RATE = 16000


def in_room(rt60):
    return lambda samples, rng: reverberate(samples, simulate_response(rt60, -2, RATE, rng))


def in_noise(source):
    return lambda samples, rng: mix(samples, source(len(samples), RATE, rng), 6)


def narrowed(samples, _):
    return Audio(samples, RATE).resampled(8000).resampled(RATE).samples


@pytest.mark.parametrize("dims", [288, 13])
def test_misfits_equal_the_plain_sum(dims):
    rng = np.random.default_rng(0)
    energies, speech, noise = (np.exp(rng.normal(-4, 3, (n, dims))).astype(np.float32) for n in (7, 20, 7))
    variances = speech.astype(float) + noise[:, None]
    expected = (energies[:, None] / variances + np.log(variances)).sum(axis=2)
    assert misfits(energies, speech, noise) == pytest.approx(expected, rel=1e-4, abs=0.6)


def test_late_variance_is_the_tail_of_the_rooms_energy_response():
    direct, kept = np.random.default_rng(0).exponential(size=(200, 1)) ** 4, 10 ** (-0.06 / 0.5)
    response = ECHO_RATIO * (1 - kept) * kept ** np.arange(200)
    observed = direct + lfilter(response, 1, direct, axis=0)
    late = lfilter(response * (np.arange(200) >= DELAY), 1, direct, axis=0)
    assert Room(np.array([0.5])).guess(observed, 0.0) == pytest.approx(late, rel=1e-4)


@pytest.mark.parametrize("rt60", [0.3, 0.6, 1.0])
def test_one_sentence_gives_the_reverberation_time(denoiser, sentences, rt60):
    rng = np.random.default_rng(0)
    for samples in sentences:
        energies = denoiser.band_energies(in_room(rt60)(samples, rng), RATE)
        assert 0.6 < reverberation_time(energies, low_level(energies) / 10) / rt60 < 1.6


@pytest.mark.parametrize("condition", [lambda samples, _: samples, in_noise(pink)], ids=["quiet", "pink"])
def test_dry_speech_in_steady_noise_is_left_to_the_steady_model(denoiser, sentences, condition):
    rng = np.random.default_rng(0)
    energies = (denoiser.band_energies(condition(samples, rng), RATE) for samples in sentences)
    assert sum(denoiser.track(denoiser.fit(each), RATE).env.changes for each in energies) <= 1


@pytest.mark.parametrize(
    "condition",
    [in_room(0.6), in_noise(changing.crackles), in_noise(changing.cries), narrowed],
    ids=["room", "crackles", "cries", "8 kHz"],
)
def test_cepstra_come_nearer_to_the_clean_ones(denoiser, sentences, condition, monkeypatch):
    rng = np.random.default_rng(0)
    pairs = [(denoiser(samples, RATE), condition(samples, rng)) for samples in sentences]

    def error():
        return np.mean([(denoiser(x, RATE)[: len(c)] - c)[:, :13].var(axis=0) for c, x in pairs])

    adapted = error()
    monkeypatch.setattr("linwave.frontends.denoised.with_interference", lambda _, env, *rest: env)
    monkeypatch.setattr("linwave.frontends.denoised.passband", lambda *_: (0, np.inf))
    assert adapted < 0.9 * error()


def test_the_frames_say_which_bands_are_missing(denoiser, sentences):
    whole, narrow = (
        analyse(denoiser, samples, RATE) for samples in (sentences[0], narrowed(sentences[0], None))
    )
    assert not whole.missing_bands.any()
    assert np.array_equal(narrow.missing_bands, denoiser.band_centres(RATE) > 3700)
    assert narrow.snr == pytest.approx(whole.snr, abs=4)
