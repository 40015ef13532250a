"""Convert times between utterances and their recordings, by `segments` and `reco2file_and_channel`."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import IO

from linwave.data.datadir import DataDir
from linwave.io.ctm import Placement, Segment, format_ctm, merge_keys, parse_ctm
from linwave.io.text import encode_exactly, is_present, read_keyed, read_lines
from linwave.util.atomic import scratch_file
from linwave.util.errors import InputError

CHANNELS_FILE = "reco2file_and_channel"
TOLERANCE = 0.02  # seconds by which labels may pass the ends of their utterance


def read_placements(data: DataDir, *, strict: bool = True) -> dict[str, Placement]:
    """Return each utterance's place. CTM counts channels from 1, unless reco2file_and_channel names them.

    With `strict`, that table must have every recording, if it is there.
    """
    path, placements = data.path / CHANNELS_FILE, {}
    table = read_keyed(path) if is_present(path) else {}
    channels_used = Counter(name for name, _ in {(u.recording or u.id, u.channel) for u in data.utterances})
    for utterance in data.utterances:
        recording, number = utterance.recording or utterance.id, str((utterance.channel or 0) + 1)
        if strict and table and recording not in table:
            raise InputError(f'{path}: lacks the recording "{recording}": add "{recording} <file> <channel>"')
        line, rest = table.get(recording, (0, f"{recording} {number}"))
        if len(rest.split()) != 2:
            raise InputError.at(path, line, 'expected "<recording> <file> <channel>"')
        file, channel = rest.split()
        channel = channel if channels_used[recording] == 1 else number
        placements[utterance.id] = Placement(file, channel, utterance.start or 0.0, utterance.end)
    return placements


@contextmanager
def ctm_writer(
    file: IO[str], placements: Mapping[str, Placement]
) -> Iterator[Callable[[str, Sequence[Segment]], None]]:
    """Yield a function that takes an utterance's id and segments, and writes them in its recording's time.

    sclite needs lines in the order of file, channel and time. Unless the `placements` have that order, with
    one utterance to a channel, the lines wait in a temporary file for the end of the block.
    """
    in_order = bool(placements) and all(a < b for a, b in pairwise(map(_channel, placements.values())))
    waiting: dict[tuple[str, str], list[tuple[int, int]]] = defaultdict(list)

    def write(id: str, segments: Sequence[Segment]) -> None:
        place = placements.get(id, Placement(id))
        placed = [replace(segment, start=segment.start + place.start) for segment in segments]
        lines = "".join(format_ctm(place.file, placed, place.channel))
        if in_order:
            print(lines, end="", file=file, flush=True)
        else:
            waiting[_channel(place)].append((spool.tell(), spool.write(encode_exactly(lines))))

    with scratch_file() as spool:
        yield write
        for channel in sorted(waiting):
            lines = []
            for offset, size in waiting[channel]:
                spool.seek(offset)
                lines += spool.read(size).splitlines(keepends=True)
            lines.sort(key=lambda line: float(line.split()[2]))
            file.write(b"".join(lines).decode(errors="surrogateescape"))


def _channel(place: Placement) -> tuple[str, str]:
    return place.file, place.channel


def read_labels(path: Path, data: DataDir) -> dict[str, list[Segment]]:
    """Read a CTM file about `data`, by utterance or by recording, and return it by utterance, in its time."""
    channels = parse_ctm(read_lines(path), path)
    members: dict[tuple[str, str], dict[str, Placement]] = defaultdict(dict)
    for id, place in (placements := read_placements(data, strict=False)).items():
        members[_channel(place)][id] = place
    labels: dict[str, list[Segment]] = {}
    for key in [key for key in channels if key in members]:
        if key[0] not in members[key] or not _is_in_utterance_time(channels[key], placements[key[0]]):
            labels |= _split(path, channels.pop(key), members[key])
    return merge_keys(channels) | labels


def _is_in_utterance_time(segments: Sequence[Segment], place: Placement) -> bool:
    """Tell by their times whether labels count from the utterance's start, and not from the recording's."""
    if segments[0].start < place.start - TOLERANCE:
        return True
    if place.end is None:
        return place.start == 0
    return segments[-1].end <= place.end - place.start + TOLERANCE


def _split(
    path: Path, segments: Sequence[Segment], places: Mapping[str, Placement]
) -> dict[str, list[Segment]]:
    """Give each label to the utterance that holds its middle. One between utterances is left out."""
    labels: dict[str, list[Segment]] = defaultdict(list)
    waiting = sorted(places, key=lambda id: places[id].start, reverse=True)
    current: list[str] = []
    for segment in sorted(segments, key=lambda segment: segment.start + segment.end):
        middle = (segment.start + segment.end) / 2
        while waiting and places[waiting[-1]].start <= middle:
            current.append(waiting.pop())
        current = [id for id in current if (end := places[id].end) is None or middle < end]
        if len(current) > 1:
            raise InputError(
                f'{path}: "{segment.label}" at {segment.start:g} s lies in both "{current[0]}" and '
                f'"{current[1]}": give the times by utterance, as `linwave align --by-utterance` does'
            )
        for id in current:
            start, end = (round(max(time - places[id].start, 0), 7) for time in (segment.start, segment.end))
            labels[id].append(Segment(start, round(end - start, 7), segment.label))
    return dict(labels)
