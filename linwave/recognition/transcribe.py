"""Recognise speech with a trained model."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import astuple, replace
from functools import partial
from itertools import chain
from pathlib import Path

from linwave.data.input_files import list_input_files
from linwave.data.inputs import Speech, make_utterances, select_channels
from linwave.data.utterance import Utterance
from linwave.decoder.defaults import BEAM, MAX_ACTIVE
from linwave.decoder.lattice import Lattice
from linwave.decoder.viterbi import Pruning
from linwave.io.jsgf import read_jsgf
from linwave.io.kaldi.lattices import write_symbols
from linwave.io.kaldi.specifiers import Wspecifier, parse_wspecifier
from linwave.io.kaldi.tables import table_writer
from linwave.io.phrase_lists import read_phrases
from linwave.lang.phrases import add_rules
from linwave.lang.vocabulary import add_lexicon, set_vocabulary
from linwave.model.model import Model
from linwave.model.storage import get_model, model_files
from linwave.recognition.commands import Commands, CommandSearch
from linwave.recognition.lattices import Rescorer, encode_for_kaldi
from linwave.recognition.options import GrammarOptions, LatticeOptions, SearchOptions
from linwave.recognition.recogniser import CreateSearch, Recogniser
from linwave.recognition.search import Transcript, WordSearch, WordSearchConfig
from linwave.recognition.verifier import Verifier
from linwave.util.batches import OnError
from linwave.util.errors import InputError
from linwave.util.file_cache import cache_until_changed
from linwave.util.outputs import check_not_inputs

log = logging.getLogger(__name__)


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
    guesses: bool = False,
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

    A model of the system `precomputed` takes features instead: files, (frames, dims) arrays, or a feats.scp.

    The ARPA file `lm` replaces the model's grammar. The file `words` lists all that may be said, and
    `lexicon` adds pronunciations. An utterance that fails raises InputError, or else goes to `on_error`.
    With `channels` "each", every channel has its own transcript, and the ids end in -1, -2 and so on.
    Different speakers who talk at once are refused with "auto", and averaged with "mix".

    Noise alone gives no words. Nor does speech that is none of the file `phrases`, or no sentence of the
    JSGF file `grammar`. A larger `reject` makes both tests stricter, and 0 turns them off. Each transcript's
    `guesses` say what was rejected, and how likely it was. With `reject` 0, they need `guesses`.

    The search drops a path that is `beam` behind the best, or outside the `max_active` best phones. Its
    lattices can be rescored with the ARPA file `rescore_lm`. They give each segment a `confidence`, and each
    transcript its `nbest` likeliest wordings. `lattices` is a Kaldi wspecifier to write them to, and
    `word_symbol_table` a file for the numbers of their words.

    A later call with the same model and files finds them loaded, and their graph built, unless they changed.
    """
    searching = SearchOptions(beam=beam, max_active=max_active, reject=reject, guesses=guesses)
    language = GrammarOptions(lm=lm, words=words, lexicon=lexicon, phrases=phrases, jsgf=grammar)
    wanted = LatticeOptions(
        rescore_lm=rescore_lm, confidence=confidence, nbest=nbest, wspecifier=lattices,
        word_symbol_table=word_symbol_table,
    )  # fmt: skip
    model = get_model(model)
    given = make_utterances(inputs, rate, features=model.system.reads_features)
    utterances = select_channels(given, channels)
    return transcribe_utterances(model, utterances, language, searching, wanted, jobs, on_error)


def transcribe_utterances(
    model: Model, utterances: Sequence[Utterance], grammar: GrammarOptions, search: SearchOptions,
    lattices: LatticeOptions, jobs: int | None, on_error: OnError | None,
) -> Iterator[Transcript]:  # fmt: skip
    """Like `transcribe`, for inputs that have been resolved."""
    table = parse_wspecifier(lattices.wspecifier) if lattices.wspecifier else None
    inputs = chain(astuple(grammar), [lattices.rescore_lm], model_files(model), list_input_files(utterances))
    check_not_inputs([lattices.word_symbol_table, *(table.files if table else [])], inputs)
    model, commands = _apply_grammar(model, grammar)
    create_search = _prepare_search(model, commands, search, lattices)
    if lattices.word_symbol_table:
        write_symbols(Path(lattices.word_symbol_table), model.lang.words)
    found = Recogniser.of(model.acoustic).recognise(utterances, create_search, "Transcribing", jobs, on_error)
    return report_rejections(_write_lattices(found, table))


@cache_until_changed(lambda model, files: astuple(files))
def _apply_grammar(model: Model, files: GrammarOptions) -> tuple[Model, Commands | None]:
    """Return the model with the words of the `files`, and any grammar that a whole utterance must follow."""
    rules = read_phrases(files.phrases) if files.phrases else read_jsgf(files.jsgf) if files.jsgf else None
    if not (model.lang.words or rules or files.lm or files.words):
        raise InputError(
            f"{model.system.name}: has no grammar of its own: give what may be said, "
            "with --phrases, --grammar, --words or --lm"
        )
    lm, words = (Path(name) if name else None for name in (files.lm, files.words))
    lang = add_lexicon(model.lang, Path(files.lexicon)) if files.lexicon else model.lang
    lang = set_vocabulary(lang, lm, words, model.lang)
    lang, grammar = add_rules(lang, rules, model.lang) if rules else (lang, None)
    model = model if lang is model.lang else replace(model, lang=lang)
    if grammar:
        return model, Commands(model, grammar)
    _ = model.decoder  # its graph is built now, while other threads that want it wait
    return model, None


def _prepare_search(
    model: Model, commands: Commands | None, options: SearchOptions, lattices: LatticeOptions
) -> CreateSearch[tuple[Transcript, Lattice]]:
    """Build what the searches share, and return what creates the search of each utterance."""
    rescorer = Rescorer.read(Path(lattices.rescore_lm), model.lang) if lattices.rescore_lm else None
    verifier = Verifier(model, options.reject) if options.reject or options.guesses else None
    beam, max_active = float(options.beam), min(options.max_active, Pruning.max_active)
    decoder = replace((commands or model).decoder, beam=beam, max_active=max_active)
    config = WordSearchConfig(model.lang, decoder, model.curve, verifier, rescorer, lattices)
    return partial(CommandSearch, config, commands) if commands else partial(WordSearch, config)


def report_rejections(transcripts: Iterable[Transcript]) -> Iterator[Transcript]:
    """Yield the transcripts, and say where words were rejected, and in the end how often."""
    total, counts = 0, []
    for total, transcript in enumerate(transcripts, 1):  # noqa: B007
        if places := [f"{g.start:.2f} to {g.end:.2f} s" for g in transcript.guesses if g.rejected]:
            message = '"%s": rejected the words at %s, as noise or other speech: --reject 0 keeps them'
            log.warning(message, transcript.id, ", ".join(places))
            counts.append(len(places))
        yield transcript
    if sum(counts) > 1:
        log.warning("--reject left out %d stretches, in %d of %d utterances", sum(counts), len(counts), total)


def _write_lattices(
    found: Iterable[tuple[Transcript, Lattice]], table: Wspecifier | None
) -> Iterator[Transcript]:
    """Yield each transcript, once its lattice is in any `table`."""
    with table_writer(table) if table else nullcontext() as write:
        for transcript, lattice in found:
            if write:
                write(transcript.id, encode_for_kaldi(lattice))
            yield transcript
