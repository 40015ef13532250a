"""Write transcripts as text, trn, JSON, CTM or subtitles."""

import json
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO

from linwave.data.datadir import DataDir
from linwave.data.timeline import ctm_writer, read_placements
from linwave.data.utterance import Utterance
from linwave.io.ctm import Placement, ScoredSegment, Segment
from linwave.io.names import url_escape
from linwave.io.nist import format_trn
from linwave.io.srt import format_srt, make_cues
from linwave.recognition.search import Transcript
from linwave.util.errors import InputError

Writer = Callable[[Transcript], object]


@contextmanager
def transcript_writer(
    file: IO[str], format: str, utterances: Sequence[Utterance], source: Path | None, guesses: bool = False
) -> Iterator[Writer]:
    """Yield a function that takes the transcript of each of `utterances`.

    Given the `source` that they come from, times are the recordings'. Only in JSON do the segments of a
    Kaldi data directory keep their own, and only there is room for the `guesses`.
    """
    if format == "ctm":
        own_times = {utterance.id: Placement(utterance.id) for utterance in utterances}
        places = read_placements(DataDir(source, tuple(utterances))) if source else own_times
        with ctm_writer(file, places) as write:
            yield lambda transcript: write(transcript.id, transcript.segments)
    elif format == "srt":
        with _subtitle_writer(file, utterances) as write_subtitles:
            yield write_subtitles
    else:
        intervals = {u.id: u for u in utterances if source and u.tier is not None}
        line: Callable[[Transcript], str] = {
            "text": lambda each: "".join(" ".join((id, *words)) + "\n" for id, words in _wordings(each)),
            "trn": lambda each: "".join(format_trn(url_escape(id, "[()]"), w) for id, w in _wordings(each)),
            "json": lambda each: _json(each, intervals.get(each.id), guesses) + "\n",
        }[format]
        yield lambda transcript: print(line(transcript), end="", file=file, flush=True)


@contextmanager
def _subtitle_writer(file: IO[str], utterances: Sequence[Utterance]) -> Iterator[Writer]:
    """Write one recording's cues. Where there are several speakers, each starts with the name of one."""
    if (count := len({u.source if u.has_audio else u.recording or u.id for u in utterances})) > 1:
        raise InputError(f"--format srt holds one recording, and there are {count}: give one at a time")
    by_id = {utterance.id: utterance for utterance in utterances}
    lines: list[Segment] = []
    named = len({u.speaker for u in utterances if u.speaker != u.id or not u.is_segment}) > 1

    def write(transcript: Transcript) -> None:
        utterance = by_id[transcript.id]
        name = f"{utterance.tier or utterance.speaker}: " * named
        lines.extend(replace(cue, label=name + cue.label) for cue in make_cues(_place(transcript, utterance)))

    yield write
    file.writelines(format_srt(lines))


def _wordings(transcript: Transcript) -> list[tuple[str, tuple[str, ...]]]:
    """Return each line's id and words. As in Kaldi, an n-best list has <id>-1, <id>-2 and so on."""
    numbered = [(f"{transcript.id}-{rank}", each.words) for rank, each in enumerate(transcript.nbest, 1)]
    return numbered or [(transcript.id, transcript.words)]


def _place(transcript: Transcript, utterance: Utterance | None) -> list[Segment]:
    start = (utterance and utterance.start) or 0
    return [replace(segment, start=round(segment.start + start, 7)) for segment in transcript.segments]


def _json(transcript: Transcript, interval: Utterance | None, guesses: bool) -> str:
    words = [
        {"word": s.label, "start": s.start, "end": round(s.end, 7)}
        | ({"confidence": s.confidence} if isinstance(s, ScoredSegment) else {})
        for s in _place(transcript, interval)
    ]
    content = {
        "id": transcript.id,
        "text": " ".join(transcript.words),
        "duration": transcript.duration,
        "snr": None if math.isnan(transcript.snr) else round(transcript.snr, 1),
        "words": words,
    }
    if transcript.nbest:
        content["nbest"] = [{"text": " ".join(each.words), "score": each.score} for each in transcript.nbest]
    if guesses:
        start = (interval and interval.start) or 0
        content["guesses"] = [
            {"text": " ".join(g.words), "start": round(g.start + start, 7), "end": round(g.end + start, 7)}
            | {"probability": g.probability, "rejected": g.rejected}
            for g in transcript.guesses
        ]
    if interval:
        content |= {"recording": interval.recording, "speaker": interval.speaker}
    return json.dumps(content, ensure_ascii=False)
