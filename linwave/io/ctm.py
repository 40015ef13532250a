"""Timed labels in NIST's CTM form: "<utterance> <channel> <start> <duration> <label> [<confidence>]"."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from linwave.io.text import parse_number, read_lines
from linwave.util.atomic import atomic_write
from linwave.util.errors import InputError

# A line that starts with ";;" is a comment, and so for sclite is one with "**". A backslash goes before such
# an id, and before one that would look as if it had got one.
_COMMENT = re.compile(r"\\*(;;|\*\*)")


@dataclass(frozen=True)
class Segment:
    """A label, and its place in seconds."""

    start: float
    duration: float
    label: str

    @property
    def end(self) -> float:
        return self.start + self.duration


@dataclass(frozen=True)
class ScoredSegment(Segment):
    """A `Segment` with a `confidence`: the probability that its word is right."""

    confidence: float


@dataclass(frozen=True, order=True)
class Placement:
    """Where an utterance lies in a recording, in seconds. With no end, it lasts as long as the recording."""

    file: str
    channel: str = "1"
    start: float = 0.0
    end: float | None = None


def read_ctm(path: str | Path) -> dict[str, list[Segment]]:
    """Return each utterance's segments, sorted by time.

    The channels of one recording are different talkers, so where it has several, each is "<id>-<channel>".
    """
    return merge_keys(parse_ctm(read_lines(path), path))


def merge_keys(channels: Mapping[tuple[str, str], list[Segment]]) -> dict[str, list[Segment]]:
    counts = Counter(id for id, _ in channels)
    return {id if counts[id] == 1 else f"{id}-{channel}": found for (id, channel), found in channels.items()}


def parse_ctm(lines: Iterable[tuple[int, str]], path: str | Path) -> dict[tuple[str, str], list[Segment]]:
    """Return the segments of each id and channel, sorted by time, from the numbered lines of a file."""
    channels: dict[tuple[str, str], list[Segment]] = {}
    for number, line in lines:
        if line.startswith(";;"):
            continue
        fields = line.split()
        if len(fields) < 5:
            raise InputError.at(path, number, 'expected "<utterance> <channel> <start> <duration> <label>"')
        start, duration = (parse_number(field, "a time in seconds", path, number) for field in fields[2:4])
        if start < 0 or duration < 0:
            raise InputError.at(path, number, "a start or a duration cannot be negative")
        if len(fields) > 5 and fields[5] != "NA":
            parse_number(fields[5], "a confidence after the label", path, number)
        id = fields[0].removeprefix("\\") if _COMMENT.match(fields[0]) else fields[0]
        channels.setdefault((id, fields[1]), []).append(Segment(start, duration, fields[4]))
    return {key: sorted(found, key=lambda s: (s.start, s.duration)) for key, found in channels.items()}


def write_ctm(path: str | Path, utterances: Iterable[tuple[str, Iterable[Segment]]]) -> None:
    """Write each utterance's segments, on channel 1."""
    with atomic_write(path) as file:
        for key, segments in utterances:
            file.writelines(format_ctm(key, segments))


def format_ctm(key: str, segments: Iterable[Segment], channel: str = "1") -> list[str]:
    source = f"{escape_id(key)} {channel}"
    return [
        f"{source} {format_seconds(s.start)} {format_seconds(s.duration)} {s.label}"
        + (f" {s.confidence:.3f}\n" if isinstance(s, ScoredSegment) else "\n")
        for s in segments
    ]


def escape_id(id: str) -> str:
    """Spell an id so that it can start a line."""
    return f"\\{id}" if _COMMENT.match(id) else id


def format_seconds(time: float) -> str:
    """Write a time with two decimals, or up to the seven that a sample at 16 kHz takes."""
    text = f"{time:.7f}"
    return text[:-5] + text[-5:].rstrip("0")
