"""Find when each word of a transcript is said, and each of its phones, and where the two disagree."""

import logging
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from linwave.alignment.boundaries import RefinedClock, find_boundary_shifts
from linwave.alignment.chain import find_best_chain
from linwave.alignment.filler import PhoneLoop
from linwave.alignment.graph import Placed
from linwave.alignment.results import AlignedUtterance
from linwave.alignment.search import LooseSearch
from linwave.alignment.transcript import GivenTranscript
from linwave.alignment.verdict import Verdict
from linwave.data.inputs import Speech, make_utterances, select_channels
from linwave.data.utterance import Utterance
from linwave.hmm.topology import STATES_PER_PHONE
from linwave.io.text import normalise_text
from linwave.lang.lang import Lang
from linwave.lang.pronouncer import Pronouncer
from linwave.lang.prose import ProseReader, Token
from linwave.lang.vocabulary import add_lexicon
from linwave.model.model import Model
from linwave.model.storage import get_model
from linwave.recognition.recogniser import Recogniser
from linwave.recognition.scorer import Scores
from linwave.recognition.windows import Clock
from linwave.util.batches import OnError
from linwave.util.errors import InputError
from linwave.util.file_cache import cache_until_changed

log = logging.getLogger(__name__)

MIN_EXPLAINED = 0.75


def align(
    model: Model | str | Path,
    inputs: Speech | Sequence[Speech],
    text: str | Sequence[str] | None = None,
    *,
    rate: int | None = None,
    lexicon: str | Path | None = None,
    language: str | None = None,
    exact: bool = False,
    refine: bool = True,
    channels: str = "auto",
    jobs: int | None = None,
    on_error: OnError | None = None,
) -> Iterator[AlignedUtterance]:
    """Yield the times of each utterance of a data directory or folder, or of each file or array at `rate` Hz.

    Arrays, and files with no transcript beside them, need `text`: a string for each. It may be prose, whose
    numbers are read in `language`, such as "fr": by default, the lexicon's. `lexicon` adds pronunciations,
    and any that are still missing are guessed.

    Speech may be missing from the transcript, and words from the speech, unless the transcript is `exact`.
    Either way, each result says where it is in doubt. An utterance that cannot be aligned raises
    InputError, or else goes to `on_error`. Without `refine`, times stay on the 10 ms grid of the frames,
    as they do for a model of the system `precomputed`, which is given features.
    Channels on which different speakers talk at once are refused, unless `channels` is "mix".
    """
    if channels not in ("auto", "mix"):
        raise InputError(f'channels is "{channels}": choose from auto, mix')
    model = get_model(model)
    features = model.system.reads_features
    given = make_utterances(inputs, rate, need_text=text is None, on_error=on_error, features=features)
    utterances, refine = select_channels(given, channels), refine and not features
    if text is not None:
        texts = [text] if isinstance(text, str) else text
        if len(texts) != len(utterances):
            raise InputError(f"{len(texts)} texts for {len(utterances)} recordings: give one string for each")
        words = (tuple(normalise_text(line).split()) for line in texts)
        utterances = [
            replace(u, words=own, text_line=0, transcript=None)
            for u, own in zip(utterances, words, strict=True)
        ]
    elif utterances and utterances[0].words is None:
        raise InputError(
            f"{utterances[0].source}: has no transcript: give a data directory that has a text file"
        )
    lang = _add_lexicon(model.lang, Path(lexicon)) if lexicon else model.lang
    reader = ProseReader(lang, language, [utterance.words or () for utterance in utterances])
    tokens = {utterance.id: reader(utterance.words or ()) for utterance in utterances}
    pronounce = Pronouncer(lang, model.lang)
    _guess_all(dict.fromkeys(token for own in tokens.values() for token in own), pronounce)
    return align_tokens(model, utterances, tokens, pronounce, jobs, on_error, exact=exact, refine=refine)


@cache_until_changed(lambda lang, path: [path])
def _add_lexicon(lang: Lang, path: Path) -> Lang:
    return add_lexicon(lang, path)


def _guess_all(tokens: Collection[Token], pronounce: Pronouncer) -> None:
    """Guess every missing pronunciation now, so that the jobs only read what they share."""
    for word in {word for token in tokens for reading in token.readings for word in reading}:
        pronounce(word)
    if unreadable := [token.text for token in tokens if not all(map(pronounce, token.readings[0]))]:
        numbers = any(character.isdecimal() for text in unreadable for character in text)
        log.warning(
            'No pronunciation can be guessed for "%s" (%d such words), so it stands for any sound: give %s',
            *(unreadable[0], len(unreadable), "--language, or " * numbers + "its phones with --lexicon"),
        )


def align_tokens(
    model: Model, utterances: Sequence[Utterance], tokens: Mapping[str, Sequence[Token]],
    pronounce: Pronouncer, jobs: int | None, on_error: OnError | None, *, exact: bool, refine: bool,
) -> Iterator[AlignedUtterance]:  # fmt: skip
    """Like `align`, for transcripts that have been read."""
    loop = PhoneLoop(model)

    def create_search(utterance: Utterance) -> AlignmentSearch:
        transcript = GivenTranscript(tokens[utterance.id], pronounce)
        return AlignmentSearch(model, loop, transcript, exact, utterance=utterance, refine=refine)

    return Recogniser.of(model.acoustic).recognise(utterances, create_search, "Aligning", jobs, on_error)


@dataclass(eq=False, kw_only=True)
class AlignmentSearch(LooseSearch):
    """Follows one utterance's transcript. With `refine`, it keeps the `shifts` of its phones' boundaries."""

    utterance: Utterance
    refine: bool
    shifts: dict[int, float] = field(default_factory=dict)

    def advance(self, scores: Scores) -> int:
        settled, first = super().advance(scores), scores.analysis.window.first
        if self.refine and settled > 0:
            new = takewhile(lambda each: each.start >= first, reversed(self.placed))
            edges, audio = sorted({first, first + settled, *_edges(new)}), scores.analysis.audio()
            shifts = find_boundary_shifts(audio.samples, audio.rate, [edge - first for edge in edges])
            self.shifts.update(zip(edges, shifts, strict=True))
        return settled

    def finish(self, clock: Clock) -> AlignedUtterance:
        """Judge what was placed. Sound that cannot hold the words, and is no part of them, is an error."""
        placed, transcript = find_best_chain(self.placed), self.transcript
        left = transcript.needed(self.position, len(transcript))
        sound = np.pad(self.sound, (0, clock.frames - len(self.sound)))
        too_many = STATES_PER_PHONE * transcript.num_phones(0, len(transcript)) > len(self.sound)
        explained = sum(each.frames for each in placed) > sound.sum() * MIN_EXPLAINED
        if (self.exact and left) or (too_many and not explained):
            first = " ".join(transcript.tokens[index].text for index in left[:5])
            words = f'its words from "{first}" on' if placed and self.exact else "its words"
            raise self._error(
                f"has too little sound for {words}: check that the audio and the text belong together"
            )
        if self.refine:
            clock = RefinedClock(clock.rate, clock.length, {e: self.shifts[e] for e in _edges(placed)})
        return Verdict(transcript, placed, sound, clock).utterance(self.utterance.id)

    def _error(self, cause: str) -> InputError:
        utterance = self.utterance
        if utterance.transcript or utterance.text_line:
            return InputError(f'{utterance.text_place}: utterance "{utterance.id}": {cause}')
        return utterance.error(f"{utterance.source}: {cause}")


def _edges(placed: Iterable[Placed]) -> set[int]:
    return {edge for each in placed for phone in each.phones for edge in (phone.start, phone.end)}
