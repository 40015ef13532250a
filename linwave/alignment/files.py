"""Write alignments for other programs: CTM, Praat's TextGrids, JSON, or HTK's MLF."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from pathlib import Path

from linwave.alignment.older_outputs import find_older_outputs
from linwave.alignment.reports import HEADERS, report_writer
from linwave.alignment.results import AlignedUtterance
from linwave.data.folders import read_input
from linwave.data.input_files import list_input_files
from linwave.data.textgrids import textgrid_writer
from linwave.data.timeline import ctm_writer, read_placements
from linwave.data.utterance import Utterance
from linwave.io.ctm import Placement, Segment
from linwave.io.documents import write_document
from linwave.io.htk.mlf import write_mlf
from linwave.io.names import file_stem
from linwave.util.atomic import atomic_write
from linwave.util.errors import InputError
from linwave.util.outputs import OutputFolder

FORMATS = "ctm", "textgrid", "json", "mlf"
JSON_FORMAT = 1

# A format has files that hold all the utterances, or else a suffix for the file of each.
_SHARED_FILES = {"ctm": ("words.ctm", "phones.ctm"), "mlf": ("aligned.mlf",)}
_SUFFIXES = {"textgrid": ".TextGrid", "json": ".json"}


def write_aligned(
    utterances: Iterable[AlignedUtterance],
    directory: str | Path,
    format: str = "ctm",
    *,
    data_dir: str | Path | None = None,
    by_utterance: bool = False,
) -> int:
    """Write words.ctm and phones.ctm, a TextGrid or a JSON file for each utterance, or aligned.mlf.

    Beside them go scores.tsv, word_scores.tsv, doubts.tsv and any guessed.txt. Each doubt is logged too.
    Return the number of utterances. If there are none, earlier files are left as they are.

    Given the `data_dir` that was aligned, CTM names its recordings and their channels, and has their times.
    So do JSON, the tables, and the one TextGrid of a recording whose transcript has intervals.
    With `by_utterance`, they all have the utterances' own names and times.
    """
    directory, count = Path(directory), 0
    if format not in FORMATS:
        raise InputError(f'there is no format "{format}": choose from {", ".join(FORMATS)}')
    data = read_input(data_dir, quiet=True) if data_dir else None
    folder = _claim(directory, format, data.utterances if data else (), by_utterance)
    if isinstance(utterances, Sequence) and not data_dir and format in _SUFFIXES:
        folder.claim(*(file_stem(each.id) + _SUFFIXES[format] for each in utterances))
    data = None if by_utterance else data
    utterances, places = iter(utterances), read_placements(data, strict=format == "ctm") if data else {}
    if (first := next(utterances, None)) is None:
        return 0

    def reported() -> Iterator[AlignedUtterance]:
        nonlocal count
        for utterance in chain([first], utterances):
            count += 1
            report(utterance, places.get(utterance.id, Placement(utterance.id)).start)
            yield utterance

    with folder, report_writer(directory, partial(_remains, folder)) as report:
        if format == "mlf":
            write_mlf(directory / "aligned.mlf", ((each.id, each.phones, each.words) for each in reported()))
        elif format == "textgrid":
            with textgrid_writer(directory, data.utterances if data else ()) as write:
                for each in reported():
                    write(each.id, {"words": _as_written(each), "phones": each.phones}, each.duration)
        elif format == "json":
            for each in reported():
                content = _json(each, places.get(each.id, Placement(each.id)))
                write_document(directory / f"{file_stem(each.id)}.json", JSON_FORMAT, content)
        else:
            with (
                atomic_write(directory / "words.ctm") as word_file,
                atomic_write(directory / "phones.ctm") as phone_file,
                ctm_writer(word_file, places) as write_words,
                ctm_writer(phone_file, places) as write_phones,
            ):
                for each in reported():
                    write_words(each.id, each.words)
                    write_phones(each.id, each.phones)
    return count


def _claim(directory: Path, format: str, utterances: Sequence[Utterance], by_utterance: bool) -> OutputFolder:
    """Refuse now if any file that we know of may not be written."""
    older = find_older_outputs(directory)
    folder = OutputFolder(directory, "align", list_input_files(utterances))
    folder.adopt(*sorted(path.name for path in older))  # those of other inputs too
    for utterance in utterances if format in _SUFFIXES else ():
        if utterance.words is not None:
            joined = format == "textgrid" and utterance.tier is not None and not by_utterance
            stem = file_stem(str(utterance.recording) if joined else utterance.id)
            folder.claim(stem + _SUFFIXES[format], source=None if utterance.is_piped else utterance.source)
    folder.claim(*_SHARED_FILES.get(format, ()), *HEADERS)
    return folder


def _remains(folder: OutputFolder, id: str) -> bool:
    """Tell whether a file of an earlier run may hold an id. An interval's id starts with its file's."""
    recordings = [id[:place] for place, character in enumerate(id) if character == "-"]
    names = [
        *chain(*_SHARED_FILES.values()),
        *(file_stem(id) + suffix for suffix in _SUFFIXES.values()),
        *(file_stem(recording) + _SUFFIXES["textgrid"] for recording in recordings),
    ]
    return any(map(folder.is_left_over, names))


def _as_written(each: AlignedUtterance) -> Sequence[Segment]:
    """Return the tokens that have times, or the words as they are if a program has changed those."""
    timed = [(t, t.start, t.end) for t in each.tokens if t.start is not None and t.end is not None]
    found = [(word, start) for t, start, _ in timed for word in t.spoken[:1]]
    spoken = [word for token, _, _ in timed for word in token.spoken]
    if spoken != [w.label for w in each.words] or not {(w.label, w.start) for w in each.words} >= set(found):
        return each.words
    return [Segment(start, round(end - start, 7), token.text) for token, start, end in timed]


def _json(each: AlignedUtterance, place: Placement) -> dict[str, object]:
    def times(start: float | None, end: float | None) -> dict[str, float | None]:
        given = {"start": start, "end": end}
        return {key: None if time is None else round(place.start + time, 7) for key, time in given.items()}

    return {
        "id": each.id,
        "recording": place.file,
        "text": " ".join(token.text for token in each.tokens),
        "duration": each.duration,
        "score": each.score,
        "suspect": each.suspect,
        "words": [
            {
                "word": t.text,
                **times(t.start, t.end),
                "score": t.score,
                "status": t.status,
                "spoken": t.spoken,
            }
            for t in each.tokens
        ],
        "phones": [{"phone": phone.label, **times(phone.start, phone.end)} for phone in each.phones],
        "doubts": [{"kind": d.kind, **times(d.start, d.end), "words": d.words} for d in each.doubts],
    }
