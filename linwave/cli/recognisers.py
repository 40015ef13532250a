"""The commands that train a recogniser and use it."""

import json
import sys
import textwrap
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, echo

import linwave
from linwave.cli.options import Jobs, NoPipes, failures_reported, flag, option
from linwave.decoder.defaults import BEAM, MAX_ACTIVE
from linwave.systems import DEFAULT_SYSTEM
from linwave.util.errors import InputError

INPUT = "Recordings with transcripts: one, a folder, a data directory or a table such as Common Voice's."
INFO_WIDTH = 110
Units = StrEnum("Units", "phone subword")
TranscriptFormat = StrEnum("TranscriptFormat", "text ctm json trn srt")
AlignmentFormat = StrEnum("AlignmentFormat", "ctm textgrid json mlf")
InfoFormat = StrEnum("InfoFormat", "text json")
Channels = StrEnum("Channels", "auto mix each")
Mixing = StrEnum("Mixing", "auto mix")
Target = StrEnum("Target", "waveform recogniser")
ByUtterance = Annotated[
    bool, flag("--by-utterance", "Give utterances and their own times, and not the recordings'.")
]
ModelDir = Annotated[Path, Argument(metavar="MODEL", help="A trained model, or english, the built-in one.")]
Language = Annotated[
    str | None, option("CODE", "What digits are read in, such as en or fr. Default: the lexicon's language.")
]


def train(
    data_dir: Annotated[Path, Argument(metavar="INPUT", help=f"Clean speech. {INPUT}")],
    model_dir: Annotated[Path, Argument(help="Where the model goes.")],
    lexicon: Annotated[
        list[Path] | None, option("FILE|english", "Words and their phones, or CMUdict. May be repeated.")
    ] = None,
    units: Annotated[Units | None, option(Units, "Default: phone with a lexicon, else subword.")] = None,
    system: Annotated[str, option("NAME", "A built-in system, or a .toml file.")] = DEFAULT_SYSTEM,
    dev: Annotated[Path | None, option("INPUT", "Speech to tune on. Default: a tenth of the data.")] = None,
    lm: Annotated[Path | None, option("FILE", "An ARPA language model. Default: a word loop.")] = None,
    bigram: Annotated[bool, flag("--bigram", "Use a bigram of the transcripts.")] = False,
    language: Language = None,
    jobs: Jobs = None,
    no_pipes: NoPipes = False,
) -> None:
    """Train a recogniser on recordings and their transcripts.

    linwave train data/train model --lexicon lexicon.txt
    """
    if units and (units == Units.phone) != bool(lexicon):
        raise InputError(f"--units {units} {'takes no' if lexicon else 'needs a'} --lexicon")
    linwave.train(
        data_dir,
        model_dir,
        lexicon=lexicon,
        system=system,
        dev=dev,
        lm=lm,
        bigram=bigram,
        language=language,
        jobs=jobs,
    )
    echo(f"Wrote {model_dir}", err=True)


def make_lm(
    texts: Annotated[
        list[Path], Argument(metavar="TEXT...", help="A sentence a line, a table, or a data directory.")
    ],
    arpa: Annotated[
        Path, Argument(metavar="OUT.arpa", help="The model. A name that ends in .gz is gzipped.")
    ],
    order: Annotated[int, option("N", "The words in the longest n-gram.")] = 3,
    normalise: Annotated[bool, flag("--normalise", "Leave out case, punctuation and tags.")] = False,
    as_written: Annotated[bool, flag("--as-written", "Take tokens as they are, even in prose.")] = False,
) -> None:
    """Estimate an n-gram language model from text.

    linwave make-lm data/train books.txt lm.arpa
    """
    count = linwave.make_lm(texts, arpa, order=order, normalise=normalise, as_written=as_written)
    echo(f"Wrote {arpa}: {count:,} n-grams", err=True)


def transcribe(
    model_dir: ModelDir,
    inputs: Annotated[list[Path], Argument(help="Audio files, or one folder, data directory or table.")],
    format: Annotated[
        TranscriptFormat, option(TranscriptFormat, "CTM and JSON add the words' times. SRT is subtitles.")
    ] = TranscriptFormat.text,
    lm: Annotated[Path | None, option("FILE", "An ARPA model, in place of the model's grammar.")] = None,
    words: Annotated[Path | None, option("FILE", "A list of the only words that may be said.")] = None,
    lexicon: Annotated[Path | None, option("FILE", "More pronunciations, for a new grammar.")] = None,
    phrases: Annotated[
        Path | None, option("FILE", "A phrase on each line: give one of them, or nothing.")
    ] = None,
    grammar: Annotated[
        Path | None, option("FILE", "A JSGF grammar: give one of its sentences, or nothing.")
    ] = None,
    reject: Annotated[
        float, option("X", "How readily to give no words, for noise or other speech. 0: never.")
    ] = 1.0,
    guesses: Annotated[
        bool, flag("--guesses", "In JSON, give each stretch's best words and probability, even if rejected.")
    ] = False,
    channels: Annotated[
        Channels, option(Channels, "each: ids ID-1, ID-2. mix: their mean, even of different speakers.")
    ] = Channels.auto,
    beam: Annotated[float, option("X", "Drop the paths that are this far behind the best.")] = BEAM,
    max_active: Annotated[int, option("N", "Follow at most this many phones at once.", min=1)] = MAX_ACTIVE,
    rescore_lm: Annotated[
        Path | None, option("FILE", "A larger ARPA model, to rescore the lattices.")
    ] = None,
    confidence: Annotated[
        bool, flag("--confidence", "In CTM and JSON, give each word's, from 0 to 1.")
    ] = False,
    nbest: Annotated[
        int | None, option("N", "Give the N likeliest wordings, as ID-1 to ID-N.", min=1)
    ] = None,
    lattices: Annotated[str | None, option("WSPECIFIER", "Write the lattices, for Kaldi.")] = None,
    word_symbol_table: Annotated[Path | None, option("FILE", "Write the lattices' words.txt.")] = None,
    by_utterance: ByUtterance = False,
    jobs: Jobs = None,
    no_pipes: NoPipes = False,
) -> None:
    """Print the words of each recording.

    A line holds an utterance's id and its words. The noise is estimated from the audio.

    linwave transcribe model a.wav b.wav
    linwave transcribe model data/test --format ctm
    """
    from linwave.data.inputs import make_utterances, select_channels
    from linwave.recognition.options import GrammarOptions, LatticeOptions, SearchOptions
    from linwave.recognition.transcribe import transcribe_utterances
    from linwave.recognition.transcript_formats import transcript_writer

    if confidence and format not in ("ctm", "json"):
        raise InputError(f"--format {format} has no place for --confidence: choose ctm or json")
    if guesses and format != "json":
        raise InputError(f"--format {format} has no place for --guesses: choose json")
    if nbest and format in ("ctm", "srt"):
        raise InputError(f"--format {format} has no place for --nbest: choose text, trn or json")
    search = SearchOptions(beam=beam, max_active=max_active, reject=reject, guesses=guesses)
    language = GrammarOptions(lm=lm, words=words, lexicon=lexicon, phrases=phrases, jsgf=grammar)
    wanted = LatticeOptions(
        rescore_lm=rescore_lm, confidence=confidence, nbest=nbest or 0, wspecifier=lattices,
        word_symbol_table=word_symbol_table,
    )  # fmt: skip
    model, source = linwave.load_model(model_dir), None if by_utterance else inputs[0]
    given = make_utterances(inputs, None, features=model.system.reads_features)
    utterances = select_channels(given, channels)
    # Lattices on standard output leave no room there for the words.
    output = sys.stderr if (lattices or "").endswith(":-") else sys.stdout
    writer = transcript_writer(output, format, utterances, source, guesses)
    with failures_reported() as report, writer as write:
        for transcript in transcribe_utterances(model, utterances, language, search, wanted, jobs, report):
            write(transcript)


def align(
    model_dir: ModelDir,
    data_dir: Annotated[Path, Argument(metavar="INPUT", help=INPUT)],
    out_dir: Annotated[Path, Argument(help="Where the files go.")],
    format: Annotated[
        AlignmentFormat,
        option(AlignmentFormat, "words.ctm and phones.ctm, ID.TextGrid, ID.json, or aligned.mlf."),
    ] = AlignmentFormat.ctm,
    lexicon: Annotated[Path | None, option("FILE", "Pronunciations that the model lacks.")] = None,
    language: Language = None,
    exact: Annotated[bool, flag("--exact", "Place every word, and allow no other speech.")] = False,
    on_frames: Annotated[bool, flag("--on-frames", "Keep the times on the 10 ms grid.")] = False,
    channels: Annotated[Mixing, option(Mixing, "mix: their mean, even of different speakers.")] = Mixing.auto,
    by_utterance: ByUtterance = False,
    jobs: Jobs = None,
    no_pipes: NoPipes = False,
) -> None:
    """Find the times of a transcript's words and phones.

    OUT_DIR/scores.tsv says which transcripts are suspect. Words that the lexicon lacks are guessed.

    linwave align english talk.m4a times
    linwave align model data/test times --format textgrid
    """
    with failures_reported() as report:
        aligned = linwave.align(
            model_dir,
            data_dir,
            lexicon=lexicon,
            language=language,
            exact=exact,
            refine=not on_frames,
            channels=channels,
            jobs=jobs,
            on_error=report,
        )
        if count := linwave.write_aligned(
            aligned, out_dir, format, data_dir=data_dir, by_utterance=by_utterance
        ):
            echo(f"Aligned {count} utterance{'s' * (count > 1)}, into {out_dir}", err=True)


def enhance(
    model_dir: Annotated[Path, Argument(metavar="MODEL", help="english, or any model of the system robust.")],
    source: Annotated[Path, Argument(help="An audio file, a folder of them, or a data directory.")],
    destination: Annotated[Path, Argument(help="A .wav or .flac file, or a directory.")],
    target: Annotated[
        Target, option(Target, "The least squared error, or the best input for a neural recogniser.")
    ] = Target.waveform,
    jobs: Jobs = None,
    no_pipes: NoPipes = False,
) -> None:
    """Reduce the noise in recordings.

    linwave enhance english a.wav clean.wav
    """
    with failures_reported() as report:
        if count := linwave.enhance_files(
            model_dir, source, destination, target=target, jobs=jobs, on_error=report
        ):
            echo(f"Enhanced {count} recording{'s' * (count > 1)}, into {destination}", err=True)


def info(
    model_dir: ModelDir,
    format: Annotated[InfoFormat, option(InfoFormat, "JSON adds whole training curves.")] = InfoFormat.text,
) -> None:
    """Describe a model: its input, words, sizes and settings.

    linwave info english
    """
    from linwave.model.summary import format_summary, summarise_model

    summary = summarise_model(model_dir)
    if format == InfoFormat.json:
        print(json.dumps(summary, indent=2, ensure_ascii=False))
        return
    for heading, text in format_summary(summary):
        lines = textwrap.wrap(text, INFO_WIDTH - 18, break_long_words=False, break_on_hyphens=False)
        print(f"{heading:<17}", textwrap.indent("\n".join(lines), " " * 18).lstrip())
