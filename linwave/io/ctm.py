"""Timed labels in NIST's CTM form: "<utterance> <channel> <start> <duration> <label> [<confidence>]"."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from linwave.io.text import parse_number, read_lines
from linwave.util.atomic import atomic_write
from linwave.util.errors import InputError


@dataclass(frozen=True)
class Segment:
    """A label, and its place in seconds."""

    start: float
    duration: float
    label: str

    @property
    def end(self) -> float:
        return self.start + self.duration


def read_ctm(path: str | Path) -> dict[str, list[Segment]]:
    """Return each utterance's segments, sorted by time.

    The channels of one recording are different talkers, so where it has several, each is "<id>-<channel>".
    """
    channels: dict[tuple[str, str], list[Segment]] = {}
    for number, line in read_lines(path):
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
        channels.setdefault((fields[0], fields[1]), []).append(Segment(start, duration, fields[4]))
    counts = Counter(key for key, _ in channels)
    return {
        key if counts[key] == 1 else f"{key}-{channel}": sorted(segments, key=lambda s: (s.start, s.duration))
        for (key, channel), segments in channels.items()
    }


def write_ctm(path: str | Path, utterances: Iterable[tuple[str, Iterable[Segment]]]) -> None:
    """Write each utterance's segments, on channel 1."""
    with atomic_write(path) as file:
        for key, segments in utterances:
            file.writelines(ctm_lines(key, segments))


def ctm_lines(key: str, segments: Iterable[Segment]) -> list[str]:
    return [f"{key} 1 {_seconds(s.start)} {_seconds(s.duration)} {s.label}\n" for s in segments]


def _seconds(time: float) -> str:
    """Two decimals, and up to the seven that a sample at 16 kHz takes."""
    text = f"{time:.7f}"
    return text[:-5] + text[-5:].rstrip("0")
