"""The language: a lexicon, a grammar over its words, and how hypotheses are scored."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from linwave.frontends.grid import FRAME_SECONDS
from linwave.io.arpa import BOS, EOS, UNK, NgramModel
from linwave.io.ctm import Segment
from linwave.io.lexicon import read_plain_lexicon
from linwave.jobs.keys import fingerprint
from linwave.lang import subwords

log = logging.getLogger(__name__)

MARKERS = frozenset({BOS, EOS, UNK, UNK.upper()})
SPOKEN_NOISE = "spn"  # the phone of a sound that is no known word
NOT_SPEECH = frozenset({"sil", "SIL", "spn", "SPN"})  # the phones of silence and of spoken noise

Variants = tuple[tuple[str, ...], ...]


@dataclass(frozen=True, eq=False)
class Lang:
    """The words that a model knows: their pronunciations, and the grammar over them.

    With `pauses`, silence may come between any two words, and is not written down.
    Without, the transcripts mark silence themselves, as a word of the lexicon.

    The `extra` words are outside the vocabulary, but a transcript or a later grammar may use them. They
    may be many, so their file is read only then. A `graphemic` language has letters for phones, and
    subwords for words. A language with no vocabulary at all has only extra words, and lists its `phone_set`.

    No frame trains an `unseen` phone. Its states would fit any odd sound, so decoding leaves it out.

    `oov` counts the training transcripts' words that the lexicon lacks. If there are any, the lexicon has
    <unk>, whose phone of spoken noise is trained on them all, and which decoding leaves out too.
    """

    lexicon: Mapping[str, Variants]
    ngrams: NgramModel | None = None  # None stands for a uniform loop
    unit: str = "word"
    pauses: bool = True
    folding: Mapping[str, str | None] = field(default_factory=dict)
    source: str = "the lexicon"  # for messages
    extra: Mapping[str, Variants] | Path = field(default_factory=dict)
    graphemic: bool = False
    unseen: frozenset[str] = frozenset()
    oov: Mapping[str, int] = field(default_factory=dict)
    phone_set: tuple[str, ...] = ()

    @cached_property
    def phones(self) -> list[str]:
        """Every phone, in the order of the models' states. Silence is added if the lexicon has none."""
        if self.phone_set:
            return list(self.phone_set)
        phones = {phone for variants in self.lexicon.values() for variant in variants for phone in variant}
        return sorted(phones if "SIL" in phones or not self.pauses else phones | {"sil"})

    @cached_property
    def words(self) -> list[str]:
        return sorted(self.lexicon)

    @property
    def num_entries(self) -> int:
        """How many words have pronunciations, in the vocabulary or outside it."""
        return len(self.lexicon) + len(self.extra_lexicon)

    @cached_property
    def pause(self) -> int | None:
        return self.phones.index("SIL" if "SIL" in self.phones else "sil") if self.pauses else None

    @cached_property
    def acoustic_key(self) -> str:
        """What training depends on."""
        return fingerprint(dict(self.lexicon), self.pauses)

    @cached_property
    def key(self) -> str:
        ngrams = self.ngrams and self.ngrams.ngrams.digest
        return fingerprint(
            self.acoustic_key, ngrams, self.unit, self.folding, *sorted(self.unseen), *self.oov.items()
        )

    def listed(self, word: str) -> str | None:
        """Return the word as the lexicon or the extra words write it."""
        if word in self.lexicon or word in self.extra_lexicon:
            return word
        if self._has_capitals:
            return None
        return self._by_folded_case.get(fold_case("_".join(word.split())))

    def as_listed(self, words: Iterable[str]) -> list[str]:
        """Spell a reference as hypotheses are spelt, so that a difference of letter case is no error."""
        return [word if self.graphemic else self.listed(word) or word for word in words]

    def for_training(self, words: Iterable[str]) -> list[str]:
        """Put <unk> in the place of each word that has no pronunciation."""
        return [self.unk if self.unk and not self.pronunciations(word) else word for word in words]

    @cached_property
    def unk(self) -> str | None:
        return self.listed(UNK) if self.oov else None

    def pronunciations(self, word: str) -> Variants:
        """Return the ways to say a word, in whatever letter case it is given: none, if it is unknown."""
        if listed := self.listed(word):
            return self.lexicon.get(listed) or self.extra_lexicon[listed]
        if self.graphemic and (spelling := subwords.spell_within(word, self.phone_numbers)):
            return (spelling,)
        if self.graphemic and self.pause is not None and not subwords.letters(word):
            return ((self.phones[self.pause],),)
        return ()

    def segments(self, words: Iterable[tuple[int, int, int]]) -> list[Segment]:
        """Return the words of a path through the decoding graph: each a first frame, an end and a label."""
        found = [Segment(a * FRAME_SECONDS, (b - a) * FRAME_SECONDS, self.words[n]) for a, b, n in words]
        found = [
            word for entry in found for word in (_split_phrase(entry) if " " in entry.label else [entry])
        ]
        return subwords.join_pieces(found) if self.graphemic else found

    def unknown(self, words: Iterable[str]) -> str:
        """Say that some words have no pronunciation."""
        first, *others = dict.fromkeys(words)
        listed = ", ".join(f'"{word}"' for word in others[:5]) + (", ..." if others[5:] else "")
        also = f" (also missing, {len(others)} more: {listed})" if others else ""
        lack = "has no letter of the training transcripts" if self.graphemic else f"is not in {self.source}"
        return f'"{first}" {lack}{also}'

    def warn_of_unseen(self, words: Iterable[str]) -> None:
        if not self.unseen:
            return
        lost = [word for word in words if not any(map(self.unseen.isdisjoint, self.pronunciations(word)))]
        if lost:
            phone = min(self.unseen.intersection(self.pronunciations(lost[0])[0]))
            cause = f'No training transcript has the phone "{phone}"'
            log.warning('%s, so "%s" cannot be recognised (%d such words)', cause, lost[0], len(lost))

    @cached_property
    def _has_capitals(self) -> bool:
        """Whether capitals are letters of their own, so that "Sfr" is not "sfr"."""
        return self.graphemic and any(map(str.isupper, self.phones))

    @cached_property
    def _by_folded_case(self) -> dict[str, str]:
        # Lower case sorts last, and so wins.
        return {fold_case(word): word for word in [*sorted(self.extra_lexicon), *self.words]}

    @cached_property
    def extra_lexicon(self) -> Mapping[str, Variants]:
        return read_plain_lexicon(self.extra) if isinstance(self.extra, Path) else self.extra

    @cached_property
    def phone_numbers(self) -> dict[str, int]:
        return {phone: number for number, phone in enumerate(self.phones)}


def _split_phrase(phrase: Segment) -> list[Segment]:
    """Share out the time of a phrase that has one pronunciation among its words."""
    words = phrase.label.split(" ")
    each = phrase.duration / len(words)
    return [Segment(phrase.start + place * each, each, word) for place, word in enumerate(words)]


def fold_case(word: str) -> str:
    """Ignore letter case, and the curl that a word processor gives an apostrophe."""
    return word.casefold().replace("\u2019", "'")
