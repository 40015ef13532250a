"""The transcript beside a recording: plain text, or timed intervals, each of which is an utterance."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from linwave.data.utterance import Utterance
from linwave.io.audio.files import audio_duration
from linwave.io.ctm import Segment
from linwave.io.htk.labels import parse_words
from linwave.io.names import make_id
from linwave.io.tables import TEXT, parse_table
from linwave.io.text import number_lines, read_text
from linwave.io.textgrid import read_textgrid
from linwave.util.errors import InputError

SUFFIXES = (".txt", ".lab", ".textgrid")  # in order of preference
PAUSE = 0.5  # seconds between two words of a word tier, from which they belong to two utterances

_NOT_SPEECH = re.compile(
    r"((.* - )?(phone(me)?|syllable|note|comment|translation)s?|gloss(es)?)( \d+)?", re.I
)
_WORD_TIER = re.compile(r"(?:(.*) - )?words?(?: \d+)?", re.I)
_AUDACITY_LABEL = re.compile(r"(\d+[.,]\d{6})\s+(\d+[.,]\d{6})(?:\s+(.*))?")
_HTK_LABEL = re.compile(r"\d+\s+\d{6,}\s+\S.*")
# A subtitle's times, a clock time, or a start and an end in seconds, perhaps after a speaker.
_TIMES = re.compile(r"\d\d?:\d\d\b|([^\s,;]++[\s,;]++){0,3}?\d++\.\d++[\s,;-]++\d++\.\d++[\s,;]")
_TIMIT_SPAN = re.compile(r"0 (\d{4,9}) (.+)")

Tiers = dict[str, list[Segment]]


def add_transcript(recording: Utterance, path: Path, folder: str = "") -> list[Utterance]:
    """Return the recording with its words, or else its intervals. Tokens stay as they are written.

    Tiers of one name are one speaker within a `folder`.
    """
    recording = replace(recording, transcript=path)
    if path.suffix.lower() == ".textgrid":
        return _cut_intervals(recording, _choose_speakers(read_textgrid(path)), folder)
    text = read_text(path)
    lines = list(number_lines(text))
    if labels := _parse_audacity([line for _, line in lines]):
        return _cut_intervals(recording, _make_tiers(labels), folder)
    return [replace(recording, words=tuple(_extract_words(text, lines, path, recording.source).split()))]


def _extract_words(text: str, lines: Sequence[tuple[int, str]], path: Path, audio: str) -> str:
    """Leave out the times of HTK's labels and of TIMIT's sentences, and a table's other columns.

    Any other times are refused, since they would pass for spoken numbers.
    """
    if path.suffix.lower() == ".lab" and lines and all(_HTK_LABEL.fullmatch(line) for _, line in lines):
        return " ".join(parse_words(lines, path))
    # TIMIT's numbers count samples at 16 kHz, also beside audio that has since been resampled.
    span = _TIMIT_SPAN.fullmatch(lines[0][1]) if len(lines) == 1 else None
    if span and abs(int(span[1]) / 16000 - audio_duration(audio)) < 0.25:
        return span[2]
    if (rows := parse_table(text, path, [TEXT])) is not None:
        lines = [(number, cell) for number, (cell,) in rows]
    timed = [(number, line) for number, line in lines if _TIMES.match(line)]
    if any("-->" in line for _, line in timed) or (timed[1:] and 4 * len(timed) >= len(lines)):
        cause = "has times, as subtitles do: keep only the words that were said, or give a TextGrid"
        raise InputError.at(path, timed[0][0], cause)
    return " ".join(line for _, line in lines)


def _parse_audacity(lines: Sequence[str]) -> list[Segment]:
    """Parse Audacity's labels, or return none. A line that starts with a backslash holds only frequencies."""
    labels = []
    for line in (line for line in lines if not line.startswith("\\")):
        if not (match := _AUDACITY_LABEL.fullmatch(line)):
            return []
        start, end = (float(time.replace(",", ".")) for time in match.group(1, 2))
        labels.append(Segment(start, end - start, match[3] or ""))
    return labels


def _make_tiers(labels: Sequence[Segment]) -> Tiers:
    """Share out labels among tiers. One that overlaps another goes to a further tier, named by its number."""
    tiers: list[list[Segment]] = []
    for label in sorted(labels, key=lambda label: label.start):
        if free := next((tier for tier in tiers if round(tier[-1].end, 7) <= label.start), None):
            free.append(label)
        else:
            tiers.append([label])
    return {str(number + 1) if number else "": tier for number, tier in enumerate(tiers)}


def _choose_speakers(tiers: Tiers) -> Tiers:
    """Leave out tiers that annotate the speech. A tier of single words counts only for want of any other."""
    spoken = {
        name: intervals
        for name, intervals in tiers.items()
        if any(each.duration > 0 for each in intervals) and not _NOT_SPEECH.fullmatch(name.strip())
    }
    by_word = {
        name: match[1] or ""
        for name, intervals in spoken.items()
        if (match := _WORD_TIER.fullmatch(name.strip())) and all(len(i.label.split()) == 1 for i in intervals)
    }
    if len(by_word) < len(spoken) or len(set(by_word.values())) < len(by_word):
        return {name: intervals for name, intervals in spoken.items() if name not in by_word} or spoken
    return {speaker: _join_phrases(spoken[name]) for name, speaker in by_word.items()}


def _join_phrases(words: Sequence[Segment]) -> list[Segment]:
    """Join words up to each pause, and give each phrase some of the silence around it."""
    runs: list[list[Segment]] = []
    for word in words:
        if not runs or word.start - runs[-1][-1].end >= PAUSE:
            runs.append([])
        runs[-1].append(word)
    spans = ((max(run[0].start - PAUSE / 2, 0), run[-1].end + PAUSE / 2, run) for run in runs)
    return [Segment(start, end - start, " ".join(word.label for word in run)) for start, end, run in spans]


def _cut_intervals(recording: Utterance, tiers: Tiers, folder: str) -> list[Utterance]:
    utterances = []
    for tier, labels in tiers.items():
        name = make_id(tier) if tier.strip() else ""
        speaker = "-".join(filter(None, (folder, name))) if name else recording.speaker
        intervals = [each for each in labels if each.end > max(each.start, 0) and each.label]
        digits = max(len(str(len(intervals))), 3)
        for number, each in enumerate(sorted(intervals, key=lambda each: each.start), 1):
            id = "-".join(filter(None, (recording.id, name, f"{number:0{digits}}")))
            part = replace(recording, id=id, speaker=speaker, recording=recording.id, tier=tier)
            start, end = round(max(each.start, 0), 7), round(each.end, 7)
            utterances.append(replace(part, words=tuple(each.label.split()), start=start, end=end))
    if not utterances:
        cause = "has no interval with words: tiers of points, phones or notes do not count"
        raise InputError(f"{recording.transcript}: {cause}")
    return utterances
