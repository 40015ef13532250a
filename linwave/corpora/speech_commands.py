"""Warden's Speech Commands: single words in clips of a second, as the full set or as its test set.

A clip is <word>/<speaker>_nohash_<take>.wav. The test set has only the ten commands so. Its other words
are _unknown_/<word>_<speaker>_nohash_<take>.wav, and it has clips of noise in _silence_.
"""

import hashlib
import re
from pathlib import Path

from linwave.corpora.layout import corpus_root, incomplete, list_files, write_sets
from linwave.data.utterance import Utterance

COMMANDS = ("yes", "no", "up", "down", "left", "right", "on", "off", "stop", "go")

_CLIP = re.compile(r"((?P<word>[a-z]+)_)?(?P<speaker>[0-9a-f]+)_nohash_(?P<take>\d+)(\.wav)+")
_SILENCE = "_silence_"


def prepare(corpus: Path, out: Path) -> None:
    """Write those of out/{train,dev,test} that the corpus has speakers for."""
    write_sets(out, read_sets(corpus_root(corpus, out)))


def read_sets(corpus: Path) -> dict[str, list[Utterance]]:
    """Return the clips of each set that has any. A clip of noise has no words, and is its own speaker."""
    sets: dict[str, list[Utterance]] = {}
    for path in list_files(corpus):
        if clip := _CLIP.fullmatch(path.name):
            word, speaker = clip["word"] or path.parent.name, clip["speaker"]
            utterance = Utterance(f"{speaker}-{word}-{clip['take']}", speaker, str(path), (word,))
            sets.setdefault(choose_set(speaker), []).append(utterance)
        elif path.parent.name == _SILENCE and path.suffix == ".wav":
            id, half = f"silence-{path.stem}", "dev" if _hash_to_percent(path.stem) < 50 else "test"
            sets.setdefault(half, []).append(Utterance(id, id, str(path), ()))
    if not sets:
        raise incomplete(corpus, ["clips such as yes/0a7c2a8d_nohash_0.wav"], "give the folder of the words")
    return {name: sorted(clips, key=lambda clip: clip.id) for name, clips in sets.items()}


def choose_set(speaker: str) -> str:
    """Return a speaker's set, which is the same in every release and part of the corpus.

    The corpus's own test speakers are those whose hash lies from 10 to 20 %. They are halved here.
    """
    percent = _hash_to_percent(speaker)
    if not 10 <= percent < 20:
        return "train"
    return "dev" if percent < 15 else "test"


def _hash_to_percent(name: str) -> float:
    """Hash a name as the corpus's README does."""
    digest = int(hashlib.sha1(name.encode()).hexdigest(), 16)
    return 100 * (digest % 2**27) / (2**27 - 1)
