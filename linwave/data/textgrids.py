"""Write alignments as TextGrids. The intervals of a folder's recording go back into one, in its time."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from linwave.data.utterance import Utterance
from linwave.io.audio.files import audio_duration
from linwave.io.ctm import Segment
from linwave.io.names import file_stem
from linwave.io.textgrid import write_textgrid

Tiers = Mapping[str, Sequence[Segment]]


@contextmanager
def textgrid_writer(
    directory: Path, utterances: Sequence[Utterance]
) -> Iterator[Callable[[str, Tiers, float], None]]:
    """Yield a function that takes an utterance's id, tiers and duration. `utterances` were aligned.

    Where a recording has several speakers, their tiers are named like "Anna - words".
    """
    intervals = {u.id: u for u in utterances if u.tier is not None}
    left = Counter(u.recording for u in intervals.values())
    waiting: dict[str | None, list[tuple[Utterance, Tiers]]] = defaultdict(list)
    speakers = Counter(recording for recording, _ in {(u.recording, u.tier) for u in intervals.values()})

    def path_of(id: str | None) -> Path:
        return directory / f"{file_stem(str(id))}.TextGrid"

    def flush(recording: str | None) -> None:
        parts = waiting.pop(recording)
        tiers = _join_tiers(parts, named=speakers[recording] > 1)
        write_textgrid(path_of(recording), tiers, audio_duration(parts[0][0].source))

    def write(id: str, tiers: Tiers, duration: float) -> None:
        if not (utterance := intervals.get(id)):
            return write_textgrid(path_of(id), tiers, duration)
        waiting[utterance.recording].append((utterance, tiers))
        if len(waiting[utterance.recording]) == left[utterance.recording]:
            flush(utterance.recording)

    yield write
    for recording in list(waiting):
        flush(recording)


def _join_tiers(parts: Sequence[tuple[Utterance, Tiers]], *, named: bool) -> Tiers:
    """Put the intervals' tiers in their recording's time. A last label is cut at its interval's end."""
    joined: dict[str, list[Segment]] = defaultdict(list)
    for utterance, tiers in parts:
        start, end = utterance.start or 0.0, utterance.end or 0.0
        for name, segments in tiers.items():
            joined[f"{utterance.tier} - {name}" if named and utterance.tier else name] += [
                replace(s, start=start + s.start, duration=min(s.duration, end - start - s.start))
                for s in segments
            ]
    return joined
