"""Mozilla's Common Voice, in any one language: sentences that volunteers read into their own microphones."""

import logging
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from linwave.corpora.layout import corpus_root, incomplete, name_some, write_sets
from linwave.data.datadir import format_count
from linwave.data.recording_tables import read_recording_table
from linwave.data.utterance import Utterance
from linwave.scoring.normalisation import normalise_words
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

DEV_SPEAKERS = 20
DEV_CLIPS = range(5, 21)  # of each: enough to measure, and few to lose from training

_TABLE = "validated.tsv"
_SPEAKER_DIGITS = 16  # of a client's 128


def prepare(corpus: Path, out: Path) -> None:
    """Write out/{train,dev}."""
    write_sets(out, read_sets(corpus_root(corpus, out)))


def read_sets(corpus: Path) -> dict[str, list[Utterance]]:
    """Return the validated clips as train and dev, which share no speaker."""
    clips = read_clips(corpus)
    held_out = choose_dev_speakers(clips)
    return {
        "train": [clip for clip in clips if clip.speaker not in held_out],
        "dev": [clip for clip in clips if clip.speaker in held_out],
    }


def read_clips(corpus: Path) -> list[Utterance]:
    """Return the validated clips that are there, with their words in lower case and without punctuation."""
    table = _find_table(corpus)
    rows = read_recording_table(table, need_text=True)
    clips = []
    for row in rows:
        if Path(row.source).is_file():
            speaker, words = row.speaker[:_SPEAKER_DIGITS], normalise_words(" ".join(row.words or ()))
            clips.append(Utterance(f"{speaker}-{row.id}", speaker, row.source, tuple(words)))
    if not clips:
        raise incomplete(table.parent, [f"the clips that {_TABLE} lists"])
    if absent := len(rows) - len(clips):
        log.warning("%s: leaving out %s, for want of the audio", table, format_count(absent, "clip"))
    return sorted(clips, key=lambda clip: clip.id)


def choose_dev_speakers(clips: Sequence[Utterance]) -> set[str]:
    """Return the first speakers who have `DEV_CLIPS`. Their names are hashes, so that is a fair draw."""
    counts = Counter(clip.speaker for clip in clips)
    return set(sorted(speaker for speaker, count in counts.items() if count in DEV_CLIPS)[:DEV_SPEAKERS])


def _find_table(corpus: Path) -> Path:
    """Look in a language's folder, or above it, as in cv-corpus-13.0-2023-03-09/en."""
    tables = sorted(path for above in ("", "*/", "*/*/") for path in corpus.glob(above + _TABLE))
    if not tables:
        raise incomplete(corpus, [_TABLE], "give a language's folder, which also holds clips/")
    if tables[1:]:
        folders = name_some([str(table.parent.relative_to(corpus)) for table in tables])
        raise InputError(f"{corpus}: holds several languages or releases, in {folders}: give one of those")
    return tables[0]
