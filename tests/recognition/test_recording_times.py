"""CTM from a data directory whose utterances are segments of one recording."""

import numpy as np
import pytest
import soundfile

from linwave import load_model
from linwave.io.ctm import read_ctm
from linwave.studies.classification.tokens import Tokens
from linwave.training.gmm.timed_phones import PhoneTimes
from linwave.util.errors import InputError
from tests import toy

WORDS = {"b": ("ONE", "TWO"), "a": ("TWO",)}  # in the order of time


@pytest.fixture
def call(tmp_path):
    """The data directory, and when each word starts in its recording."""
    rng, audio, segments, starts = np.random.default_rng(0), np.zeros(toy.RATE), "", []
    for id, words in WORDS.items():
        (samples, phones), offset = toy.speak(words, rng), len(audio) / toy.RATE
        audio = np.append(audio, samples)
        segments += f"{id} side {offset} {len(audio) / toy.RATE}\n"
        starts += [offset + phone.end for phone in phones[:-1] if phone.label == "sil"]
    soundfile.write(tmp_path / "a.wav", audio, toy.RATE)
    (tmp_path / "wav.scp").write_text("side a.wav\n")
    (tmp_path / "segments").write_text(segments)
    (tmp_path / "text").write_text("".join(f"{id} {' '.join(words)}\n" for id, words in WORDS.items()))
    (tmp_path / "reco2file_and_channel").write_text("side call B\n")
    return tmp_path, starts


def test_transcribe_and_align_give_the_recordings_times(toy_model, call):
    data, starts = call
    toy.linwave("align", toy_model, data, data / "out")
    transcribed = toy.linwave("transcribe", toy_model, data, "--format", "ctm").stdout
    for ctm in (transcribed, (data / "out/words.ctm").read_text()):
        rows = [line.split() for line in ctm.splitlines()]
        assert [(*row[:2], row[4]) for row in rows] == [("call", "B", word) for word in ("ONE", "TWO", "TWO")]
        assert [float(row[2]) for row in rows] == pytest.approx(starts, abs=0.05)


def test_aligned_phones_serve_as_the_directorys_labels(toy_model, call):
    data, _ = call
    toy.linwave("align", toy_model, data, data / "own", "--by-utterance")
    toy.linwave("align", toy_model, data, data / "out")
    labels, expected = (
        (data / "out/phones.ctm").rename(data / "phones.ctm"),
        read_ctm(data / "own/phones.ctm"),
    )
    tokens = Tokens.read(data, "data")
    assert tokens.phones == expected and set(expected) == set(WORDS)
    alignments = PhoneTimes(labels, load_model(toy_model).lang, tokens.speech.data).alignments
    assert alignments["a"].starts.tolist() == [round(100 * phone.start) for phone in expected["a"]]

    first, second, *rest = labels.read_text().splitlines()
    labels.write_text("\n".join([first, f"{second}?", *rest]))
    with pytest.raises(InputError, match=r"phones\.ctm, line 2: .* is not a phone"):
        Tokens.read(data, "data", {phone.label for phone in tokens.segments})
