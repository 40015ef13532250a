"""A pronunciation for any word: the lexicon's, or else a guess."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice, product
from pathlib import Path
from weakref import WeakKeyDictionary

from linwave.io.lexicon import Lexicon
from linwave.io.text import read_lines, read_text
from linwave.lang.g2p.guesser import MAX_LETTERS, Guesser
from linwave.lang.lang import Lang, Variants, fold_case
from linwave.util.atomic import atomic_write

GUESSED_FILE = "guessed.txt"
MIN_PART = 3  # letters, of each half of a compound
MAX_INITIALS = 5
MAX_JOINED = 2  # pronunciations that are joined from those of the parts
MIN_NEW_SHARE = 0.01

_guessers = WeakKeyDictionary[Lang, Guesser]()  # each is kept for as long as its language


@dataclass(frozen=True, eq=False)
class Pronouncer:
    """Gives any word its pronunciations.

    `base` is `lang` before the user added to it. A few more words are not worth learning again for.
    """

    lang: Lang
    base: Lang | None = None
    guessing: bool = True
    guesses: Lexicon = field(default_factory=dict)  # so far, by the word in lower case

    def __call__(self, word: str) -> Variants:
        """Return a word's pronunciations: none, if it has no known letter or is a number."""
        if (known := self.lang.pronunciations(word)) or self.lang.graphemic or not self.guessing:
            return known
        if (key := fold_case(word)) not in self.guesses:
            self.guesses[key] = self._guess(word) if any(map(str.isalpha, word)) else ()
        return self.guesses[key]

    def guessed(self, words: Iterable[str]) -> Lexicon:
        """Return those of the words whose pronunciations are guesses."""
        return {word: self(word) for word in words if not self.lang.pronunciations(word) and self(word)}

    @cached_property
    def guesser(self) -> Guesser:
        lang = self.lang
        if self.base and lang.num_entries - self.base.num_entries < MIN_NEW_SHARE * lang.num_entries:
            lang = self.base
        if lang not in _guessers:
            whole = {**lang.lexicon, **lang.extra_lexicon} if lang.lexicon else lang.extra_lexicon
            _guessers[lang] = Guesser.of(whole)
        return _guessers[lang]

    def _guess(self, word: str) -> Variants:
        """Guess from the letters, as a compound of two words of the lexicon, and as a row of initials."""
        listed = self.lang.listed
        cuts = range(MIN_PART, min(len(word), MAX_LETTERS) - MIN_PART + 1)
        compounds = [cut for cut in cuts if listed(word[:cut]) and listed(word[cut:])]
        guesses = list(self.guesser(word))
        if compounds:
            middle = min(compounds, key=lambda cut: abs(2 * cut - len(word)))
            guesses += self._join([word[:middle], word[middle:]])
        if len(word) <= MAX_INITIALS and word.isupper():
            guesses += self._join([listed(f"{letter}.") or letter for letter in word])
        return tuple(dict.fromkeys(guesses))

    def _join(self, parts: list[str]) -> list[tuple[str, ...]]:
        choices = product(*map(self.lang.pronunciations, parts))
        return [tuple(chain(*choice)) for choice in islice(choices, MAX_JOINED)]


def write_guesses(path: Path, guesses: Mapping[str, Variants]) -> None:
    """Add to a lexicon file. Words that it has already stay as they are: the user may have corrected them."""
    earlier = read_text(path).splitlines() if path.exists() else []
    written = {fold_case(line.split()[0]) for _, line in read_lines(path)} if earlier else set()
    new = {fold_case(word): word for word in sorted(guesses) if fold_case(word) not in written}
    if new:
        lines = [" ".join((word, *phones)) for _, word in sorted(new.items()) for phones in guesses[word]]
        with atomic_write(path) as file:
            file.writelines(f"{line}\n" for line in earlier + lines)
