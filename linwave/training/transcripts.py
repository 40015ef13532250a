"""Turn the transcripts that `train` is given into words: read the prose, and check it against the audio."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from linwave.alignment.align import align_tokens
from linwave.alignment.reports import HEADERS, score_row
from linwave.alignment.results import AlignedUtterance
from linwave.data.datadir import DataDir
from linwave.data.utterance import Utterance
from linwave.io.tsv import tsv
from linwave.lang import subwords
from linwave.lang.lang import Lang
from linwave.lang.pronouncer import Pronouncer
from linwave.lang.prose import UNSAID, ProseReader, Reading, Token
from linwave.model.model import Model
from linwave.util.atomic import atomic_write

log = logging.getLogger(__name__)

WRONG_SHARE = 0.45  # of the median score: a suspect transcript below this is left out
TONE_SHARE = 0.02  # digits are letters, such as marks of tone, if so many of the words mix the two
MIN_TONE_WORDS = 5


@dataclass(eq=False)
class Transcripts:
    """The transcripts of some sets. Each token has its likeliest reading, until `check` has aligned it."""

    sets: Sequence[DataDir]
    lexicon: Lang | None
    language: str | None
    wrong: list[list[AlignedUtterance]] = field(default_factory=list)  # of each set
    _readings: dict[Utterance, list[Reading]] = field(default_factory=dict)

    def as_words(self) -> list[DataDir]:
        """Return the sets, without the utterances whose transcripts are wrong."""
        return [
            replace(data, utterances=tuple(self._spell_out(u) for u in data.utterances if u.id not in wrong))
            for data, wrong in zip(self.sets, self._wrong_ids(), strict=True)
        ]

    def check(self, model: Model, jobs: int, path: Path) -> None:
        """Align every transcript, with a small model that was trained on them as they are.

        The warning says that `write` will list the wrong ones in `path`. A transcript that cannot be
        aligned at all is left for training to name.
        """
        pronounce, results = Pronouncer(model.lang, guessing=False), []
        for data in self.sets:
            tokens = {
                u.id: [_sayable(token, model.lang) for token in self._tokens[u]] for u in data.utterances
            }
            found = align_tokens(
                model, data.utterances, tokens, pronounce, jobs, lambda _: None, exact=False, refine=False
            )
            by_id, own = {u.id: u for u in data.utterances}, []
            for each in found:
                self._readings[by_id[each.id]] = [
                    token.spoken or (UNSAID if token.status == "not speech" else given.readings[0])
                    for token, given in zip(each.tokens, tokens[each.id], strict=True)
                ]
                own.append(each if each.suspect else AlignedUtterance(each.id, (), (), 0, score=each.score))
            results.append(own)
        limit = WRONG_SHARE * np.median([each.score for each in results[0]] or [0])
        self.wrong = [[each for each in own if each.score < limit and _is_grave(each)] for own in results]
        for data, wrong in zip(self.sets, self.wrong, strict=True):
            if wrong and sum(bool(u.words) for u in data.utterances) - len(wrong) < 2:
                wrong.clear()  # there would be nothing left to learn from, or to tune on
        if wrong := self._all_wrong():
            names = ", ".join(f'"{each.id}"' for each in wrong[:5]) + (", ..." if len(wrong) > 5 else "")
            log.warning(
                "Left out, as their transcripts do not fit the audio: %d utterances (%s). %s will list them",
                *(len(wrong), names, path),
            )

    def write(self, path: Path) -> None:
        if wrong := self._all_wrong():
            rows = [(*score_row(each), "; ".join(d.describe() for d in each.doubts)) for each in wrong]
            with atomic_write(path) as file:
                file.write(tsv((*HEADERS["scores.tsv"], "doubts"), rows))

    def _all_wrong(self) -> list[AlignedUtterance]:
        return [each for own in self.wrong for each in own]

    def _wrong_ids(self) -> list[set[str]]:
        return [{each.id for each in own} for own in self.wrong or [[]] * len(self.sets)]

    def _spell_out(self, utterance: Utterance) -> Utterance:
        tokens = self._tokens[utterance]
        readings = self._readings.get(utterance) or [token.readings[0] for token in tokens]
        words: list[str] = []
        for token, reading in zip(tokens, readings, strict=True):
            words += reading
            if token.is_note and not reading:
                # A tag is a word that no lexicon has, and so is trained as spoken noise, or else as a pause.
                words.append("_".join(token.text.split()))
        return replace(utterance, words=tuple(self._spelling.get(word, word) for word in words))

    @cached_property
    def _tokens(self) -> dict[Utterance, list[Token]]:
        utterances = [utterance for data in self.sets for utterance in data.utterances]
        written = [utterance.words or () for utterance in utterances]
        reader = ProseReader(self.lexicon or _alphabet(set().union(*written)), self.language, written)
        return dict(zip(utterances, map(reader, written), strict=True))

    @cached_property
    def _spelling(self) -> Mapping[str, str]:
        """The words to spell otherwise. Text in one case keeps it, and prose takes the lexicon's spelling."""
        tokens = {token for own in self._tokens.values() for token in own if not token.tag}
        words = {word for token in tokens for each in token.readings for word in each}
        if all(token.readings == ((token.text,),) for token in tokens):
            return {}
        for case in (str.lower, str.upper):
            if all(token.text == case(token.text) for token in tokens):
                return {word: case(word) for word in words - {token.text for token in tokens}}
        return {word: self.lexicon.listed(word) or word for word in words} if self.lexicon else {}


def _is_grave(aligned: AlignedUtterance) -> bool:
    """Tell whether there is more to doubt than a lone word, which so small a model may fit badly."""
    return any(doubt.kind != "mismatch" or len(doubt.words) > 1 for doubt in aligned.doubts)


def _sayable(token: Token, lang: Lang) -> Token:
    """Drop the further readings that have a word which the model does not."""
    first, *others = token.readings
    return replace(token, readings=(first, *(each for each in others if all(map(lang.pronunciations, each)))))


def _alphabet(words: Collection[str]) -> Lang:
    """Return a graphemic language with no subwords yet."""
    spellings = {subwords.letters(word) for word in words}
    mixed = sum(any(map(str.isdecimal, each)) and any(map(str.isalpha, each)) for each in spellings)
    tones = mixed >= max(TONE_SHARE * len(spellings), MIN_TONE_WORDS)
    letters = {letter for letter in subwords.find_alphabet(words) if tones or not letter.isdecimal()}
    return Lang({subwords.CONTINUES + letter: ((letter,),) for letter in letters}, graphemic=True)
