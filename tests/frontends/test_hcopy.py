from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from linwave import compute_feats
from linwave.cli.main import app
from linwave.frontends.hcopy import HCopy
from linwave.io.audio.files import Audio, read_audio, write_wav, write_wav_blocks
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
    (directory / "a.htk").unlink(missing_ok=True)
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
        ("NUMCHAN = 26", 'did you mean "numchans"'),
        ("HEADERSIZE = 512", "HEADERSIZE = 512 is not supported"),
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


@pytest.fixture
def coding(tmp_path, monkeypatch):
    """A directory with two recordings, and a configuration that HTK's other tools share."""
    monkeypatch.chdir(tmp_path)
    Path("config").write_text("TARGETKIND = MFCC_0\nTARGETRATE = 1e5\nNUMCEPS = 5\nFORCECXTEXP = T\n")
    write_wav("a.wav", Audio(SAMPLES, 8000))
    write_wav("my b.wav", Audio(SAMPLES, 16000))
    return tmp_path


def test_a_script_names_each_source_and_target(coding):
    Path("codetr.scp").write_text('a.wav  mfc/a.mfc\r\n"my b.wav"\t"my b.mfc"\n')
    result = CliRunner().invoke(app, ["compute-feats", "-C", "config", "--NUMCEPS=8", "-S", "codetr.scp"])
    assert result.exit_code == 0, result.output
    for source, target in (("a.wav", "mfc/a.mfc"), ("my b.wav", "my b.mfc")):
        options = {"TARGETKIND": "MFCC_0", "targetrate": 1e5, "numceps": 8}
        assert Path(target).read_bytes() == coded(coding / "mfc", None, coding / source, options).read_bytes()
        assert read_htk(target).frames.shape[1] == 9


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a.wav\nb.wav\n", 'line 1: expected "<source> <target>"'),
        ("a.wav + a.wav a.mfc", "cannot be joined"),
        ("a.wav a.mfc\n'my b.wav' a.mfc", "line 2: a.mfc is a target already"),
        ("a.wav 'my b.wav'\n'my b.wav' b.mfc", "my b.wav: is an input"),
        ("a.wav config", "config: is an input"),
        ("a.wav script", "script: is an input"),
    ],
)
def test_a_script_that_would_lose_a_file_is_refused(coding, text, message):
    Path("script").write_text(text)
    before = {path: path.read_bytes() for path in coding.iterdir()}
    with pytest.raises(InputError, match=message):
        compute_feats(None, config="config", script="script")
    assert {path: path.read_bytes() for path in coding.iterdir()} == before


def test_an_option_that_hcopy_lacks_is_refused(coding):
    with pytest.raises(InputError, match='no HCopy variable "sample-frequency"'):
        coded(coding, "config", "a.wav", {"sample-frequency": 16000})


def test_stereomode_picks_a_channel(coding):
    right = read_audio("a.wav").samples
    write_wav_blocks("both.wav", [np.column_stack([right[::-1], right]).ravel()], 8000, 2)
    picked = coded(coding, "config", "both.wav", {"stereomode": "RIGHT"}).read_bytes()
    assert picked == coded(coding, "config", "a.wav").read_bytes()
