"""The inputs of the speed benchmark. Each is written from DATA into a folder, at a size that is given."""

import gzip
import random
from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, cycle, islice
from pathlib import Path

import numpy as np
import soundfile

from linwave.lang.english import Cmudict

RATE = 16000
WORD_SECONDS = 0.2, 0.42  # such words last 0.3 s on average
EDITS = 85, 9, 3, 3  # of a hundred words: right, substituted, deleted, and followed by an insertion


@dataclass(frozen=True)
class Input:
    """Some files that hold `count` units, at a scale of 1."""

    write: Callable[[Path, Path, int], None]  # takes DATA, the folder and the number of units
    count: int
    units: str

    def describe(self, scale: int) -> str:
        return f"{self.count * scale:,} {self.units}"


def write_lines(data: Path, folder: Path, count: int) -> None:
    """Write lines.ref and lines.hyp, of so many utterances."""
    _write_pair(folder / "lines", [words for _, words in islice(cycle(_read_librispeech(data)), count)])


def write_one_line(data: Path, folder: Path, count: int) -> None:
    """Write line.ref and line.hyp, with one utterance of so many words."""
    words = chain.from_iterable(words for _, words in _read_librispeech(data))
    _write_pair(folder / "line", [list(islice(cycle(words), count))])


def write_text(data: Path, folder: Path, count: int) -> None:
    """Write so many words as text.txt, and as text.marked with <s> and </s>. one/ has a file to decode."""
    lines = list(map(" ".join, _sample_sentences(data / "english/small.arpa.gz", count)))
    _write(folder / "text.txt", lines)
    _write(folder / "text.marked", (f"<s> {line} </s>" for line in lines))
    _write_audio(folder / "one/a.wav", _join_speech(data, 3 * RATE))


def write_recording(data: Path, folder: Path, seconds: int) -> None:
    """Write long.wav and long.scp."""
    _write_audio(folder / "long.wav", _join_speech(data, seconds * RATE))
    _write(folder / "long.scp", ["long long.wav"])


def write_clips(data: Path, folder: Path, count: int) -> None:
    """Write the data directory clips/, of files that last a second."""
    ids = [f"{number:05}" for number in range(count)]
    for id, samples in zip(ids, np.split(_join_speech(data, count * RATE), count), strict=True):
        _write_audio(folder / f"clips/{id}.wav", samples)
    _write(folder / "clips/wav.scp", (f"{id} clips/{id}.wav" for id in ids))
    for name in ("utt2spk", "spk2utt"):
        _write(folder / "clips" / name, (f"{id} {id}" for id in ids))


def write_words(data: Path, folder: Path, count: int) -> None:
    """Write words/, cut from the TIMIT sample. all.txt and all.jsgf list them, and ten.* the commonest."""
    known, said = Cmudict(), []
    for path in sorted(data.glob("timit_sample/*/*.wrd")):
        samples, _ = soundfile.read(path.with_suffix(".wav"), dtype="int16")
        for start, end, word in map(str.split, path.read_text().splitlines()):
            clip = samples[int(start) : int(end)]
            if WORD_SECONDS[0] <= len(clip) / RATE <= WORD_SECONDS[1] and word in known:
                said.append((word, clip))
    for number, (_, clip) in enumerate(islice(cycle(said), count)):
        _write_audio(folder / f"words/{number:04}.wav", clip)
    ranked = [word for word, _ in Counter(word for word, _ in said[:count]).most_common()]
    for name, words in {"all": ranked, "ten": ranked[:10]}.items():
        _write(folder / f"{name}.txt", words)
        rule = f"public <word> = {' | '.join(words)};"
        _write(folder / f"{name}.jsgf", ["#JSGF V1.0;", f"grammar {name};", rule])


def write_sentences(data: Path, folder: Path, count: int) -> None:
    """Write speech/, with a .lab file beside each recording; speech.scp; and small.arpa, a trigram."""
    for path, words in islice(cycle(_read_librispeech(data)[::17]), count):
        _write_audio(folder / f"speech/{path.stem}.wav", soundfile.read(path, dtype="int16")[0])
        _write(folder / f"speech/{path.stem}.lab", [" ".join(words).lower()])
    files = sorted(folder.glob("speech/*.wav"))
    _write(folder / "speech.scp", (f"{path.stem} speech/{path.name}" for path in files))
    (folder / "small.arpa").write_bytes(gzip.decompress((data / "english/small.arpa.gz").read_bytes()))


def write_unknown_words(data: Path, folder: Path, count: int) -> None:
    """Write unknown.txt, with words of CMUdict spelt backwards, and one/, with a file to decode."""
    known = Cmudict()
    words = [word[::-1] for word in known if word.isalpha() and word[::-1] not in known]
    _write(folder / "unknown.txt", random.Random(0).sample(words, count))
    _write_audio(folder / "one/a.wav", _join_speech(data, 3 * RATE))


def write_corpus(data: Path, folder: Path, count: int) -> None:
    """Write corpus/, with so many sentences of the TIMIT sample, and as many of each speaker."""
    speakers = sorted(data.glob("timit_sample/dr*"))
    for speaker in speakers:
        (target := folder / "corpus" / speaker.name).mkdir(parents=True, exist_ok=True)
        for number, path in enumerate(sorted(speaker.glob("*.wav"), reverse=True)[: count // len(speakers)]):
            for suffix in (".wav", ".phn", ".wrd"):  # named so that the recipe leaves out none
                (target / f"sx{number + 1}{suffix}").write_bytes(path.with_suffix(suffix).read_bytes())
    _write(
        folder / "figures.tsv", ["figure\ttitle\tx_label\tcurve\tx\tsystem", "1\tNoise\tSNR\tmfcc\t-\tmfcc"]
    )


def write_segments(data: Path, folder: Path, count: int) -> None:
    """Write the data directory segments/, whose one recording has a label for each tenth of a second."""
    _write_audio(folder / "segments/a.wav", _join_speech(data, count * RATE // 10))
    _write(folder / "segments/wav.scp", ["a segments/a.wav"])
    _write(folder / "segments/utt2spk", ["a a"])
    _write(folder / "segments/phones.ctm", (f"a 1 {number / 10} 0.1 speech" for number in range(count)))


def _read_librispeech(data: Path) -> list[tuple[Path, list[str]]]:
    """Return the file and the words of each utterance of test-clean."""
    return [
        (path.with_name(f"{id}.flac"), words)
        for path in sorted(data.glob("LibriSpeech/test-clean/*/*/[0-9]*.trans.txt"))
        for id, *words in map(str.split, path.read_text().splitlines())
    ]


def _join_speech(data: Path, length: int) -> np.ndarray:
    pieces, files = [], cycle(path for path, _ in _read_librispeech(data))
    while sum(map(len, pieces)) < length:
        pieces.append(soundfile.read(next(files), dtype="int16")[0])
    return np.concatenate(pieces)[:length]


def _sample_sentences(arpa: Path, count: int) -> Iterator[list[str]]:
    """Yield about so many words from a trigram. It is pruned, so its unigrams are flattened for variety."""
    words, sums = defaultdict(list), defaultdict(lambda: [0.0])
    for line in gzip.decompress(arpa.read_bytes()).decode().splitlines():
        if "\t" in line:
            logprob, ngram = line.split("\t")[:2]
            *before, word = ngram.split()
            history = tuple(before)
            words[history].append(word)
            sums[history].append(sums[history][-1] + 10 ** (float(logprob) * (1 if history else 0.8)))
    sums[()] = [each / sums[()][-1] for each in sums[()]]
    rng = random.Random(0)
    while count > 0:
        sentence = ["<s>"]
        while sentence[-1] != "</s>":
            history = tuple(sentence[-2:])
            while history not in words or (draw := rng.random()) >= sums[history][-1]:
                history = history[1:]
            sentence.append(words[history][bisect(sums[history], draw) - 1])
        if said := sentence[1:-1]:
            count -= len(said)
            yield said


def _write_pair(stem: Path, references: Sequence[list[str]]) -> None:
    """Write references, and hypotheses with errors: with ids, and as .plain files without, for jiwer."""
    rng, vocabulary = random.Random(0), list(chain.from_iterable(references))

    def mishear(word: str) -> list[str]:
        other = rng.choice(vocabulary)
        return rng.choices([[word], [other], [], [word, other]], EDITS)[0]

    # jiwer drops a line that has no word of two letters, so each ends in one.
    hypotheses = [[*chain.from_iterable(map(mishear, words)), "END"] for words in references]
    for side, lines in {"ref": [[*words, "END"] for words in references], "hyp": hypotheses}.items():
        _write(stem.with_suffix(f".{side}"), (f"u{n} {' '.join(words)}" for n, words in enumerate(lines)))
        _write(stem.with_suffix(f".{side}.plain"), map(" ".join, lines))


def _write(path: Path, lines: Iterable[str]) -> None:
    path.write_text("".join(f"{line}\n" for line in lines))


def _write_audio(path: Path, samples: np.ndarray) -> None:
    path.parent.mkdir(exist_ok=True)
    soundfile.write(path, samples, RATE)


LINES = Input(write_lines, 260, "lines")
ONE_LINE = Input(write_one_line, 500, "words in one utterance")
TEXT = Input(write_text, 20_000, "words of text")
RECORDING = Input(write_recording, 30, "s in one recording")
CLIPS = Input(write_clips, 30, "clips of 1 s")
WORDS = Input(write_words, 5, "clips of 0.3 s")
SENTENCES = Input(write_sentences, 2, "sentences")
UNKNOWN_WORDS = Input(write_unknown_words, 100, "unknown words")
SEGMENTS = Input(write_segments, 100, "phones")
CORPUS = Input(write_corpus, 16, "sentences")
