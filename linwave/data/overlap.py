"""Whether the sets of an experiment have audio, or features, in common."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from linwave.data.datadir import DataDir
from linwave.data.features.utterance import FeatureUtterance
from linwave.data.utterance import Utterance
from linwave.io.kaldi.pipes import is_converter
from linwave.io.text import is_present, split_offset
from linwave.util.errors import InputError

SAMPLE_BYTES = 1 << 14  # from the start of a file and from its middle, by which its copies are known
MATRIX_START_BYTES = 256  # its header and a few numbers, but nothing of the next in its archive


@dataclass(frozen=True)
class _Use:
    """An utterance of one set. `file` is its recording, unless that is in an archive or behind a script."""

    number: int  # of the set
    utterance: Utterance
    file: Path | None
    conversion: str = ""  # the command that reads the file, without its name


def check_disjoint(*sets: DataDir) -> None:
    """Refuse sets that have a stretch of a recording in common, under any id and in any copy of its file."""
    uses = [_use(number, utterance) for number, data in enumerate(sets) for utterance in data.utterances]
    if pair := next(_find_shared_audio(uses), None):
        first, second = sorted(pair, key=lambda use: use.number)
        raise InputError(
            f'{sets[second.number].path}: "{second.utterance.id}" shares audio with '
            f'"{first.utterance.id}" of {sets[first.number].path}, so the errors would be too low: '
            "give training, dev and test different recordings"
        )


def _find_shared_audio(uses: list[_Use]) -> Iterator[tuple[_Use, _Use]]:
    for copies in _group_shared(uses, lambda use: use.utterance.original or use.utterance.id):
        if any(use.utterance.original for use in copies):  # an id alone may recur by chance
            yield copies[0], copies[-1]
    sample = cache(_hash_sample)
    for alike in _group_shared(uses, _glance):
        for same in _group_shared(alike, lambda use: sample(use.file) if use.file else _hash_matrix(use)):
            yield from _find_overlapping(same)


def _use(number: int, utterance: Utterance) -> _Use:
    if isinstance(utterance, FeatureUtterance):
        if (rows := utterance.ranges[0]).stop:  # which then say what part of the matrix it is
            utterance = replace(utterance, start=rows.start, end=rows.stop, ranges=(slice(None),) * 2)
        return _Use(number, utterance, None)
    if not utterance.is_piped:
        whole = split_offset(utterance.source)[1] is None and is_present(utterance.source)
        return _Use(number, utterance, Path(utterance.source) if whole else None)
    command = utterance.command
    files = [path for path in utterance.files if not command.startswith(str(path))]
    if len(files) == 1 and f"{files[0].name}:" not in command and is_converter(command):
        return _Use(number, utterance, files[0], command.replace(str(files[0]), ""))
    return _Use(number, utterance, None)


def _group_shared(uses: Iterable[_Use], key: Callable[[_Use], Hashable]) -> list[list[_Use]]:
    """Return the groups with one key that reach into several sets."""
    groups = defaultdict(list)
    for use in uses:
        groups[key(use)].append(use)
    return [group for group in groups.values() if len({use.number for use in group}) > 1]


def _glance(use: _Use) -> Hashable:
    """Return something that is quick to find, and that copies share: a file's size, or a matrix's start."""
    if not (use.utterance.has_audio or use.utterance.is_piped):
        path, offset = split_offset(use.utterance.source)
        with suppress(OSError), Path(path).open("rb") as file:
            file.seek(offset or 0)
            return hash(file.read(MATRIX_START_BYTES))
    return use.file.stat().st_size if use.file else use.utterance.source


def _hash_matrix(use: _Use) -> int | None:
    """Stand for an utterance's features, if it has those. Matrices with no frames are not copies."""
    if not isinstance(use.utterance, FeatureUtterance):
        return None
    matrix = use.utterance.read_stored()[0]
    return hash(matrix.tobytes()) if len(matrix) else id(use)


def _hash_sample(path: Path) -> int:
    with path.open("rb") as file:
        start = file.read(SAMPLE_BYTES)
        file.seek(path.stat().st_size // 2)
        return hash((start, file.read(SAMPLE_BYTES)))


def _find_overlapping(uses: list[_Use]) -> Iterator[tuple[_Use, _Use]]:
    """Pair the uses of one recording by different sets. Different commands may take different parts of it."""
    latest: dict[tuple[int, int | None, str], _Use] = {}
    for use in sorted(uses, key=lambda use: use.utterance.start or 0):
        start, channel = use.utterance.start or 0, use.utterance.channel
        for other in latest.values():
            channels = {channel, other.utterance.channel} - {None}
            conversions = {use.conversion, other.conversion} - {""}
            same_part = len(channels) < 2 and len(conversions) < 2
            if other.number != use.number and _end(other) > start and same_part:
                yield other, use
        key = use.number, channel, use.conversion
        latest[key] = max(latest.get(key, use), use, key=_end)


def _end(use: _Use) -> float:
    return math.inf if use.utterance.end is None else use.utterance.end
