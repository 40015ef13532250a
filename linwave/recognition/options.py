"""The options of `transcribe`, whose docstring explains them."""

import math
from dataclasses import dataclass
from pathlib import Path

from linwave.decoder.defaults import BEAM, MAX_ACTIVE
from linwave.util.errors import InputError


@dataclass(frozen=True, kw_only=True)
class GrammarOptions:
    """The files that say what may be said, in the place of the model's own grammar."""

    lm: str | Path | None = None
    words: str | Path | None = None
    lexicon: str | Path | None = None
    phrases: str | Path | None = None
    jsgf: str | Path | None = None

    def __post_init__(self) -> None:
        if (self.phrases and self.jsgf) or ((self.phrases or self.jsgf) and (self.lm or self.words)):
            raise InputError(
                "--phrases and --grammar each say all that may be said: give no other grammar or --words"
            )


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    beam: float = BEAM
    max_active: int = MAX_ACTIVE
    reject: float = 1.0
    guesses: bool = False

    def __post_init__(self) -> None:
        if not (self.beam > 0 and self.max_active > 0):
            raise InputError("the beam and max-active must be above 0")
        if not 0 <= self.reject < math.inf:
            raise InputError(f"--reject is {self.reject}: it must be a number from 0 up")


@dataclass(frozen=True, kw_only=True)
class LatticeOptions:
    """What is made of lattices."""

    rescore_lm: str | Path | None = None
    confidence: bool = False
    nbest: int = 0
    wspecifier: str | None = None
    word_symbol_table: str | Path | None = None

    def __post_init__(self) -> None:
        if self.nbest < 0:
            raise InputError("the n-best count must be at least 0")

    @property
    def needs_alternatives(self) -> bool:
        return bool(self.rescore_lm or self.confidence or self.nbest or self.wspecifier)
