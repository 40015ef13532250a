"""Asterisk's telephone prompts: one speaker at 8 kHz. English has phones from CMUdict; the rest, words."""

import hashlib
import logging
import re
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from pathlib import Path

from linwave.corpora.layout import (
    corpus_root,
    incomplete,
    list_files,
    name_some,
    write_phone_lexicon,
    write_sets,
)
from linwave.data.utterance import Utterance
from linwave.io.kaldi.transcripts import write_transcripts
from linwave.io.text import read_lines
from linwave.lang.english import Cmudict
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

ENGLISH_SPEAKER = "allison"

_TRANSCRIPTS = re.compile(r"core-sounds-(?P<language>[a-z]{2}(_[A-Z]{2})?)\.txt(\.gz)?")
_KEYS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "star", "pound")
_KEY_NAMES = dict(zip("0123456789*#", _KEYS, strict=True))
# "at [@]" and "(note: ...)" are for the reader. Other brackets describe a sound: a tone, silence, monkeys.
_REMARK = re.compile(r"\[\W\]|\(note:[^)]*\)")
_SOUND = re.compile(r"[\[(<]")
_TOKEN = re.compile(r"(?:[a-z]\.){2,}|\d+(?:[.,:]\d+)*|[^\W\d]+(?:['.-][^\W\d]+)*|[^\s.,;:!?'\"-]")
_WORD = re.compile(r"[^\W\d_]+(?:'[^\W\d_]+)*")
_UNSPELLED = re.compile(r"[\[(<\d*#@&]")


def prepare(corpus: Path, out: Path) -> None:
    """Write out/{train,dev,test}, whose `text` holds words.

    In English it holds phones instead, which out/local/lexicon.txt lists, and `words` holds the words.
    """
    files = list_files(corpus_root(corpus, out))
    listings = {
        match["language"]: path for path in files[::-1] if (match := _TRANSCRIPTS.fullmatch(path.name))
    }
    if not listings:
        raise incomplete(corpus, ["the transcripts, such as core-sounds-en.txt or core-sounds-en.txt.gz"])
    language = "en" if "en" in listings else min(listings)
    prompts = _read_prompts(listings[language])
    audio = _find_audio(prompts, files)
    missing = [f"{name}.wav" for name in prompts if name not in audio]
    # The releases themselves list prompts that they do not hold, so a few gaps are no sign of a bad copy.
    if len(missing) > len(prompts) / 20:
        raise incomplete(corpus, missing)

    english = language == "en"
    speaker, dictionary = (ENGLISH_SPEAKER, Cmudict()) if english else (language, {})
    words = {}
    alike: dict[tuple[str, ...], list[Utterance]] = defaultdict(list)
    for name, path in audio.items():
        spoken = split_spoken(prompts[name], dictionary) if english else split_written(name, prompts)
        if spoken:
            key = f"{speaker}-{name.replace('/', '-')}"
            text = tuple(p for word in spoken for p in dictionary[word][0]) if english else spoken
            words[key] = spoken
            alike[text].append(Utterance(key, speaker, str(path), text))

    # Some recordings are there twice, under two names and trimmed differently. So prompts that
    # say the same thing stay together, in the set of the first.
    sets: dict[str, list[Utterance]] = {"train": [], "dev": [], "test": []}
    for utterances in alike.values():
        sets[_choose_set(min(utterance.id for utterance in utterances))] += utterances
    write_sets(out, sets)
    if english:
        for name, utterances in sets.items():
            write_transcripts(out / name / "words", {u.id: words[u.id] for u in utterances})
        write_phone_lexicon(out, {phone for phones in alike for phone in phones})
    if len(words) < len(prompts):
        fault = "cannot be pronounced from CMUdict" if english else "are not written as they are said"
        cause = f"{len(audio) - len(words)} are not speech or {fault}"
        if missing:
            cause += f"; no audio: {name_some(missing)}"
        log.warning("kept %d of %d prompts: %s", len(words), len(prompts), cause)


def split_written(name: str, prompts: Mapping[str, str]) -> tuple[str, ...]:
    """Return the words of a prompt in any language, or none if its letters do not spell what is said.

    A digit is read as its own prompt has it. The name of a letter is not spelled by that letter.
    """
    text = _REMARK.sub(" ", prompts[name].lower().replace("\u2019", "'"))
    text = re.sub(r"\b\d\b", lambda digit: prompts.get(f"digits/{digit[0]}", digit[0]).lower(), text)
    words = tuple(_WORD.findall(text))
    a_letter = name.startswith("letters/") and len("".join(words)) == 1
    return () if a_letter or _UNSPELLED.search(text) else words


def split_spoken(text: str, vocabulary: Container[str]) -> tuple[str, ...]:
    """Return the words that a prompt's text stands for, or none if that is not certain.

    A digit is the name of a key. A longer number could be read in several ways, so it is not guessed.
    """
    text = _REMARK.sub(" ", text.lower().replace("\u2019", "'"))
    if _SOUND.search(text):
        return ()
    tokens = [_KEY_NAMES.get(token, token) for token in _TOKEN.findall(text)]
    if tokens == ["a"]:
        tokens = ["a."]  # CMUdict's entry for the letter, as against the article
    words = tuple(word for token in tokens for word in _spell(token, vocabulary))
    return words if all(word in vocabulary for word in words) else ()


def _spell(token: str, vocabulary: Container[str]) -> list[str]:
    for spelling in (token, token.replace("-", "")):
        if spelling in vocabulary:
            return [spelling]
    # Alone, CMUdict's "re" is the note of the scale.
    return [token] if token.startswith("re-") else token.split("-")


def _read_prompts(path: Path) -> dict[str, str]:
    prompts: dict[str, str] = {}
    for number, line in read_lines(path):
        if not line.startswith(";"):
            name, colon, text = line.partition(":")
            if not colon or len(name.split()) != 1:
                raise InputError.at(path, number, 'expected "<name>: <text>"')
            prompts.setdefault(name.strip(), text)  # Spanish lists its ten as a second digits/0
    return prompts


def _find_audio(names: Iterable[str], files: Sequence[Path]) -> dict[str, Path]:
    """Return the WAV files of the directory that holds most prompts, whose names are like "digits/7"."""
    wanted = set(names)
    directories: dict[Path, dict[str, Path]] = defaultdict(dict)
    for path in files:
        if path.suffix.lower() == ".wav":
            for directory in path.parents[:2]:
                if (name := path.relative_to(directory).with_suffix("").as_posix()) in wanted:
                    directories[directory][name] = path
    return max(directories.values(), key=len, default={})


def _choose_set(key: str) -> str:
    tenth = int.from_bytes(hashlib.sha256(key.encode()).digest(), "big") % 10
    return {0: "test", 1: "dev"}.get(tenth, "train")
