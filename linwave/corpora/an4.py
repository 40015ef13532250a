"""CMU's AN4: spelled names, numbers and commands, as WAV, as SPHERE, or headerless in either byte order."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from linwave.corpora.layout import corpus_root, incomplete, list_files, write_sets
from linwave.data.utterance import Utterance
from linwave.io.audio.files import Audio, write_wav
from linwave.io.kaldi.genders import GENDERS
from linwave.io.lexicon import read_lexicon, write_lexicon
from linwave.io.text import read_lines, unreadable
from linwave.util.errors import InputError

_RAW_RATE = 16000
_AUDIO_SUFFIXES = (".wav", ".sph", ".flac", ".raw")
_TRANSCRIPT = re.compile(r"(?P<words>.*)\((?P<name>\w+-(?P<speaker>\w+)-\w+)\)")
_DEV_STRIDE = 8


def prepare(corpus: Path, out: Path) -> None:
    """Write out/{train,dev,test} and out/local/lexicon.txt. Dev is every eighth training speaker."""
    # AN4's file names are unique, so they are found whatever the directories above them are called.
    files = {path.name.lower(): path for path in reversed(list_files(corpus_root(corpus, out)))}
    lists = [f"an4_{half}.{kind}" for half in ("train", "test") for kind in ("transcription", "fileids")]
    if missing := [f"etc/{name}" for name in ("an4.dic", *lists) if name not in files]:
        raise incomplete(corpus, missing)
    lexicon = read_lexicon(files["an4.dic"])
    training, test = _read_half(corpus, files, "train"), _read_half(corpus, files, "test")
    training, test = ([_add_header(u, out / "local" / "wav") for u in half] for half in (training, test))
    held_out = sorted({utterance.speaker for utterance in training})[::_DEV_STRIDE]
    train = [utterance for utterance in training if utterance.speaker not in held_out]
    dev = [utterance for utterance in training if utterance.speaker in held_out]
    write_sets(out, {"train": train, "dev": dev, "test": test})
    write_lexicon(out / "local" / "lexicon.txt", lexicon)


def _read_half(corpus: Path, files: Mapping[str, Path], half: str) -> list[Utterance]:
    transcription = files[f"an4_{half}.transcription"]
    untranscribed = {Path(line).name.lower() for _, line in read_lines(files[f"an4_{half}.fileids"])}
    utterances, missing = [], []
    for number, line in read_lines(transcription):
        match = _TRANSCRIPT.fullmatch(line)
        if match is None:
            raise InputError.at(transcription, number, 'expected "<words> (<id>)", as in "GO (an409-fcaw-b)"')
        name, speaker = match["name"].lower(), match["speaker"].lower()
        words = tuple(word for word in match["words"].split() if word not in ("<s>", "</s>"))
        untranscribed.discard(name)
        if audio := [files[name + suffix] for suffix in _AUDIO_SUFFIXES if name + suffix in files]:
            gender = speaker[0] if speaker[0] in GENDERS else None
            utterances.append(Utterance(f"{speaker}-{name}", speaker, str(audio[0]), words, gender=gender))
        else:
            missing.append(f"the audio of {name}")
    if missing := missing + [f"the transcript of {name}" for name in sorted(untranscribed)]:
        raise incomplete(corpus, missing)
    return utterances


def _add_header(utterance: Utterance, directory: Path) -> Utterance:
    """Return the utterance with a WAV copy of its audio, if that is headerless."""
    if not utterance.source.lower().endswith(".raw"):
        return utterance
    copy = directory.resolve() / f"{utterance.id}.wav"
    write_wav(copy, _read_raw(Path(utterance.source)))
    return replace(utterance, source=str(copy))


def _read_raw(path: Path) -> Audio:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise unreadable(path, error) from None
    if not data or len(data) % 2:
        raise InputError(f"{path}: is truncated, with {len(data)} bytes of 16-bit samples: copy it again")
    # In the wrong byte order, speech turns into noise at full scale.
    readings = [np.frombuffer(data, order).astype(np.float32) / 32768 for order in ("<i2", ">i2")]
    return Audio(min(readings, key=lambda samples: float(np.abs(samples).mean())), _RAW_RATE)
