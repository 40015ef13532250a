"""Sets of features: a feats.scp, one of Kaldi's tables, or a caller's arrays; and whether they make sense."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from io import BytesIO
from pathlib import Path

import numpy as np

from linwave.data.features.files import StoredFeatures
from linwave.data.features.utterance import MAX_SHIFT, MIN_SHIFT, FeatureUtterance
from linwave.data.utterance import Utterance
from linwave.io.kaldi.matrices import encode_matrix, read_matrix
from linwave.io.kaldi.specifiers import parse_rspecifier
from linwave.io.kaldi.tables import read_table, require_entries, split_ranges
from linwave.io.names import make_id
from linwave.io.text import locate, parse_number, read_keyed, read_text
from linwave.util.atomic import SpoolFile
from linwave.util.errors import InputError

SAMPLE_UTTERANCES = 15
# By how much frames and their utterance may differ in length: for the windows, and for a rounded shift.
SLACK_SECONDS, SLACK_SHARE = 0.1, 0.03


@dataclass(frozen=True, kw_only=True)
class ArrayFeatures(FeatureUtterance):
    """A (frames, columns) matrix that the caller holds."""

    matrix: np.ndarray = field(compare=False)

    def _read_source(self) -> StoredFeatures:
        return StoredFeatures(self.matrix)


@dataclass(frozen=True, kw_only=True)
class _SpooledFeatures(FeatureUtterance):
    """A matrix of an archive, which may have come through a pipe."""

    spool: SpoolFile = field(compare=False)
    offset: int
    size: int

    def _read_source(self) -> StoredFeatures:
        return StoredFeatures(
            read_matrix(BytesIO(os.pread(self.spool.file.fileno(), self.size, self.offset)))
        )


def read_feats_scp(path: Path) -> list[FeatureUtterance]:
    """Read a list of features, in file order, with any frame_shift and utt2dur beside it. None is opened."""
    shift, durations, utterances = _read_frame_shift(path.with_name("frame_shift")), {}, []
    if (utt2dur := path.with_name("utt2dur")).exists():
        for key, (line, seconds) in read_keyed(utt2dur).items():
            durations[key] = parse_number(seconds, "a time in seconds", utt2dur, line)
    for key, (line, entry) in read_keyed(path, verbatim=True).items():
        place, ranges = split_ranges(entry)
        if place in ("", "|"):
            cause = f'"{key}" has no features: expected "<id> <archive>:<offset>" or "<id> <file>"'
            raise InputError.at(path, line, cause)
        source = place if place.endswith("|") else locate(place, path)
        utterance = FeatureUtterance(key, key, source, scp=path, scp_line=line, ranges=ranges)
        utterances.append(replace(utterance, frame_shift=shift, duration=durations.get(key)))
    return utterances


def read_feature_table(rspecifier: str) -> list[FeatureUtterance]:
    """Read "scp:feats.scp" or "ark:feats.ark". Each utterance is its own speaker."""
    table = parse_rspecifier(rspecifier)
    if table.kind == "scp":
        with table.listing() as path:
            return list(require_entries(read_feats_scp(path), table.name))
    spool, utterances = SpoolFile(), dict[str, FeatureUtterance]()
    for key, matrix in require_entries(read_table(rspecifier), table.name):
        if (id := make_id(key)) in utterances:
            raise InputError(f'{table.name}: has "{id}" twice: remove or rename one of the two')
        offset, size = spool.append([encode_matrix(matrix)])
        utterances[id] = _SpooledFeatures(id, id, table.name, spool=spool, offset=offset, size=size)
    return list(utterances.values())


def sample_features(utterances: Sequence[Utterance]) -> Iterator[tuple[FeatureUtterance, np.ndarray, float]]:
    """Yield some utterances from all over a set, each with its stored matrix and its frame shift.

    One that is empty or cannot be read is left for its own turn, unless none can be read.
    """
    sample, errors = utterances[:: len(utterances) // SAMPLE_UTTERANCES + 1], []
    for utterance in sample:
        assert isinstance(utterance, FeatureUtterance)
        try:
            matrix, shift = utterance.read_stored()
        except InputError as error:
            errors.append(error)
            continue
        if len(matrix):
            yield utterance, matrix, shift
    if errors and len(errors) == len(sample):
        raise errors[0]


def count_columns(utterances: Sequence[Utterance]) -> int:
    """Return the commonest number of features in a frame, or 0 if there seem to be no frames."""
    sizes = Counter(matrix.shape[1] for _, matrix, _ in sample_features(utterances))
    return max(sizes, key=sizes.__getitem__, default=0)


def check_columns(utterances: Sequence[Utterance], columns: int, owner: str) -> None:
    """Refuse a whole set at once, if its features are not of the size that their `owner` has."""
    if columns and (found := count_columns(utterances)) not in (0, columns):
        sample = sample_features(utterances)
        next(utterance for utterance, matrix, _ in sample if matrix.shape[1] == found).read(columns, owner)


def check_frames(
    listing: Path, utterances: Sequence[Utterance], measure: Callable[[str], float | None]
) -> None:
    """Refuse a set whose matrices are transposed, or whose frames do not last as long as its utterances.

    `measure` gives the seconds of an id's audio, if there is any.
    """
    sample = [(utterance, matrix.shape, shift) for utterance, matrix, shift in sample_features(utterances)]
    if len({rows for _, (rows, _), _ in sample}) == 1 and len({shape for _, shape, _ in sample}) > 2:
        cause = f"its matrices all have {sample[0][1][0]} rows, and their columns differ"
        raise InputError(f"{listing}: {cause}: transpose them, to have a row for each frame")
    misfits = []
    for utterance, (rows, _), shift in sample:
        seconds = utterance.duration or measure(utterance.id)
        if seconds and abs(rows * shift - seconds) > SLACK_SECONDS + SLACK_SHARE * seconds:
            misfits.append(refuse_length(utterance, rows * shift, seconds))
    if 2 * len(misfits) > len(sample):
        raise misfits[0]


def refuse_length(utterance: Utterance, found: float, expected: float) -> InputError:
    """Return the error for an utterance that is `expected` to last other seconds than its frames do."""
    return utterance.error(
        f"lasts {expected:.2f} s, but its frames last {found:.2f} s: write the seconds from one frame to "
        "the next in a file frame_shift beside feats.scp, and give every frame, each as a row"
    )


def _read_frame_shift(path: Path) -> float | None:
    if not path.exists():
        return None
    shift = parse_number(read_text(path).strip(), "the seconds from one frame to the next", path, 1)
    if not MIN_SHIFT <= shift <= MAX_SHIFT:
        raise InputError(f"{path}: is {shift:g}: give seconds, from {MIN_SHIFT} to {MAX_SHIFT}, such as 0.01")
    return shift
