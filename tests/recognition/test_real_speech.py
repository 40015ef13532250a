"""The built-in model on AN4's speakers, and on noises, none of which it was trained on."""

import numpy as np
import pytest

import linwave
from linwave.augment.mixing import mix
from linwave.io.audio.files import Audio, read_audio, write_wav
from linwave.scoring.counts import count_errors

RATE = 16000


@pytest.fixture(scope="module")
def english():
    return linwave.load_model("english")


@pytest.fixture(scope="module")
def said(outside_data):
    """Return the samples and the words of a test utterance, by its number."""
    root = outside_data / "an4"
    files = (root / "etc/an4_test.fileids").read_text().split()
    lines = (root / "etc/an4_test.transcription").read_text().splitlines()
    return lambda n: (read_audio(next(root.glob(f"wav/{files[n]}.*"))).samples, lines[n].split()[:-1])


@pytest.mark.parametrize("snr", [None, 12])
@pytest.mark.parametrize("fault", ["none", "intro", "gap", "unspoken"])
def test_words_stay_in_their_own_sentences(english, said, outside_data, fault, snr):
    pieces = [said(n) for n in (13, 14, 15)]
    samples, words = said(54)
    extra = {"intro": (0, (samples, [])), "gap": (2, (samples, [])), "unspoken": (1, (samples[:0], words))}
    if fault in extra:
        pieces.insert(*extra[fault])
    samples = np.concatenate([each for each, _ in pieces])
    if snr:
        samples = mix(samples, read_audio(outside_data / "noise/street.flac").samples[: len(samples)], snr)
    (result,) = linwave.align(english, samples, " ".join(w for _, own in pieces for w in own), rate=RATE)

    edges = np.cumsum([0, *(len(each) for each, _ in pieces)]) / RATE
    homes = [edges[n : n + 2] for n, (_, own) in enumerate(pieces) for _ in own]
    for token, (start, end) in zip(result.tokens, homes, strict=True):
        assert token.status == "not found" if start == end else start < (token.start + token.end) / 2 < end
    expected = {"none": set(), "unspoken": {"missing"}}.get(fault, {"stray"})
    assert {doubt.kind for doubt in result.doubts} == expected


def test_another_recordings_transcript_is_suspect(english, said):
    (result,) = linwave.align(english, said(0)[0], " ".join(said(1)[1]), rate=RATE)
    assert result.suspect


def test_prose_with_a_guessed_word_gets_the_same_times_at_8_khz(english, said, tmp_path):
    audio, starts = Audio(said(0)[0], RATE), []
    (tmp_path / "talk.txt").write_text("[breath] Rubbowt “G-M-E-F” — 39.")
    for rate in (RATE, 8000):
        write_wav(tmp_path / "talk.wav", audio.resampled(rate))
        (result,) = linwave.align(english, tmp_path / "talk.wav")
        assert not result.suspect and list(result.guessed) == ["Rubbowt"]
        assert result.tokens[-1].spoken == ("three", "nine")
        starts.append([word.start for word in result.words])
    assert np.median(np.abs(np.subtract(*starts))) < 0.02


def test_a_command_is_heard_and_other_speech_and_noise_are_not(english, said, outside_data, tmp_path):
    phrases = [" ".join(said(n)[1]) for n in range(12)]
    (tmp_path / "phrases").write_text("\n".join([*phrases, "stop"]))
    noises = [read_audio(path).samples[-2 * RATE :] for path in sorted(outside_data.glob("noise/*.flac"))]
    sounds = [said(n)[0] for n in (0, 1, 40, 80)] + noises
    found = linwave.transcribe(english, sounds, rate=RATE, phrases=tmp_path / "phrases")
    assert [" ".join(each.words) for each in found] == [*phrases[:2], *[""] * (2 + len(noises))]


def test_it_takes_a_list_of_words_and_a_lexicon_with_stress(english, said, tmp_path):
    samples, words = said(0)
    (tmp_path / "words").write_text("\n".join([*words, "START", "STOP", "SEVEN"]))
    (tmp_path / "lexicon").write_text("RUBOUT R AH1 B AW2 T\n")
    files = {name: tmp_path / name for name in ("words", "lexicon")}
    (result,) = linwave.transcribe(english, samples, rate=RATE, **files)
    assert count_errors(words, [word.upper() for word in result.words]).rate < 20


def test_it_serves_enhance_and_the_denoised_front_end(said):
    clean = said(0)[0]
    noisy = clean + np.random.default_rng(0).normal(0, clean.std(), len(clean)).astype(np.float32)
    assert np.std(linwave.enhance("english", noisy, rate=RATE) - clean) < 0.5 * np.std(noisy - clean)
    assert linwave.features("denoised", noisy, rate=RATE, model="english").shape == (len(clean) // 160, 13)


def test_a_speaker_in_babble_as_loud_is_not_taken_for_noise(english, said, tmp_path):
    samples, words = said(0)
    talkers = [np.concatenate([said(n)[0], said(n + 1)[0], said(n + 2)[0]]) for n in range(15, 130, 20)]
    babble = sum(
        np.resize(np.roll(each, 5000 * n), len(samples)) / each.std() for n, each in enumerate(talkers)
    )
    (tmp_path / "words").write_text("\n".join(words[1:]))
    (result,) = linwave.transcribe(english, mix(samples, babble, 0), rate=RATE, words=tmp_path / "words")
    assert result.words
