import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import soxr
from scipy.signal import lfilter, stft

import linwave
from linwave.data.conditions import Condition
from linwave.frontends import registry
from linwave.frontends.hcopy import HCopy
from linwave.interop.kaldi_programs import FbankProgram, MfccProgram, PlpProgram
from linwave.io.audio.files import Audio, read_audio
from linwave.systems.config import StreamConfig
from linwave.util.errors import InputError
from tests import toy

RATE = 16000
HIRES = MfccProgram(
    use_energy=False, num_mel_bins=40, num_ceps=40, low_freq=40, high_freq=-200, snip_edges=True
)
BANDS = FbankProgram(num_mel_bins=40, denoise=True)
SETTINGS = {
    "mfcc": registry.create("mfcc"),
    "hires": HIRES,
    "htk-compat": MfccProgram(htk_compat=True, use_energy=False, window_type="blackman", blackman_coeff=0.4),
    "80 bands": FbankProgram(num_mel_bins=80, full_scale=1, dither=0, frame_length=32, frame_shift=12.5),
    "magnitudes": FbankProgram(use_power=False, use_energy=True, raw_energy=False, htk_compat=True),
    "no emphasis": FbankProgram(preemphasis_coefficient=0, remove_dc_offset=False, frame_shift=5),
    "plp": PlpProgram(cepstral_scale=10, energy_floor=1e5),
    "HCopy": HCopy(targetkind="MFCC_0_D_A", targetrate=100_000),
    "HCopy, warped": HCopy(
        targetkind="FBANK_E",
        targetrate=160_000,
        usepower=True,
        warpfreq=1.1,
        warplcutoff=300,
        warpucutoff=3000,
    ),
    "HCopy's PLP": HCopy(targetkind="PLP_0", targetrate=100_000, usepower=True),
}
SPECTRA = ("80 bands", "magnitudes", "no emphasis", "HCopy, warped")


@pytest.fixture(scope="module")
def speakers(outside_data):
    """The ten sentences of each of four speakers."""
    folders = sorted(path for path in outside_data.glob("timit_sample/*") if path.is_dir())[::4]
    return [[read_audio(path).samples for path in sorted(folder.glob("*.wav"))] for folder in folders]


@pytest.fixture(scope="module")
def sentences(speakers):
    return [own[3] for own in speakers]


def add_noise(samples, rate=RATE, noise="pink", snr=6):
    return Condition(noise, snr).applied("a", Audio(samples, rate)).samples


def error_ratio(plain, sentences, rate=RATE, columns=slice(None)):
    """Return the squared distance from the clean features with the option, over that without it."""
    errors = [
        [np.square(each(add_noise(x, rate), rate) - plain(x, rate))[:, columns].sum() for x in sentences]
        for each in (replace(plain, denoise=True), plain)
    ]
    return np.sum(errors[0]) / np.sum(errors[1])


@pytest.mark.parametrize("name", SETTINGS)
def test_features_come_nearer_to_those_of_the_clean_speech_with_no_normalisation(name, sentences):
    """Much of the error of higher cepstra is the random texture of pauses, which no estimate can match."""
    assert error_ratio(SETTINGS[name], sentences) < (0.3 if name in SPECTRA else 0.9)


@pytest.mark.parametrize("name", SETTINGS)
def test_with_no_attenuation_they_are_the_plain_features(name):
    samples = toy.speak(["ONE", "TWO"], np.random.default_rng(0))[0]
    found = replace(SETTINGS[name], denoise=True, attenuation=0)(samples, RATE)
    assert found.dtype == np.float32
    np.testing.assert_allclose(found, SETTINGS[name](samples, RATE), atol=0.005)


def test_the_energy_is_denoised_too(sentences):
    assert error_ratio(MfccProgram(), sentences, columns=0) < 0.4


@pytest.mark.parametrize("rate", [8000, 11025, 22050, 48000])
def test_other_rates(rate, sentences):
    resampled = [soxr.resample(x, RATE, rate) for x in sentences]
    assert error_ratio(FbankProgram(high_freq=min(rate / 2, 8000)), resampled, rate) < 0.35


def test_in_quiet_next_to_nothing_changes(speakers):
    plain = replace(BANDS, denoise=False)
    changes = [np.abs(BANDS(x, RATE) - plain(x, RATE)).mean() for own in speakers for x in own[:5]]
    assert np.mean(changes) < 0.05


def test_clean_speech_with_no_pause_is_not_taken_for_noise(speakers):
    plain, clips = replace(BANDS, denoise=False), [x[RATE // 2 :][:RATE] for own in speakers for x in own[:3]]
    assert np.mean([np.abs(BANDS(x, RATE) - plain(x, RATE)).mean() for x in clips]) < 0.1


def test_the_level_of_the_recording_makes_no_difference(sentences):
    frontend, noisy = replace(BANDS, dither=0), add_noise(sentences[0])
    np.testing.assert_allclose(frontend(noisy / 16, RATE) + np.log(256), frontend(noisy, RATE), atol=0.02)


def test_attenuation_limits_how_far_the_noise_falls(sentences):
    noisy = add_noise(sentences[0])
    falls = replace(BANDS, denoise=False)(noisy, RATE) - replace(BANDS, attenuation=6)(noisy, RATE)
    assert 5.5 < falls.max() * 10 / np.log(10) < 6.01 and falls.min() > -1e-3


def test_a_speakers_other_utterances_teach_it_an_odd_microphone(speakers):
    errors = np.zeros(2)
    for own in speakers:
        clean = [lfilter([1, -0.9], [1], x).astype(np.float32) for x in own]
        recordings = (Audio(add_noise(x, snr=30), RATE) for x in clean)
        adapted = BANDS.for_speaker(recordings)
        assert next(recordings, None) is not None  # it has not read them all
        for x in clean[-2:]:
            wanted = replace(BANDS, denoise=False)(x, RATE)
            errors += [np.square(each(add_noise(x), RATE) - wanted).mean() for each in (adapted, BANDS)]
    assert errors[0] < 0.98 * errors[1]


def test_digital_silence_stays_and_does_not_mislead(sentences):
    frontend, noisy = replace(BANDS, dither=0), add_noise(sentences[0])
    found = frontend(np.pad(noisy, (RATE, 0)), RATE)
    np.testing.assert_allclose(found[:98], np.log(np.finfo(np.float32).eps))
    assert np.abs(found[102:] - frontend(noisy, RATE)[2:]).mean() < 0.05


@pytest.mark.parametrize(
    "plain", [MfccProgram(dither=0), SETTINGS["HCopy, warped"], PlpProgram(frame_length=5, num_mel_bins=13)]
)
@pytest.mark.parametrize("length", [0, 1, 79, 80, 400, 561, 3000])
def test_degenerate_audio_gives_finite_features_of_the_usual_shape(plain, length):
    times = np.arange(length)
    for signal in 0 * times, 0.5 + 0 * times, times == length // 2, np.sin(times), 1e-9 * np.sin(times**2):
        samples = signal.astype(np.float32)
        with np.errstate(divide="raise", over="raise", invalid="raise"):
            found = replace(plain, denoise=True)(samples, RATE)
        assert found.shape == plain(samples, RATE).shape and np.isfinite(found).all()


def test_a_long_recording_follows_its_noise_in_little_memory(speakers):
    halves = [np.concatenate([*speakers[0], *speakers[1]])[: 60 * RATE]] * 2
    noisy = np.concatenate([add_noise(halves[0], snr=20), add_noise(halves[1], noise="white", snr=5)])
    BANDS(noisy[:RATE], RATE)
    tracemalloc.start()
    found = BANDS(noisy, RATE)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 60e6
    plain = replace(BANDS, denoise=False)
    clean = plain(np.concatenate(halves), RATE)
    for rows in np.array_split(np.arange(len(clean)), 2):
        assert (
            np.square(found - clean)[rows].mean() < 0.4 * np.square(plain(noisy, RATE) - clean)[rows].mean()
        )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"attenuation": 6}, "give denoise=true"),
        ({"denoise": 1, "attenuation": -1}, "from 0"),
        ({"denoise": 1, "saw": 0.5}, "saw"),
    ],
)
def test_settings_that_cannot_be_honoured_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        registry.create("mfcc", options)


def own_bands(samples):
    """Return 20 even bands from scipy's transform, framed as Whisper's are, and their filters."""
    filters = np.repeat(np.eye(20), 10, axis=0)[np.arange(201).clip(max=199)]
    spectra = stft(samples, nperseg=400, noverlap=240, boundary="even", padded=False)[2]
    return np.abs(spectra.T[:-1]) ** 2 @ filters, filters


def test_bands_from_another_library(sentences):
    noisy = add_noise(sentences[0])
    (energies, filters), (clean, _) = own_bands(noisy), own_bands(sentences[0])
    found = linwave.denoise(energies, noisy, rate=RATE, filters=filters)
    assert np.square(np.log(found / clean)).mean() < 0.3 * np.square(np.log(energies / clean)).mean()


def test_bands_that_do_not_go_with_the_audio_are_refused():
    samples = toy.speak(["ONE", "TWO"], np.random.default_rng(0))[0]
    energies, filters = own_bands(samples)
    for wrong, cause in (energies.T, "shape"), (np.log(energies), "logarithms"), (energies[::2], "hop"):
        with pytest.raises(InputError, match=cause):
            linwave.denoise(wrong, samples, rate=RATE, filters=filters)


def test_a_system_takes_the_option():
    samples = add_noise(toy.speak(["ONE", "TWO"], np.random.default_rng(0))[0])
    found = StreamConfig(frontend="fbank", options={"denoise": True}).front_end()(samples, RATE)
    np.testing.assert_allclose(found, linwave.features("fbank", samples, rate=RATE, denoise=True), atol=1e-4)
    assert found.mean() < linwave.features("fbank", samples, rate=RATE).mean() - 1
