"""Recognise speech with a trained model."""

import logging
import math
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from linwave.data.input_files import input_files
from linwave.data.inputs import Speech, by_channel, utterances_of
from linwave.data.utterance import Utterance
from linwave.decoder.decoder import Decoder
from linwave.decoder.defaults import BEAM, MAX_ACTIVE
from linwave.decoder.lattice import APPLIED, Lattice
from linwave.decoder.viterbi import Pruning
from linwave.frontends import grid
from linwave.frontends.dct import Dct
from linwave.frontends.frames import analyse
from linwave.frontends.grid import FRAME_SECONDS
from linwave.io.ctm import ScoredSegment, Segment
from linwave.io.jsgf import read_jsgf
from linwave.io.kaldi.lattices import write_symbols
from linwave.io.kaldi.specifiers import parse_wspecifier
from linwave.io.kaldi.tables import table_writer
from linwave.io.phrase_lists import read_phrases
from linwave.lang.phrases import with_rules
from linwave.lang.vocabulary import with_lexicon, with_vocabulary
from linwave.model.model import Model
from linwave.model.storage import load_model, model_files
from linwave.noise.spectrum import blind_spectrum
from linwave.recognition.commands import Commands
from linwave.recognition.lattices import Hypothesis, Rescorer, confidences, for_kaldi, n_best
from linwave.recognition.recordings import Search, search_recordings
from linwave.recognition.rejection import Rejection, Verifier
from linwave.recognition.scorer import Guide, Scores, word_guide
from linwave.recognition.windows import Clock, Span, Window
from linwave.util.batches import OnError
from linwave.util.errors import InputError
from linwave.util.outputs import check_not_inputs

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Transcript:
    """`segments` are the words, timed in seconds. `snr` is estimated, in dB, and NaN for digital silence.

    `nbest` is empty unless it was asked for.
    """

    id: str
    segments: tuple[Segment, ...]
    snr: float
    duration: float
    nbest: tuple[Hypothesis, ...] = field(default=(), repr=False)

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
    phrases: str | Path | None = None,
    grammar: str | Path | None = None,
    reject: float = 1.0,
    channels: str = "auto",
    beam: float = BEAM,
    max_active: int = MAX_ACTIVE,
    rescore_lm: str | Path | None = None,
    confidence: bool = False,
    nbest: int = 0,
    lattices: str | None = None,
    word_symbol_table: str | Path | None = None,
    jobs: int | None = None,
    on_error: OnError | None = None,
) -> Iterator[Transcript]:
    """Yield a transcript for each audio file, array at `rate` Hz, or utterance of a data directory, in order.

    The ARPA file `lm` replaces the model's grammar. The file `words` lists all that may be said, and
    `lexicon` adds pronunciations. An utterance that fails raises InputError, or else goes to `on_error`.
    With `channels` "each", every channel has its own transcript, and the ids end in -1, -2 and so on.
    Different speakers who talk at once are refused with "auto", and averaged with "mix".

    Noise alone gives no words. Nor does speech that is none of the file `phrases`, or no sentence of the
    JSGF file `grammar`. A larger `reject` makes both tests stricter, and 0 turns them off.

    The search drops a path that is `beam` behind the best, or outside the `max_active` best phones. Its
    lattices can be rescored with the ARPA file `rescore_lm`. They give each segment a `confidence`, and each
    transcript its `nbest` likeliest wordings. `lattices` is a Kaldi wspecifier to write them to, and
    `word_symbol_table` a file for the numbers of their words.
    """
    if not (beam > 0 and max_active > 0 and nbest >= 0):
        raise InputError("the beam and max-active must be above 0, and the n-best count at least 0")
    if not 0 <= reject < math.inf:
        raise InputError(f"--reject is {reject}: it must be a number from 0 up")
    if (phrases and grammar) or ((phrases or grammar) and (lm or words)):
        raise InputError(
            "--phrases and --grammar each say all that may be said: give no other grammar or --words"
        )
    rules = read_phrases(phrases) if phrases else read_jsgf(grammar) if grammar else None
    table = parse_wspecifier(lattices) if lattices else None
    model = model if isinstance(model, Model) else load_model(model)
    if not (model.lang.words or rules or lm or words):
        raise InputError(
            f"{model.system.name}: has no grammar of its own: give what may be said, "
            "with --phrases, --grammar, --words or --lm"
        )
    utterances = by_channel(utterances_of(inputs, rate), channels)
    outputs = [word_symbol_table, *(table.files if table else [])]
    texts = [lm, words, lexicon, phrases, grammar, rescore_lm]
    check_not_inputs(outputs, chain(texts, model_files(model), input_files(utterances)))
    lang = with_lexicon(model.lang, Path(lexicon)) if lexicon else model.lang
    lang = with_vocabulary(lang, Path(lm) if lm else None, Path(words) if words else None, model.lang)
    lang, allowed = with_rules(lang, rules, model.lang) if rules else (lang, None)
    model = model if lang is model.lang else replace(model, lang=lang)
    rescorer = Rescorer.read(Path(rescore_lm), lang) if rescore_lm else None
    rejection, beam, max_active = Rejection(model, reject), float(beam), min(max_active, Pruning.max_active)
    commands = Commands(model, allowed, beam, max_active) if allowed else None
    # Adapting to a phrase that was not said would make the speech sound like it.
    decoder = (
        rejection.triphone_loop if commands else replace(model.decoder, beam=beam, max_active=max_active)
    )
    if word_symbol_table:
        write_symbols(Path(word_symbol_table), lang.words)
    wanted = _Wanted(rescorer, confidence, nbest, bool(table))
    search_for = partial(_Recognition, model, decoder, commands, rejection, wanted)
    found = search_recordings(model.acoustic, utterances, search_for, "Transcribing", jobs, on_error)

    def transcripts() -> Iterator[Transcript]:
        with table_writer(table) if table else nullcontext() as write:
            for transcript, lattice in found:
                if write:
                    write(transcript.id, lattice)
                yield transcript

    return transcripts()


class _Wanted(NamedTuple):
    """Whatever needs a lattice."""

    rescorer: Rescorer | None
    confidence: bool
    nbest: int
    lattices: bool


@dataclass
class _Recognition(Search[tuple[Transcript, bytes]]):
    """With `commands`, the `grammar` only guides adaptation."""

    model: Model
    grammar: Decoder
    commands: Commands | None
    rejection: Rejection
    wanted: _Wanted
    utterance: Utterance
    words: list[Span] = field(default_factory=list)
    confidences: list[float] = field(default_factory=list)
    lattices: list[Lattice] = field(default_factory=list)
    snrs: list[float] = field(default_factory=list)
    said: list[int] = field(default_factory=list)  # the words' numbers
    off_grammar: bool = False
    doubted: bool = False  # whether some words were taken for noise

    def guide(self, window: Window) -> Guide:
        return word_guide(self.grammar)

    def advance(self, window: Window, scores: Scores) -> int:
        decoder, weights, lattice = self.grammar, self.model.curve(scores.snr()), None
        if self.commands:  # it searches the scores several times
            decoder = self.commands.decoder(self.said, last=window.last)
            scores = replace(scores, parts=list(map(np.asarray, scores.parts)))
            if (path := decoder.best_path(scores.parts, weights)).score == -np.inf:
                decoder = replace(decoder, beam=np.inf)  # the beam has lost every path that reaches an end
                path = decoder.best_path(scores.parts, weights)
        verifier = Verifier(self.rejection, scores)
        parts = [verifier.watched(weights)]
        if any(self.wanted):
            lattice = decoder.lattice(parts, weights)
            lattice = (self.wanted.rescorer(lattice) if self.wanted.rescorer else lattice).weighted(weights)
        found = lattice.words(lattice.best_arcs(APPLIED)) if lattice else decoder.words(parts, weights)
        speech = verifier.hears_speech() or (
            verifier.hears_command(path.states)
            if self.commands
            else verifier.too_short or verifier.hears_babble(window.samples)
        )
        if not speech:
            self.doubted |= bool(found)
            found, lattice = [], None
        words = [
            Span(round(word.start / FRAME_SECONDS), round(word.end / FRAME_SECONDS), word.label)
            for word in self.model.lang.segments(found)
        ]
        settled = window.settled(words)
        self.words += (kept := window.kept(words, settled))
        if self.commands and speech:
            self.said += [label for start, _, label in found if start < settled]
            self.off_grammar |= not verifier.fits(path.states[:settled])
        self.snrs.append(blind_spectrum(analyse(Dct(), window.samples, self.model.rate).features).snr)

        if lattice and self.wanted.confidence and kept:  # a word is as doubtful as the worst of its subwords
            firsts = np.searchsorted([start for start, _, _ in found], [w.start for w in words], "right") - 1
            self.confidences += np.minimum.reduceat(confidences(lattice, found), firsts)[: len(kept)].tolist()
        if lattice and (self.wanted.nbest or self.wanted.lattices):
            self._reach(window.first)
            self.lattices.append(lattice if window.last else lattice.until(settled, APPLIED))
        return settled

    def result(self, clock: Clock) -> tuple[Transcript, bytes]:
        if self.commands and (self.off_grammar or not self.commands.allows(self.said)):
            self.words, self.confidences, self.lattices = [], [], []
        if self.doubted and not self.words and not self.commands:
            log.warning('"%s" seems to be only noise: --reject 0 gives words all the same', self.utterance.id)
        snr, segments = float(np.median(self.snrs)) if self.snrs else math.nan, clock.segments(self.words)
        if self.wanted.confidence:
            pairs = zip(segments, self.confidences, strict=True)
            segments = tuple(ScoredSegment(s.start, s.duration, s.label, round(p, 3)) for s, p in pairs)
        self._reach(grid.num_frames(clock.length, clock.rate))
        lattice = Lattice.joined(self.lattices or [Lattice.empty()])
        nbest = n_best(lattice, self.model.lang, self.wanted.nbest) if self.wanted.nbest else ()
        transcript = Transcript(self.utterance.id, segments, snr, clock.duration, nbest)
        return transcript, for_kaldi(lattice) if self.wanted.lattices else b""

    def _reach(self, frame: int) -> None:
        """Fill in for any silence that was not searched."""
        if (gap := frame - sum(each.times[-1] for each in self.lattices)) > 0:
            self.lattices.append(Lattice.empty(gap))
