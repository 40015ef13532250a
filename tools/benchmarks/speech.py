"""Test speech for the benchmarks: its conditions, its copies on disk, and the errors made on it."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

import numpy as np
from num2words import num2words

from linwave.augment.mixing import limit_peak
from linwave.corpora.librispeech import read_parts
from linwave.data.conditions import Condition
from linwave.data.datadir import write_data_dir
from linwave.data.utterance import Utterance
from linwave.io.audio.files import Audio, write_wav
from linwave.io.lexicon import Lexicon
from linwave.scoring.counts import count_errors

RATE = 16000
SENTENCES, MIN_SECONDS, MAX_SECONDS = 60, 4, 10

Words = Sequence[str]


@dataclass(frozen=True)
class Grammar:
    """What may be said. Its `kind` is the option of `transcribe`: "lm", "words" or "phrases"."""

    kind: str
    lines: tuple[str, ...] = ()  # the words of a loop, or the phrases
    arpa: Path | None = None  # gzipped
    lexicon: Lexicon = field(default_factory=dict, compare=False)  # for a peer, which cannot guess a word


def format_condition(noise: str, snr: str) -> str:
    """Return a table's heading: quiet, office, or pink 6 dB."""
    if snr != "quiet":
        return f"{noise} {snr} dB"
    return "quiet" if noise == "none" else noise


def heading(condition: Condition) -> str:
    return format_condition(condition.noise, condition.level)


def short_name(condition: Condition) -> str:
    """Return a name for files and rows: quiet, office, or pink_6."""
    return condition.suffix[1:] or "quiet"


def apply_condition(utterances: Iterable[Utterance], condition: Condition) -> list[Audio]:
    return [condition.applied(utterance.id, utterance.load(RATE)) for utterance in utterances]


def write_set(directory: Path, utterances: Iterable[Utterance], sounds: Iterable[Audio]) -> list[Utterance]:
    """Write a data directory, with each utterance's new audio, and return its utterances."""
    written = []
    for utterance, audio in zip(utterances, sounds, strict=True):
        path = directory / f"wav/{utterance.id}.wav"
        write_wav(path, replace(audio, samples=limit_peak(audio.samples)))
        written.append(Utterance(utterance.id, utterance.speaker, str(path), utterance.words))
    write_data_dir(directory, written)
    return written


def draw_sentences(folder: Path) -> list[Utterance]:
    """Return a fixed draw of a LibriSpeech part's sentences of middling length, with plain words."""
    files = sorted(folder.glob("*/*/*"))
    utterances = read_parts(folder, files, [[file for file in files if file.suffix == ".txt"]])
    shuffled = (utterances[n] for n in np.random.default_rng(0).permutation(len(utterances)))
    fitting = (u for u in shuffled if MIN_SECONDS <= u.load().duration <= MAX_SECONDS)
    return [replace(u, words=plain_words(" ".join(u.words))) for u in islice(fitting, SENTENCES)]


def plain_words(text: str) -> tuple[str, ...]:
    """Drop case and punctuation, part words at hyphens, and spell numbers out."""
    text = re.sub(r"\d+", lambda digits: f" {num2words(int(digits[0][:9]))} ", text.lower())
    return tuple(re.findall("[a-z]+", text.replace("'", "")))


def count_words(utterances: Iterable[Utterance]) -> int:
    return sum(len(utterance.words) for utterance in utterances)


def list_errors(utterances: Sequence[Utterance], hypotheses: Iterable[Words]) -> np.ndarray:
    """Return the number of errors in each utterance."""
    pairs = zip(utterances, hypotheses, strict=True)
    return np.array([count_errors(utterance.words, words).errors for utterance, words in pairs])


def error_rate(utterances: Sequence[Utterance], hypotheses: Iterable[Words]) -> float:
    return percent(list_errors(utterances, hypotheses).sum(), count_words(utterances))


def percent(part: float, whole: float) -> float:
    return round(float(100 * part / whole), 1)
