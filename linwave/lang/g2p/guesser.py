"""Guess pronunciations with a joint-sequence model: an n-gram of letters paired with their phones."""

import hashlib
import logging
import math
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path

import numpy as np

from linwave.io.documents import read_arrays, write_arrays
from linwave.lang.english import Cmudict
from linwave.lang.g2p.graphones import MAX_PHONES, count_phones
from linwave.lang.g2p.ngrams import EDGE, START, GraphoneNgrams
from linwave.lang.lang import NOT_SPEECH, Variants, fold_case
from linwave.lang.subwords import is_tag, split_jamo
from linwave.util.caches import find_user_cache
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

FORMAT = 1  # of a kept model. Raise it with any change to what is learnt.
ORDER = 7
BEAM = 20  # hypotheses
MAX_GUESSES = 3
MIN_ODDS = 0.2  # of a further guess, against the best
MAX_LETTERS = 60  # a longer entry is no word
MIN_CACHED_WORDS = 10_000
MAX_CACHED_MODELS = 4


@dataclass(frozen=True, eq=False)
class Guesser:
    """Guesses pronunciations. It reads words backwards, so that an ending is known before its vowels."""

    letters: np.ndarray  # of each graphone; "" for EDGE
    phones: np.ndarray  # of each graphone, with spaces between
    ngrams: GraphoneNgrams

    @classmethod
    def of(cls, lexicon: Mapping[str, Variants]) -> "Guesser":
        """Learn from a lexicon. What a large one teaches is kept in the user's cache."""
        if len(lexicon) < MIN_CACHED_WORDS or not (cache := find_user_cache()):
            return cls.learn(lexicon)
        path = cache / "g2p" / f"{FORMAT}-{_digest(lexicon)}.npz"
        with suppress(InputError):
            arrays = read_arrays(path)
            return cls(arrays.pop("letters"), arrays.pop("phones"), GraphoneNgrams(**arrays))
        log.info("Learning to guess pronunciations from %s words, once", f"{len(lexicon):,}")
        guesser = cls.learn(lexicon)
        with suppress(InputError, OSError):  # a full disk only costs the time again
            guesser._keep(path)
        return guesser

    @classmethod
    def learn(cls, lexicon: Mapping[str, Variants]) -> "Guesser":
        entries = [
            (_spell(word)[::-1], variant[::-1])
            for word, variants in sorted(lexicon.items())
            if 0 < len(word) <= MAX_LETTERS and not is_tag(word)
            for variant in variants
            if NOT_SPEECH.isdisjoint(variant)
        ]
        tokens, letters, phones = _make_graphones(entries) if entries else (np.array([EDGE, EDGE]), [], [])
        return cls(np.array(["", *letters]), np.array(["", *phones]), GraphoneNgrams.estimate(tokens, ORDER))

    def knows_letters(self, word: str) -> bool:
        """Whether the lexicon has every letter of a word, with or without its accents."""
        return all(map(self._find_nearest, filter(str.isalnum, _spell(word))))

    def __call__(self, word: str) -> Variants:
        """Return the likeliest pronunciations, best first. Letters that the lexicon lacks are left out."""
        spelling = "".join(map(self._find_nearest, _spell(word)))[:MAX_LETTERS]
        scores, histories, paths = np.zeros(1), np.array([START]), np.zeros((1, 0), np.int64)
        for letter in [*reversed(spelling), ""]:
            choices = self._by_letter[letter]
            before, tokens = np.repeat(np.arange(len(scores)), len(choices)), np.tile(choices, len(scores))
            logprobs, histories = self.ngrams.follow(histories[before], tokens)
            scores = scores[before] + logprobs
            best = np.argsort(-scores, kind="stable")[:BEAM]
            scores, histories = scores[best], histories[best]
            paths = np.column_stack([paths[before[best]], tokens[best]])
        odds: dict[tuple[str, ...], float] = defaultdict(float)
        for score, path in zip(scores, self.phones[paths[:, ::-1]].tolist(), strict=True):
            if phones := tuple(" ".join(path).split()):
                odds[phones] += math.exp(score - scores[0])
        ranked = sorted(odds, key=lambda phones: -odds[phones])[:MAX_GUESSES]
        return tuple(phones for phones in ranked if odds[phones] >= MIN_ODDS * odds[ranked[0]])

    def _find_nearest(self, letter: str) -> str:
        parts = letter if letter in self._by_letter else unicodedata.normalize("NFKD", letter)
        return "".join(part for part in parts if part in self._by_letter)

    @cached_property
    def _by_letter(self) -> dict[str, list[int]]:
        tokens = defaultdict(list)
        for token, letter in enumerate(self.letters.tolist()):
            tokens[letter].append(token)
        return dict(tokens)

    def _keep(self, path: Path) -> None:
        write_arrays(path, {"letters": self.letters, "phones": self.phones, **vars(self.ngrams)})
        for old in sorted(path.parent.glob("*.npz"), key=lambda p: -p.stat().st_mtime)[MAX_CACHED_MODELS:]:
            old.unlink()


def _spell(word: str) -> str:
    return split_jamo(fold_case(word))


def _digest(lexicon: Mapping[str, Variants]) -> str:
    if isinstance(lexicon, Cmudict):
        return lexicon.digest
    variants = map(" ".join, chain.from_iterable(lexicon.values()))
    digest = hashlib.sha256("\n".join(chain(lexicon, variants)).encode())
    digest.update(np.fromiter(map(len, lexicon.values()), np.int32).tobytes())
    return digest.hexdigest()[:16]


def _make_graphones(entries: list[tuple[str, tuple[str, ...]]]) -> tuple[np.ndarray, list[str], list[str]]:
    """Return the reversed entries as graphones with EDGE between, and each graphone's letter and phones."""
    words, variants = zip(*entries, strict=True)
    names = sorted({phone for variant in variants for phone in variant})
    numbers = {phone: number for number, phone in enumerate(names)}
    letters = np.frombuffer("".join(words).encode("utf-32-le"), "<u4").astype(np.int64)
    phones = np.array([numbers[phone] for variant in variants for phone in variant])
    lengths, sizes = np.array([list(map(len, words)), list(map(len, variants))])
    taken = count_phones(letters, phones, lengths.cumsum(), sizes.cumsum())

    usable = taken[lengths.cumsum() - 1] >= 0
    letters, taken, phones = letters[taken >= 0], taken[taken >= 0], phones[np.repeat(usable, sizes)]
    starts, codes, padded = taken.cumsum() - taken, letters, np.append(phones, [0] * MAX_PHONES)
    for k in range(taken.max(initial=0)):  # number the graphones by their letter, and then by each phone
        codes = codes * (len(names) + 1) + np.where(k < taken, padded[starts + k] + 1, 0)
        codes = np.unique(codes, return_inverse=True)[1]
    examples = np.unique(codes, return_index=True)[1]
    said = (phones[starts[i] : starts[i] + taken[i]][::-1] for i in examples)
    tokens = np.insert(codes + 1, np.append(0, lengths[usable].cumsum()), EDGE)
    return tokens, list(map(chr, letters[examples])), [" ".join(names[p] for p in each) for each in said]
