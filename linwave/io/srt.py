"""SubRip subtitles."""

import re
from collections.abc import Iterable, Iterator, Sequence

from linwave.io.ctm import Segment

MAX_CHARACTERS = 42  # of a cue, which is one line
MAX_SECONDS = 7.0
PAUSE = 0.7  # seconds without words, after which a new cue starts

# SubRip has no escapes. An invisible word joiner keeps players from taking text for a tag or for times.
_SYNTAX = re.compile(r"[<{\\&]|-(?=->)")


def make_cues(words: Sequence[Segment]) -> list[Segment]:
    """Join one speaker's words into lines that are short enough to read."""
    lines: list[Segment] = []
    for word in words:
        if lines and word.start - (last := lines[-1]).end < PAUSE:
            longer = Segment(last.start, word.end - last.start, f"{last.label} {word.label}")
            if len(longer.label) <= MAX_CHARACTERS and longer.duration <= MAX_SECONDS:
                lines[-1] = longer
                continue
        lines.append(word)
    return lines


def format_srt(make_cues: Iterable[Segment]) -> Iterator[str]:
    for number, cue in enumerate(sorted(make_cues, key=lambda cue: cue.start), 1):
        text = _SYNTAX.sub("\\g<0>\u2060", cue.label)
        yield f"{number}\n{_format_time(cue.start)} --> {_format_time(cue.end)}\n{text}\n\n"


def _format_time(seconds: float) -> str:
    whole, milliseconds = divmod(round(1000 * seconds), 1000)
    return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02},{milliseconds:03}"
