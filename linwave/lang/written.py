"""Pronunciations for the words of a grammar, a word list or a language model, however they are written."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice, product
from pathlib import Path

from linwave.lang.lang import Lang, Variants
from linwave.lang.pronouncer import Pronouncer
from linwave.lang.prose import ProseReader, Reading, Token

log = logging.getLogger(__name__)

MAX_VARIANTS = 32  # of a token such as "1984", whose readings each have several
MIN_WORDS_TO_GUESS = 1000  # a smaller lexicon teaches too little of how letters sound


@dataclass(frozen=True, eq=False)
class WrittenWords:
    """Pronounces words as prose, guessing what the lexicon lacks. `base` is `lang` before it was added to."""

    lang: Lang
    base: Lang | None = None

    @cached_property
    def reader(self) -> ProseReader:
        return ProseReader(self.lang)

    def pronunciations(self, token: Token) -> Variants:
        """Return the ways to say any of a token's readings. There may be none."""
        variants = chain.from_iterable(map(self._list_variants, filter(None, token.readings)))
        return tuple(dict.fromkeys(islice(variants, MAX_VARIANTS)))

    def of_word(self, word: str) -> Variants:
        """Return the ways to say one entry of a vocabulary. A tag such as [noise] is not guessed."""
        if known := self.lang.pronunciations(word):
            return known
        token, *others = self.reader(word.split())
        return () if token.tag or others else self.pronunciations(token)

    def warn_of_guesses(self, source: Path) -> None:
        if guessed := sorted(word for word, variants in self._pronouncer.guesses.items() if variants):
            listed = (f"{word} ({' '.join(self._pronouncer.guesses[word][0])})" for word in guessed[:10])
            more = f" and {len(guessed) - 10:,} more" if guessed[10:] else ""
            shown = ", ".join(listed) + more
            log.warning("%s: guessing how to say %s: --lexicon gives pronunciations", source, shown)

    @cached_property
    def _pronouncer(self) -> Pronouncer:
        return Pronouncer(self.lang, self.base)

    def _list_variants(self, reading: Reading) -> Iterator[tuple[str, ...]]:
        can_guess = self.lang.num_entries >= MIN_WORDS_TO_GUESS
        ways = map(self._pronouncer if can_guess else self.lang.pronunciations, reading)
        return (tuple(chain(*choice)) for choice in islice(product(*ways), MAX_VARIANTS // 4))
