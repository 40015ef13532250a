import shutil
import threading

import numpy as np
import pytest
import soundfile

import linwave
from linwave.data.conditions import Condition
from linwave.data.datadir import read_data_dir, write_data_dir
from linwave.data.utterance import Utterance
from linwave.io.audio.files import Audio, read_audio, write_wav
from linwave.util.errors import InputError
from linwave.util.outputs import RECORD
from tests import toy
from tests.files import contents


def speech(words=6, rate=toy.RATE):
    samples = toy.speak([*toy.LEXICON] * (words // 5) + ["ONE"], np.random.default_rng(9))[0]
    return Audio(samples, toy.RATE).resampled(rate)


def snr(clean, estimate):
    return 10 * np.log10(np.square(clean).sum() / np.square(estimate - clean).sum())


@pytest.mark.parametrize(("words", "rate"), [(6, 8000), (6, 22050), (101, 8000)])
def test_noise_goes_and_clean_speech_stays(toy_model, words, rate):
    """The longest takes several windows."""
    clean = speech(words, rate)
    noise = Condition("white", 0).noise_for("a", clean).samples
    noisy = clean.samples + noise * np.float32(clean.samples.std() / noise.std())
    cleaned = linwave.enhance(toy_model, noisy, rate=rate)
    assert cleaned.shape == noisy.shape
    assert snr(clean.samples, cleaned) > 6
    assert snr(clean.samples, linwave.enhance(toy_model, clean.samples, rate=rate)) > 25
    assert snr(clean.samples, linwave.enhance(toy_model, noisy, rate=rate, target="recogniser")) > 3


def test_the_level_does_not_matter(toy_model):
    noisy = Condition("pink", 6).applied("a", speech()).samples
    loud, faint = (linwave.enhance(toy_model, noisy * gain, rate=toy.RATE) / gain for gain in (1, 1e-4))
    assert snr(loud, faint) > 40


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("target", ["waveform", "recogniser"])
@pytest.mark.parametrize("samples", [np.zeros(900), np.ones(900), np.ones(1), np.sin(np.arange(100))])
def test_odd_signals_stay_finite_and_as_long(toy_model, samples, target):
    result = linwave.enhance(toy_model, samples, rate=toy.RATE, target=target)
    assert result.shape == samples.shape and np.isfinite(result).all()


def test_a_folder_is_mirrored_and_a_bad_file_fails_alone(toy_model, tmp_path):
    source, out, audio = tmp_path / "in", tmp_path / "out", speech(rate=16000)
    (source / "deep").mkdir(parents=True)
    write_wav(source / "a.wav", audio)
    soundfile.write(source / "a.ogg", audio.samples, 16000)
    soundfile.write(source / "deep/b.flac", np.column_stack([audio.samples] * 2), 16000, "PCM_24")
    (source / "bad.wav").write_text("no audio")
    (source / "notes.txt").write_text("stray")
    toy.assert_refused(toy.linwave("enhance", toy_model, source, source), "is an input")
    result = toy.linwave("enhance", toy_model, source, out)
    assert result.returncode == 1 and "bad.wav" in result.stderr and "Traceback" not in result.stderr
    found = {str(path.relative_to(out)): soundfile.info(path) for path in out.rglob("[!.]*.*")}
    assert {name: (i.format, i.subtype, i.frames, i.samplerate) for name, i in found.items()} == {
        "a.wav": ("WAV", "PCM_16", len(audio.samples), 16000),
        "a.ogg.wav": ("WAV", "PCM_16", len(audio.samples), 16000),
        "deep/b.flac": ("FLAC", "PCM_24", len(audio.samples), 16000),
    }
    assert snr(audio.samples, read_audio(out / "deep/b.flac").samples) > 25


def test_a_failure_waits_for_the_files_that_are_being_written(toy_model, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/a.wav").write_text("not audio")
    write_wav(tmp_path / "in/b.wav", speech())
    threads = threading.active_count()
    with pytest.raises(InputError) as failure:
        linwave.enhance_files(toy_model, tmp_path / "in", tmp_path / "out", jobs=2)
    assert "a.wav" in str(failure.value) and threading.active_count() == threads
    assert '"b.wav"' in (tmp_path / "out" / RECORD).read_text()


def test_a_data_directory_gives_one_and_never_replaces_another(toy_corpus, toy_model, tmp_path):
    for _ in range(2):
        assert linwave.enhance_files(toy_model, toy_corpus / "test", tmp_path / "out") == 8
    assert [(u.id, u.speaker, u.words) for u in read_data_dir(tmp_path / "out").utterances] == [
        (u.id, u.speaker, u.words) for u in read_data_dir(toy_corpus / "test").utterances
    ]
    with pytest.raises(InputError, match="would be lost"):
        linwave.enhance_files(
            toy_model, toy_corpus / "test", shutil.copytree(toy_corpus / "dev", tmp_path / "dev")
        )


def test_an_output_that_we_cannot_write_is_refused(toy_corpus, toy_model, tmp_path):
    with pytest.raises(InputError, match=r"x\.mp3: .*\.wav or \.flac"):
        linwave.enhance_files(toy_model, toy_corpus / "test/wav/s20-00.wav", tmp_path / "x.mp3")


@pytest.fixture
def noisy_and_clean(tmp_path):
    """Two data directories of the same speech, with files of the same names, laid out as `enhance` does."""
    clean = speech()
    for name, audio in (("noisy", Condition("pink", 10).applied("a", clean)), ("clean", clean)):
        write_wav(tmp_path / name / "wav" / "a.wav", audio)
        write_data_dir(tmp_path / name, [Utterance("a", "s", str(tmp_path / name / "wav/a.wav"), ("ONE",))])
    return tmp_path / "noisy", tmp_path / "clean"


@pytest.mark.parametrize("part", ["", "wav"])
def test_the_users_audio_is_not_replaced(toy_model, tmp_path, noisy_and_clean, part):
    noisy, clean = (path / part for path in noisy_and_clean)
    before = contents(tmp_path)
    for source, destination in ((noisy, clean), (clean, noisy), (noisy, noisy)):
        with pytest.raises(InputError, match=r"a\.wav: .* would be lost"):
            linwave.enhance_files(toy_model, source, destination)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("part", ["", "wav"])
def test_our_own_output_is_written_again_even_with_no_record(toy_model, tmp_path, noisy_and_clean, part):
    (noisy, clean), out = (path / part for path in noisy_and_clean), tmp_path / "out"
    linwave.enhance_files(toy_model, noisy, out)
    (out / RECORD).unlink()
    (out / "notes").write_text("mine")
    for target in ("recogniser", "waveform"):
        assert linwave.enhance_files(toy_model, noisy, out, target=target) == 1
    with pytest.raises(InputError, match=r"was made from .*noisy"):
        linwave.enhance_files(toy_model, clean, out)
    assert (out / "notes").read_text() == "mine"


def test_a_named_file_is_replaced_unless_it_is_the_input(toy_model, tmp_path, noisy_and_clean):
    noisy, clean = (path / "wav" / "a.wav" for path in noisy_and_clean)
    (tmp_path / "link.wav").hardlink_to(noisy)
    with pytest.raises(InputError, match="is an input"):
        linwave.enhance_files(toy_model, noisy, tmp_path / "link.wav")
    assert linwave.enhance_files(toy_model, noisy, clean) == 1
