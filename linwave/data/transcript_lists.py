"""The transcripts of many utterances, without their audio, in any of the forms that such lists take."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from linwave.io.ctm import Placement, Segment, merge_keys, parse_ctm
from linwave.io.htk import mlf
from linwave.io.htk.labels import parse_words
from linwave.io.nist import UNSCORED, parse_stm, parse_trn
from linwave.io.tables import ID, TEXT, is_table_name, parse_table, parse_titled_table, read_column
from linwave.io.text import gather_keyed, is_present, number_lines, read_text
from linwave.util.batches import catch_errors
from linwave.util.errors import InputError

Lines = Sequence[tuple[int, str]]

# Scripts that put no spaces between words: Thai, Lao and Tibetan, Burmese, Khmer, kana, and Chinese.
UNSPACED = re.compile("[\u0e00-\u0fff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff]")

_SAMPLE_LINES = 100  # from which CTM and STM are told
_SAMPLE_IDS = 1000  # lines from all over a file, from which it is told whether most have ids
_LIKE_AN_ID = re.compile(r"[\d_/]|\w[-.]\w")
_TIMES = r"(\d*+\.\d++\s++[\d.]++|\d++\s++\d*+\.\d++)"  # with a point, unlike a transcript of digits
_CTM_LINE = re.compile(rf"(\S++\s++){{2}}{_TIMES}\s++\S++(\s++(NA|[-+.\de]++)(\s++\S++){{0,2}})?")
_STM_LINE = re.compile(rf"(\S++\s++){{3}}{_TIMES}(\s.*)?")
_DATA_FILES = ("wav.scp", "utt2spk", "segments", "feats.scp")


@dataclass(frozen=True)
class TranscriptList:
    """The transcripts of a file or a directory.

    `lines` are "<id> <words>", with their numbers in the file. Unless `has_ids`, the ids may be words.
    STM and data directories have `places`, where one with no line is a stretch that is not scored.
    CTM has the words of each file and channel, `timed`.
    """

    path: Path
    lines: Lines
    has_ids: bool = True
    form: str = "text"  # or "trn", "stm" or "ctm", whose words may hold sclite's syntax
    length: int = 0  # in lines, blank or not
    places: Mapping[str, Placement] = field(default_factory=dict)
    timed: Mapping[tuple[str, str], Sequence[Segment]] = field(default_factory=dict)

    def entries(self) -> Mapping[str, tuple[int, str]]:
        return gather_keyed(self.path, ((number, *_split_id(line)) for number, line in self.lines))


def read_transcript_list(path: Path, ids: bool | None = None) -> TranscriptList:
    """Read Kaldi's `text`, trn, STM, CTM, MLF, a table, a directory, or lines with no ids.

    `ids` says that a file is plain lines, and whether they start with one. By default its content tells.
    """
    if is_present(path) and path.is_dir():
        return _read_directory(path)
    if ids is False and is_table_name(path):
        return TranscriptList(path, read_column(path), has_ids=False)
    text = read_text(path)
    lines, length = list(number_lines(text)), text.removesuffix("\n").count("\n") + 1
    if ids is not None and not is_table_name(path):
        return TranscriptList(path, lines, ids, length=length)
    if listed := _parse_toolkit_form(lines, path):
        return listed
    if (rows := parse_table(text, path, [ID, TEXT])) is not None:
        if any(words for _, (_, words) in rows):
            return TranscriptList(path, [(n, _join_entry(id, words)) for n, (id, words) in rows])
        lines = [(number, line) for number, (line, _) in rows if line]
    elif lines and _are_titles(lines[0][1].split()):
        return TranscriptList(path, lines[1:])
    return TranscriptList(path, lines, ids or _start_with_ids(lines), length=length)


def read_sentences(path: Path) -> Lines:
    """Return the numbered texts of any list of transcripts, without their ids, or else of plain lines."""
    if is_present(path) and path.is_dir():
        return _drop_ids(_read_directory(path).lines)
    text = read_text(path, any_lines=True)
    lines = list(number_lines(text))
    if listed := _parse_toolkit_form(lines, path):
        return _drop_ids(listed.lines)
    if (rows := parse_titled_table(text, path, [TEXT])) is None:
        has_ids = _all_start_with_ids(lines, path)
        if (rows := parse_table(text, path, [ID, TEXT] if has_ids else [TEXT])) is None:
            return _drop_ids(lines) if has_ids else lines
        if has_ids and not any(cells[1] for _, cells in rows):
            return _drop_ids([(number, cells[0]) for number, cells in rows])
    return [(number, cells[-1]) for number, cells in rows]


def _read_directory(path: Path) -> TranscriptList:
    from linwave.data.folders import is_data_dir, read_input  # which load the readers of audio
    from linwave.data.timeline import read_placements

    if is_data_dir(path) and not is_present(path / "wav.scp"):
        return read_transcript_list(path / "text", ids=True)
    data = read_input(path, need_text=True)
    lines = [(each.text_line, " ".join((each.id, *(each.words or ())))) for each in data.utterances]
    return TranscriptList(path, lines, places=read_placements(data, strict=False))


def _parse_toolkit_form(lines: Lines, path: Path) -> TranscriptList | None:
    """Read the forms of Kaldi, HTK and sclite that a file's place, name or lines leave in no doubt."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if path.name == "text" and any(is_present(path.with_name(name)) for name in _DATA_FILES):
        return TranscriptList(path, lines)
    if suffix == ".mlf" or (lines and lines[0][1] == mlf.HEADER):
        bodies = mlf.split_mlf(iter(lines), path).items()
        entries = [(n, _join_entry(id, *parse_words(body, path))) for id, (n, body) in bodies]
        return TranscriptList(path, entries)
    if suffix == ".ctm" or (suffix != ".stm" and _most_match(_CTM_LINE, lines)):
        timed = parse_ctm(lines, path)
        entries = [
            (0, " ".join([id, *(each.label for each in found)])) for id, found in merge_keys(timed).items()
        ]
        return TranscriptList(path, entries, form="ctm", timed=timed)
    if suffix == ".stm" or _most_match(_STM_LINE, lines):
        entries, places = [], {}
        for number, place, speaker, words in parse_stm(lines, path):
            places[id := f"{place.file}-{place.channel}-{speaker}-{place.start}-{place.end}"] = place
            if not UNSCORED.search(words):
                entries.append((number, f"{id} {words}"))
        return TranscriptList(path, entries, form="stm", places=places)
    return TranscriptList(path, parse_trn(lines, path), form="trn") if _is_trn(lines, path, suffix) else None


def _join_entry(id: str, *words: str) -> str:
    return " ".join(["_".join(id.split()) or "_", *words])


def _most_match(form: re.Pattern[str], lines: Lines) -> bool:
    """Tell whether most lines have a form. A few bad ones do not hide it, and its reader names them."""
    sample = [line for _, line in lines[:_SAMPLE_LINES] if not line.startswith(";;")]
    return 2 * sum(bool(form.fullmatch(line)) for line in sample) > len(sample)


def _is_trn(lines: Lines, path: Path, suffix: str) -> bool:
    """Tell sclite's trn from Kaldi's text, which may have lines such as "u1 yes (laughs)"."""
    if suffix == ".trn" and any(line.endswith(")") for _, line in lines):
        return True
    if isinstance(trn := catch_errors(parse_trn)(lines, path), InputError) or not trn:
        return False
    distinct = len({line.split()[0] for _, line in trn}) == len(trn)
    return _start_with_ids(trn) or (distinct and not _start_with_ids(lines))


def _are_titles(words: Sequence[str]) -> bool:
    return len(words) == 2 and bool(ID.places(words[:1]) and TEXT.places(words[1:]))


def _is_like_an_id(word: str) -> bool:
    return bool(_LIKE_AN_ID.search(word)) and not UNSPACED.search(word)


def _start_with_ids(lines: Lines) -> bool:
    sample = lines[:: len(lines) // _SAMPLE_IDS + 1]
    return 2 * sum(_is_like_an_id(line.split(maxsplit=1)[0]) for _, line in sample) > len(sample)


def _all_start_with_ids(lines: Lines, path: Path) -> bool:
    """Tell whether one file's lines start with ids, by their spelling and by differing from line to line."""
    firsts = [line.split(maxsplit=1)[0] for _, line in lines]
    ids = set(filter(_is_like_an_id, set(firsts)))
    has_words = any(re.search("[ \t,;|]", line) for _, line in lines)
    if len(lines) < 2 or 2 * len(ids) <= len(lines) or not has_words:
        return False
    for (number, _), first in zip(lines, firsts, strict=True):
        if first not in ids:
            cause = f'most lines seem to start with an id, but "{first}" seems to be a word'
            remedy = 'remove the ids, or add a row of titles, "id" and "text"'
            raise InputError.at(path, number, f"{cause}: {remedy}")
    return True


def _drop_ids(lines: Lines) -> Lines:
    return [(number, _split_id(line)[1]) for number, line in lines]


def _split_id(line: str) -> tuple[str, str]:
    fields = line.split(maxsplit=1)
    return fields[0], fields[1] if len(fields) > 1 else ""
