"""Recognise speech with a trained model."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from linwave.data.inputs import Speech, utterances_of
from linwave.data.utterance import Utterance
from linwave.decoder.decoder import Decoder
from linwave.decoder.weights import Curve
from linwave.frontends.grid import FRAME_SECONDS
from linwave.io.ctm import Segment
from linwave.lang.vocabulary import listening_for
from linwave.model.model import Model, load_model
from linwave.recognition.recordings import Clock, OnError, Scores, Span, Task, Window, listen


@dataclass(frozen=True)
class Transcript:
    id: str
    segments: tuple[Segment, ...]  # the words, with their times in seconds
    snr: float  # the blind estimate, in dB; NaN for digital silence
    duration: float

    @property
    def words(self) -> tuple[str, ...]:
        return tuple(segment.label for segment in self.segments)


def transcribe(
    model: Model | str | Path,
    inputs: Speech | Sequence[Speech],
    *,
    rate: int | None = None,
    lm: str | Path | None = None,
    words: str | Path | None = None,
    lexicon: str | Path | None = None,
    jobs: int | None = None,
    on_error: OnError | None = None,
) -> Iterator[Transcript]:
    """Yield a transcript for each audio file, array at `rate` Hz, or utterance of a data directory, in order.

    The ARPA file `lm` replaces the model's grammar. The file `words` lists all that may be said, and
    `lexicon` adds pronunciations. An utterance that fails raises InputError, or else goes to `on_error`.
    """
    model = model if isinstance(model, Model) else load_model(model)
    utterances = utterances_of(inputs, rate)
    lang = model.lang.with_lexicon(Path(lexicon)) if lexicon else model.lang
    lang = listening_for(lang, Path(lm) if lm else None, Path(words) if words else None)
    model = model if lang is model.lang else replace(model, lang=lang)
    task_for = partial(_Recognition, model.decoder, model.curve)
    return listen(model, utterances, task_for, "Transcribing", jobs, on_error)


@dataclass
class _Recognition(Task[Transcript]):
    grammar: Decoder
    curve: Curve
    utterance: Utterance
    words: list[Span] = field(default_factory=list)
    snrs: list[float] = field(default_factory=list)

    def decoder(self, window: Window) -> Decoder:
        return self.grammar

    def advance(self, window: Window, decoder: Decoder, scores: Scores) -> int:
        words = [
            Span(round(word.start / FRAME_SECONDS), round(word.end / FRAME_SECONDS), word.label)
            for word in decoder.segments(scores.parts, self.curve(scores.model_snr))
        ]
        settled = window.settled(words)
        self.words += window.kept(words, settled)
        self.snrs.append(scores.snr)
        return settled

    def result(self, clock: Clock) -> Transcript:
        snr = float(np.median(self.snrs)) if self.snrs else math.nan
        return Transcript(self.utterance.id, clock.segments(self.words), snr, clock.duration)
