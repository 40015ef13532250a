"""A decode in the formats of other scorers: trn, STM and CTM for sclite, and MLFs for HResults."""

import hashlib
import logging
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from linwave.data.datadir import DataDir, read_data_dir
from linwave.data.speech import clean_set_of
from linwave.data.timeline import CHANNELS_FILE, TOLERANCE, ctm_writer, read_placements
from linwave.data.utterance import Utterance
from linwave.io.audio.files import audio_duration
from linwave.io.ctm import Placement, Segment, write_ctm
from linwave.io.documents import read_document, write_document
from linwave.io.htk.labels import NULL_LABEL
from linwave.io.htk.mlf import write_mlf
from linwave.io.names import url_escape
from linwave.io.nist import escape_word, format_stm, format_trn, make_trn_ids
from linwave.jobs.code import code_key
from linwave.jobs.directories import discard
from linwave.jobs.keys import file_identity, fingerprint
from linwave.jobs.stamps import STAMP
from linwave.scoring.decodes import EXPORTED, TIMES, read_info, read_times
from linwave.scoring.pairs import Transcripts, read_pair
from linwave.util.atomic import atomic_write
from linwave.util.errors import InputError
from linwave.util.outputs import RECORD, OutputFolder, is_unchanged_since

log = logging.getLogger(__name__)

FORMAT = 1
FILES = ("ref.trn", "hyp.trn", "ref.stm", "hyp.ctm", "ref.mlf", "hyp.mlf", "labels.list")
DATA_FILES = ("wav.scp", "segments", "utt2spk", CHANNELS_FILE)

Timed = Mapping[str, Sequence[Segment]]


def export_decode(directory: Path) -> None:
    """Write FILES into a decode directory, unless they are up to date."""
    if not (directory / "decode.json").is_file():
        raise InputError(f"{directory}: has no decode.json: give a decode, such as exp/mfcc/decode_test")
    decoded = Path(read_info(directory).data)
    if not (directory / TIMES).exists():
        write_ctm(directory / TIMES, read_times(directory).items())
    sources = dict.fromkeys([clean_set_of(decoded), decoded])
    inputs = {
        "decode": [_digest(directory / name) for name in ("ref.txt", "hyp.txt", TIMES)],
        "code": code_key(export_decode, escape_word, make_trn_ids, format_trn, format_stm),
        "data": fingerprint([file_identity(source / name) for source in sources for name in DATA_FILES]),
    }
    if all((directory / name).exists() for name in (EXPORTED, *FILES)):
        stored = read_document(directory / EXPORTED, FORMAT, dict[str, Any], "remove it")
        # Files that were made from the data are better than any that can be made once it is gone.
        if stored == inputs or (stored.get("decode") == inputs["decode"] and not decoded.exists()):
            return
    references, hypotheses = read_pair(directory / "ref.txt", directory / "hyp.txt", ids=True)
    speakers, places = _read_layout(list(sources), references)
    timed = _time_hypotheses(directory, hypotheses, places)
    places = {id: _fill_end(places[id], timed[id]) for id in places}
    with _open_folder(directory) as folder:
        folder.claim(*FILES, EXPORTED)
        _write_nist(directory, references, timed, speakers, places)
        _write_htk(directory, references, timed)
        write_document(directory / EXPORTED, FORMAT, inputs)


def discard_decode(directory: Path) -> None:
    """Remove what a recipe decoded and exported there. Anything that has been edited stays."""
    if (directory / STAMP).exists():
        for name in list(filter(_open_folder(directory).is_ours, (*FILES, EXPORTED))):
            (directory / name).unlink()
        (directory / RECORD).unlink(missing_ok=True)
        discard(directory)


def _open_folder(directory: Path) -> OutputFolder:
    def is_older_output(path: Path) -> bool:
        """The first release wrote only hyp.ctm, and wrote it with the decode."""
        if (directory / EXPORTED).exists():
            return is_unchanged_since(path, directory / EXPORTED)
        return path.name == "hyp.ctm" and is_unchanged_since(path, directory / "decode.json")

    return OutputFolder(directory, "the export of decodes", is_older_output=is_older_output)


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _read_layout(
    sources: Sequence[Path], references: Transcripts
) -> tuple[dict[str, str], dict[str, Placement]]:
    """Return the speakers and the places, from the first data directory that has every utterance."""
    for source in sources:
        if any((source / name).exists() for name in ("wav.scp", "feats.scp")):
            utterances = tuple(u for u in read_data_dir(source).utterances if u.id in references)
            if len(utterances) == len(references):
                places = read_placements(DataDir(source, utterances))
                places = {u.id: replace(places[u.id], end=u.end or _read_duration(u)) for u in utterances}
                return {u.id: u.speaker for u in utterances}, places
    log.warning("%s: is gone or has changed, so STM and CTM take each utterance for a recording", sources[-1])
    return {id: id for id in references}, {id: Placement(id) for id in references}


def _read_duration(utterance: Utterance) -> float | None:
    """Return the whole recording's length, if its header gives it. Scoring runs no command of wav.scp."""
    try:
        return audio_duration(utterance.source) if utterance.has_audio and not utterance.is_piped else None
    except InputError:
        return None


def _fill_end(place: Placement, segments: Sequence[Segment]) -> Placement:
    last = place.start + max((segment.end for segment in segments), default=TOLERANCE)
    return replace(place, end=place.end or last)


def _time_hypotheses(directory: Path, hypotheses: Transcripts, places: Mapping[str, Placement]) -> Timed:
    """Return the timed hypotheses. Where hyp.txt has been edited, its tokens are spaced evenly."""
    times = read_times(directory)
    timed = {id: times.get(id, []) for id in sorted(hypotheses)}
    edited = [id for id in timed if [segment.label for segment in timed[id]] != list(hypotheses[id])]
    for id in edited:
        place = _fill_end(places[id], timed[id])
        step = ((place.end or 0) - place.start) / max(len(hypotheses[id]), 1)
        timed[id] = [Segment(number * step, step, word) for number, word in enumerate(hypotheses[id])]
    if edited:
        cause = f'differs from {TIMES} in {len(edited)} of the utterances, starting with "{edited[0]}"'
        log.warning("%s: %s: their times are evenly spaced", directory / "hyp.txt", cause)
    return timed


def _write_nist(
    directory: Path,
    references: Transcripts,
    timed: Timed,
    speakers: Mapping[str, str],
    places: Mapping[str, Placement],
) -> None:
    ids = make_trn_ids(speakers)
    _write(directory / "ref.trn", (format_trn(ids[id], references[id]) for id in timed))
    _write(directory / "hyp.trn", (format_trn(ids[id], [s.label for s in timed[id]]) for id in timed))
    order = sorted(places, key=lambda id: places[id])
    _write(directory / "ref.stm", (format_stm(places[id], speakers[id], references[id]) for id in order))
    with atomic_write(directory / "hyp.ctm") as file, ctm_writer(file, places) as write:
        for id in order:
            write(id, [replace(s, label=escape_word(s.label)) for s in timed[id]])
    for first, second in pairwise(order):
        a, b = places[first], places[second]
        if (a.file, a.channel) == (b.file, b.channel) and b.start < (a.end or 0) - TOLERANCE:
            log.warning('"%s" and "%s" overlap, so STM and CTM may score differently from trn', first, second)
            break


def _write_htk(directory: Path, references: Transcripts, timed: Timed) -> None:
    untimed = {id: [Segment(0, 0, word) for word in references[id]] for id in timed}
    labels = set()
    for name, extension, utterances in (("ref.mlf", "lab", untimed), ("hyp.mlf", "rec", timed)):
        # HTK matches names as patterns and as paths, and reads no escapes in them.
        spelled = {
            url_escape(id, r'[*?/\\"]'): _spell_for_htk(segments) for id, segments in utterances.items()
        }
        write_mlf(directory / name, spelled.items(), extension)
        labels |= {segment.label for segments in spelled.values() for segment in segments}
    _write(directory / "labels.list", (f"{label}\n" for label in sorted(labels - {NULL_LABEL})))


def _spell_for_htk(segments: Sequence[Segment]) -> list[Segment]:
    """Spell labels for HResults. An empty transcript gets the null label, or its errors would not count."""
    spelled = [replace(s, label=url_escape(s.label, f"^{re.escape(NULL_LABEL)}$")) for s in segments]
    return spelled or [Segment(0, 0, NULL_LABEL)]


def _write(path: Path, lines: Iterable[str]) -> None:
    with atomic_write(path) as file:
        file.writelines(lines)
