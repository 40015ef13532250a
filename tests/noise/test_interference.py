import numpy as np
import pytest

from linwave.augment import changing
from linwave.augment.mixing import mix
from linwave.augment.rooms import reverberate, simulate_response
from linwave.augment.sources import pink, read_noise
from linwave.frontends.denoised import Denoised
from linwave.frontends.frames import analyse
from linwave.io.audio.files import Audio
from tests import toy

RATE = 16000


def in_room(rt60):
    return lambda samples, rng: reverberate(samples, simulate_response(rt60, -2, RATE, rng))


def in_noise(source):
    return lambda samples, rng: mix(samples, source(len(samples), RATE, rng), 6)


def narrowed(samples, _):
    return Audio(samples, RATE).resampled(8000).resampled(RATE).samples


def find(frontend, samples, rate=RATE):
    energies = frontend.band_energies(samples, rate)
    return frontend.find_interference(energies, np.ones(energies.shape[1], bool), rate)


@pytest.mark.parametrize("condition", [lambda samples, _: samples, in_noise(pink)], ids=["quiet", "pink"])
def test_dry_speech_in_steady_noise_is_left_to_the_steady_model(denoiser, sentences, condition):
    rng = np.random.default_rng(0)
    assert sum(bool(find(denoiser, condition(samples, rng))) for samples in sentences) <= 1


def test_speech_that_the_network_does_not_know_is_left_alone():
    assert find(Denoised(), toy.speak(list(toy.LEXICON), np.random.default_rng(0))[0], toy.RATE) is None


@pytest.mark.parametrize(("rate", "bands"), [(16000, 32), (8000, 32), (44100, 20), (16000, 48)])
def test_recorded_footsteps_go_and_the_speech_stays(outside_data, sentences, rate, bands):
    """The network has heard no recorded noise, and only 32 bands at 16 kHz."""
    frontend, steps = (
        Denoised(num_bands=bands),
        read_noise(str(outside_data / "noise/everyday/footsteps.flac")),
    )
    clean = np.concatenate(sentences[:3])
    noisy = mix(clean, steps.samples[: len(clean)], 3)
    speech, mixture = (Audio(samples, RATE).resampled(rate).samples for samples in (clean, noisy))
    target, energies = (frontend.band_energies(samples, rate) for samples in (speech, mixture))

    def error(found):
        floored = (np.log(each / each.mean() + 0.01) for each in (found, target))
        return np.subtract(*floored).var()

    assert error(find(frontend, mixture, rate).kept * energies) < 0.5 * error(energies)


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
    monkeypatch.setattr("linwave.frontends.denoised.find_interference", lambda *_: None)
    monkeypatch.setattr("linwave.frontends.denoised.passband", lambda *_: (0, np.inf))
    assert adapted < 0.9 * error()


def test_a_little_speech_in_a_long_noise_sets_the_level(denoiser, sentences):
    """Otherwise the noise is raised to the level of speech, and taken for it."""
    speech = sentences[0][RATE // 2 :][: RATE // 2]
    long = 0.3 * speech.std() * changing.scale_to_unit(pink(20 * RATE, RATE, np.random.default_rng(0)))
    long[10 * RATE :][: len(speech)] += speech
    alone, among = (
        analyse(denoiser, x.astype(np.float32), RATE) for x in (long[10 * RATE : 11 * RATE], long)
    )
    assert among.snr == pytest.approx(alone.snr, abs=3)


def test_the_network_tells_speech_from_noise_at_any_level(sentences):
    noise = pink(RATE, RATE, np.random.default_rng(0)) * 1e-4
    samples = np.concatenate([noise, sentences[0]], dtype=np.float32)
    voice = Denoised().find_voice(samples, RATE)
    assert voice[:80, 0].max() < 0 and voice[:, 0].max() > 6
    assert Denoised().find_voice(samples / 100, RATE) == pytest.approx(voice, abs=0.01)


def test_the_frames_say_which_bands_are_missing(denoiser, sentences):
    whole, narrow = (
        analyse(denoiser, samples, RATE) for samples in (sentences[0], narrowed(sentences[0], None))
    )
    assert not whole.missing_bands.any()
    assert np.array_equal(narrow.missing_bands, denoiser.band_centres(RATE) > 3700)
    assert narrow.snr == pytest.approx(whole.snr, abs=4)
