"""The built-in lexicon `english`: CMUdict, without its stress digits."""

import hashlib
from collections.abc import Iterator, Mapping
from functools import cached_property
from importlib.metadata import distribution
from pathlib import Path

from linwave.io.lexicon import Lexicon, read_lexicon
from linwave.lang.lang import Variants

ENGLISH = "english"

_STRESS = str.maketrans("", "", "012")


class Cmudict(Mapping[str, Variants]):
    """CMUdict's pronunciations, with words in lower case and phones in upper case.

    Variants that differ only in stress become one.
    An entry is parsed when it is asked for, since a transcript needs few of them.
    """

    def __init__(self) -> None:
        # The package's data has a BSD licence, and its code the GPL. So it is read, and not imported.
        path = distribution("cmudict").locate_file("cmudict/data/cmudict.dict")
        self._text = Path(str(path)).read_text("utf-8")
        self._lines: dict[str, str] = {}
        for line in self._text.splitlines():
            word, _, phones = line.partition(" ")
            if word[-1] == ")":  # a further variant, such as "the(2)"
                word = word.partition("(")[0]
            self._lines[word] = f"{self._lines[word]}\n{phones}" if word in self._lines else phones

    def __getitem__(self, word: str) -> Variants:
        lines = self._lines[word].translate(_STRESS).split("\n")
        return tuple(dict.fromkeys(tuple(line.partition("#")[0].split()) for line in lines))

    def __contains__(self, word: object) -> bool:
        return word in self._lines

    def __iter__(self) -> Iterator[str]:
        return iter(self._lines)

    def __len__(self) -> int:
        return len(self._lines)

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self._text.encode()).hexdigest()[:16]


def english_lexicon() -> Lexicon:
    return dict(Cmudict())


def load_lexicon(name: str | Path) -> Lexicon:
    """Read a lexicon's file, or the built-in `english`. A file of that name comes first."""
    return english_lexicon() if str(name) == ENGLISH and not Path(name).is_file() else read_lexicon(name)
