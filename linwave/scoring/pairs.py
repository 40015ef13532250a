"""Pair each reference with its hypothesis: by id, by time, or by line where the files have no ids."""

import logging
import math
import re
from collections import defaultdict, deque
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from string import ascii_lowercase

import numpy as np

from linwave.data.transcript_lists import TranscriptList, read_transcript_list
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

Transcripts = Mapping[str, Sequence[str]]
Entry = tuple[int, str]  # an utterance's line and text
Entries = Mapping[str, Entry]

_FOLDER_AND_SUFFIX = re.compile(r"^.*[/\\]|\.[A-Za-z]\w{2,3}$")


def read_pair(ref: Path, hyp: Path, *, ids: bool | None = None) -> tuple[Transcripts, Transcripts]:
    """Return the tokens of the references and of the hypotheses, as `pair_up` pairs them."""
    sides = pair_up(read_transcript_list(ref, ids), read_transcript_list(hyp, ids), ids=ids)
    references, hypotheses = ({id: tuple(text.split()) for id, (_, text) in side.items()} for side in sides)
    return references, hypotheses


def pair_up(ref: TranscriptList, hyp: TranscriptList, *, ids: bool | None = None) -> tuple[Entries, Entries]:
    """Return the references and the hypotheses, with the same ids. A missing hypothesis is empty.

    `ids` says whether plain lines start with one. By default that is told from the two files.
    """
    if ref.places and hyp.form == "ctm" and not hyp.entries().keys() <= ref.places.keys():
        return _pair_by_time(ref, hyp)
    if ref.form == "stm" and hyp.form not in ("stm", "ctm"):
        raise InputError(f"{hyp.path}: has no times, which the STM file {ref.path} needs: give it as CTM")
    if ids is not False and (ref.has_ids or hyp.has_ids):
        return _pair_by_id(ref, hyp)
    by_line = _pair_by_line(ref, hyp)
    if ids is False:
        if not by_line:
            counts = f"have {len(ref.lines)} and {len(hyp.lines)} lines"
            raise InputError(f"{ref.path} and {hyp.path}: {counts}: with no ids, each needs one an utterance")
        return by_line
    if not by_line or _first_words_are_ids(ref, hyp):
        return _pair_by_id(ref, hyp)
    log.warning("%s and %s have no ids, so their lines are paired in order", ref.path, hyp.path)
    return by_line


def _first_words_are_ids(ref: TranscriptList, hyp: TranscriptList) -> bool:
    """Decide for two files of as many lines, whose first words are spelt like any other, or refuse."""
    references, hypotheses = ([line.split(maxsplit=1) for _, line in each.lines] for each in (ref, hyp))
    places = {fields[0].casefold(): place for place, fields in enumerate(references)}
    if len(places) < len(references) or not any(fields[1:] for fields in references + hypotheses):
        return False
    found = [places.get(fields[0].casefold()) for fields in hypotheses]
    shared = len(set(found) - {None})
    if any(place not in (None, own) for own, place in enumerate(found)) and 2 * shared >= len(found):
        return True
    if 2 * shared <= len(found):
        return False
    firsts, rests = ("".join("".join(fields[n : n + 1]) for fields in references) for n in (0, 1))
    lettered = len(references) > 1 and list(places) == list(ascii_lowercase[: len(references)])
    if lettered or not rests or (rests.isupper() and not firsts.isupper()):
        return True
    cause = f'the first word of each line, such as "{references[0][0]}", may or may not be its id'
    raise InputError(f"{ref.path}: {cause}: give --ids or --no-ids")


def _pair_by_line(ref: TranscriptList, hyp: TranscriptList) -> tuple[Entries, Entries] | None:
    """Pair the lines in order, if the files have as many: with their blank lines, or else without."""
    if ref.length and ref.length == hyp.length:
        sides = [{str(number): (number, line) for number, line in each.lines} for each in (ref, hyp)]
    elif len(ref.lines) == len(hyp.lines):
        sides = [{str(place): line for place, line in enumerate(each.lines)} for each in (ref, hyp)]
    else:
        return None
    references, hypotheses = ({id: side.get(id, (0, "")) for id in sides[0] | sides[1]} for side in sides)
    return (references, hypotheses) if ref.lines else None


def _pair_by_id(ref: TranscriptList, hyp: TranscriptList) -> tuple[Entries, Entries]:
    """Pair by id. Where one file's ids are the names of recordings, the other may have their stems."""
    references, hypotheses = ref.entries(), hyp.entries()
    if not any(text for _, text in references.values()):
        raise InputError(f"{ref.path}: has no tokens to score against; each line should read `<id> <tokens>`")
    if not hypotheses.keys() <= references.keys():
        references, hypotheses = _cut_to_stems(references, hypotheses), _cut_to_stems(hypotheses, references)
    if strays := [id for id in hypotheses if id not in references]:
        line = hypotheses[strays[0]][0]
        hint = "" if ref.has_ids or hyp.has_ids else " If they have no ids, give --no-ids"
        cause = f"utterance {_describe_strays(strays, ref.path)}{hint}"
        raise InputError.at(hyp.path, line, cause) if line else InputError(f"{hyp.path}: {cause}")
    _warn_of_missing([id for id in references if id not in hypotheses], references, "utterances", ref, hyp)
    return references, {id: hypotheses.get(id, (0, "")) for id in references}


def _cut_to_stems(entries: Entries, other: Entries) -> Entries:
    stems = {_FOLDER_AND_SUFFIX.sub("", id): entry for id, entry in entries.items()}
    return stems if len(stems) == len(entries) and not stems.keys().isdisjoint(other) else entries


def _pair_by_time(ref: TranscriptList, hyp: TranscriptList) -> tuple[Entries, Entries]:
    """Pair by time, as sclite does: a word goes to the first segment to end after its middle, or the last."""
    channels: dict[tuple[str, str], list[str]] = defaultdict(list)
    for id, place in sorted(ref.places.items(), key=lambda item: item[1].start):
        channels[place.file, place.channel].append(id)
    if strays := [" ".join(key) for key in hyp.timed if key not in channels]:
        raise InputError(f"{hyp.path}: the file and channel {_describe_strays(strays, ref.path)}")
    missing = [" ".join(key) for key in channels if key not in hyp.timed]
    _warn_of_missing(missing, channels, "channels", ref, hyp)
    hypotheses = {}
    for key, ids in channels.items():
        waiting = deque(hyp.timed.get(key, ()))
        for id in ids:
            end = ref.places[id].end
            end = math.inf if id == ids[-1] or end is None else float(np.float32(end))  # as sclite holds it
            words = []
            while waiting and waiting[0].start + waiting[0].duration / 2 < end:
                words.append(waiting.popleft().label)
            hypotheses[id] = 0, " ".join(words)
    references = ref.entries()
    return references, {id: hypotheses[id] for id in references}


def _describe_strays(strays: Sequence[str], path: Path) -> str:
    others = f" (nor are {len(strays) - 1} more)" if strays[1:] else ""
    return f'"{strays[0]}" is not in {path}{others}; are both files of the same set?'


def _warn_of_missing(
    missing: Sequence[str], whole: Collection[object], kind: str, ref: TranscriptList, hyp: TranscriptList
) -> None:
    if missing:
        lacking = f'{len(missing)} of the {len(whole)} {kind} in {ref.path}, starting with "{missing[0]}"'
        log.warning("%s lacks %s; their tokens count as deleted", hyp.path, lacking)
