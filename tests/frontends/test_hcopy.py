import numpy as np
import pytest

from linwave import compute_feats
from linwave.frontends.hcopy import HCopy
from linwave.io.audio.files import Audio, write_wav
from linwave.io.htk.parameters import read_htk
from linwave.util.errors import InputError

KALDIS = [*(f"mfcc{n}" for n in range(1, 7)), *(f"fbank{n}" for n in range(1, 5)), "plp1"]
# The configuration, the audio, what HCopy made of them, and how near we come.
CASES = [
    *((f"kaldi/{name}.conf", "kaldi/test.wav", f"kaldi/{name}.htk", 2e-4) for name in KALDIS),
    *((f"pyhtk/mfcc_{k}k.conf", "pyhtk/audio.raw", f"pyhtk/mfcc_{k}k.htk", 2e-4) for k in (8, 16)),
    # Half a step of HCopy's compression, and half a step of ours.
    *(("compressed/hcopy.conf", f"compressed/{s}.wav", f"compressed/{s}.mfc", 1e-3) for s in ("s1", "s70")),
]
SAMPLES = (np.random.default_rng(0).normal(size=4000) * np.linspace(0, 0.2, 4000)).astype(np.float32)


def coded(directory, config, audio, options=None):
    (directory / "wav.scp").write_text(f"a {audio}\n")
    compute_feats(None, f"scp:{directory}/wav.scp", None, options, config=config, htk_out=directory)
    return directory / "a.htk"


@pytest.mark.parametrize(("config", "audio", "expected", "tolerance"), CASES)
def test_features_are_hcopys(outside_data, tmp_path, config, audio, expected, tolerance):
    folder = outside_data / "formats/htk"
    ours, theirs = coded(tmp_path, folder / config, folder / audio), folder / expected
    assert ours.read_bytes()[:12] == theirs.read_bytes()[:12]
    np.testing.assert_allclose(read_htk(ours).frames, read_htk(theirs).frames, atol=tolerance, rtol=0)


def test_headerless_audio_in_either_order_or_with_a_header_after_all(tmp_path):
    config = tmp_path / "conf"
    config.write_text(
        "HWAVE: SOURCEFORMAT = NOHEAD\nSOURCERATE = 1250\nTARGETKIND = MFCC\nTARGETRATE = 1e5\n"
    )
    integers = np.rint(SAMPLES * 32768)
    write_wav(tmp_path / "x.wav", Audio(np.float32(integers / 32768), 8000))
    expected = coded(tmp_path, config, tmp_path / "x.wav").read_bytes()
    for order, dtype in {"VAX": "<i2", "NONVAX": ">i2"}.items():
        integers.astype(dtype).tofile(tmp_path / "x.raw")
        for source in (tmp_path / "x.raw", f"cat {tmp_path}/x.raw |"):
            assert coded(tmp_path, config, source, {"byteorder": order}).read_bytes() == expected


def test_normalised_energy_peaks_at_one_and_the_rest_lose_their_mean():
    features = HCopy(targetkind="MFCC_0_E_Z", targetrate=1e5, silfloor=10)(SAMPLES, 8000)
    np.testing.assert_allclose(features[:, :-1].mean(axis=0), 0, atol=1e-4)
    np.testing.assert_allclose([features[:, -1].min(), features[:, -1].max()], [1 - 0.1 * np.log(10), 1])


@pytest.mark.parametrize("kind", ["MFCC_E_D_A", "PLP_0_D_A_T", "FBANK_E_Z", "MELSPEC"])
@pytest.mark.parametrize("length", [1, 205, 4000])
def test_silence_and_short_audio_are_finite(kind, length):
    features = HCopy(targetkind=kind, targetrate=1e5)(np.zeros(length), 8000)
    assert len(features) == max(0, 1 + (length - 204) // 80) and np.isfinite(features).all()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("TARGETKIND = LPCEPSTRA", "TARGETKIND is LPCEPSTRA"),
        ("NUMCHANS = many", "numchans"),
        ("VARSCALEFN = file", "VARSCALEFN = file is not supported"),
        ("SOURCEFORMAT = NOHEAD", "SOURCERATE is 0"),
        ("--num-ceps=13", "line 3: .* cannot be mixed"),
        ('#include "conf"', "is there a loop"),
    ],
)
def test_a_configuration_that_we_cannot_follow_is_named(tmp_path, line, message):
    (tmp_path / "conf").write_text(f"TARGETKIND = MFCC\nTARGETRATE = 100000\n{line}\n")
    with pytest.raises(InputError, match=f"conf.*{message}"):
        coded(tmp_path, tmp_path / "conf", "x.wav")


@pytest.mark.parametrize("options", [{}, {"sourceformat": "NOHEAD"}])
def test_a_rounded_sourcerate_frames_the_samples_as_in_htk(tmp_path, options):
    """227 stands for 44.1 kHz. HTK divides by it, and so takes 1101 samples every 440, not 1102 every 441."""
    config = tmp_path / "conf"
    config.write_text(
        "SOURCERATE = 227\nTARGETKIND = MFCC_E\nTARGETRATE = 1e5\nWINDOWSIZE = 25e4\nENORMALISE = F"
    )
    integers = np.random.default_rng(0).integers(-3000, 3000, 44100)
    write_wav(tmp_path / "x.wav", Audio(np.float32(integers / 32768), 44100))
    energies = [np.log(np.square(integers[t : t + 1101]).sum()) for t in range(0, 44100 - 1100, 440)]
    frames = read_htk(coded(tmp_path, config, tmp_path / "x.wav", options)).frames
    np.testing.assert_allclose(frames[:, -1], energies, rtol=1e-6)
