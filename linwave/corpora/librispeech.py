"""LibriSpeech and Mini-LibriSpeech: read English, in parts such as train-clean-100 and dev-other."""

import logging
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from linwave.corpora.layout import corpus_root, incomplete, list_files, name_some, write_sets
from linwave.data.utterance import Utterance
from linwave.io.kaldi.genders import GENDERS
from linwave.io.text import read_lines
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

# A set that has no part of its own takes these training speakers, or as many others.
HELD_OUT = {"dev": ("32", "1737", "7312"), "test": ("19", "226", "669", "2136", "3664", "6848")}
HELD_OUT_UTTERANCES = 15  # of each

_PART = re.compile(r"(train|dev|test)-[\w-]+")
_ID = re.compile(r"(\d+)-\d+-\d+")
_AUDIO_SUFFIXES = (".flac", ".wav")


def prepare(corpus: Path, out: Path, parts: str = "") -> None:
    """Write out/{train,dev,test}, from the comma-separated `parts`, or from all that the corpus has."""
    files = list_files(corpus_root(corpus, out))
    found = find_parts(corpus, files, [part for part in parts.split(",") if part])
    sets = {
        name: read_parts(corpus, files, [found[part] for part in found if part.startswith(name)])
        for name in ("train", "dev", "test")
    }
    if not sets["train"]:
        raise InputError(f"{corpus}: has no training part among {name_some(list(found))}: add train-clean-5")
    log.info("Parts: %s", ", ".join(found))

    for name, speakers in _hold_out(sets["train"], [name for name in HELD_OUT if not sets[name]]).items():
        for speaker in speakers:
            sets[name] += [u for u in sets["train"] if u.speaker == speaker][:HELD_OUT_UTTERANCES]
        sets["train"] = [u for u in sets["train"] if u.speaker not in speakers]
        log.info("No %s part: holding out the training speakers %s", name, ", ".join(speakers))
    write_sets(out, sets)


def find_parts(corpus: Path, files: Sequence[Path], wanted: Sequence[str]) -> dict[str, list[Path]]:
    """Return the transcript files of each part. They lie in <part>/<speaker>/<chapter>."""
    found = defaultdict(list)
    for path in files:
        if path.name.endswith(".trans.txt") and _PART.fullmatch(part := path.parent.parent.parent.name):
            found[part].append(path)
    if not found:
        raise incomplete(corpus, ["a part such as train-clean-5"], "give the folder LibriSpeech")
    if absent := [part for part in wanted if part not in found]:
        raise InputError(f'{corpus}: has no part "{absent[0]}", only {", ".join(sorted(found))}')
    return {part: found[part] for part in sorted(set(wanted or found))}


def read_parts(corpus: Path, files: Sequence[Path], parts: Sequence[Sequence[Path]]) -> list[Utterance]:
    """Return the utterances of some parts, each given as its transcript files.

    The small parts repeat utterances of the large ones. Each is taken once.
    """
    audio = {path.stem: path for path in reversed(files) if path.suffix.lower() in _AUDIO_SUFFIXES}
    transcripts, texts = [path for part in parts for path in part], {}
    for path in transcripts:
        for number, line in read_lines(path):
            id, *words = line.split()
            if not _ID.fullmatch(id):
                raise InputError.at(path, number, 'expected "<id> <words>", as in "19-198-0000 NORTHANGER"')
            texts[id] = tuple(word.lower() for word in words)
    folders = {path.parents[2] for path in transcripts}
    untranscribed = [id for id, path in audio.items() if id not in texts and path.parents[2] in folders]
    missing = [f"the audio of {id}" for id in texts if id not in audio]
    if missing := missing + [f"the transcript of {id}" for id in sorted(untranscribed)]:
        raise incomplete(corpus, missing)
    genders, speakers = _read_genders(files), {id: id.split("-")[0] for id in sorted(texts)}
    return [
        Utterance(id, speaker, str(audio[id]), texts[id], gender=genders.get(speaker))
        for id, speaker in speakers.items()
    ]


def _hold_out(train: Sequence[Utterance], names: Sequence[str]) -> dict[str, Sequence[str]]:
    speakers = sorted({utterance.speaker for utterance in train}, key=int)
    if all(speaker in speakers for name in names for speaker in HELD_OUT[name]):
        return {name: HELD_OUT[name] for name in names}
    stride = max(len(speakers) // 6, 4)
    return {name: speakers[n::stride][: len(HELD_OUT[name])] for n, name in enumerate(names, 1)}


def _read_genders(files: Sequence[Path]) -> dict[str, str]:
    lists = [path for path in files if path.name.upper() == "SPEAKERS.TXT"][:1]
    rows = ([field.strip().lower() for field in line.split("|")] for p in lists for _, line in read_lines(p))
    return {row[0]: row[1] for row in rows if len(row) > 2 and row[1] in GENDERS}
