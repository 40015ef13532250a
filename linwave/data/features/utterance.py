"""An utterance that is given as features, and not as audio."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from io import BufferedIOBase
from typing import ClassVar, cast

import numpy as np

from linwave.data.features.files import StoredFeatures, read_features, read_kaldi_matrix
from linwave.data.utterance import Opener, Utterance
from linwave.frontends.grid import FRAME_SECONDS
from linwave.io.audio.files import is_recording
from linwave.io.audio.readers import AudioReader, choose_reader
from linwave.io.kaldi.pipes import run_command
from linwave.io.kaldi.tables import cut_ranges
from linwave.util.errors import InputError

NOMINAL_RATE = 16_000  # features have none, and at this one a frame of the grid is just 10 ms
MIN_SHIFT, MAX_SHIFT = 0.001, 0.1  # seconds
# The frames of the grid that lie outside the features, at both ends together.
SNIPPED_FRAMES = 2  # with Kaldi's default, --snip-edges=true, and in HTK
MAX_MISSING_FRAMES = 10


@dataclass(frozen=True, kw_only=True)
class FeatureUtterance(Utterance):
    """`source` is an entry of feats.scp, and `ranges` are the rows and the columns to take from it.

    `frame_shift` and `duration` are in seconds, where the data directory gives them. With `of_recording`, the
    matrix is the whole recording's, and the utterance is the part from `start` to `end`.
    """

    ranges: tuple[slice, ...] = field(default=(slice(None), slice(None)), compare=False)
    frame_shift: float | None = None
    duration: float | None = None
    of_recording: bool = False

    has_audio: ClassVar[bool] = False

    @property
    def layout(self) -> tuple[object, ...]:
        """What the frames depend on, beside the source and the segment."""
        return self.ranges, self.frame_shift, self.duration, self.of_recording

    def read(self, columns: int | None = None, owner: str = "its set") -> np.ndarray:
        """Return the features on the common grid, (frames, columns) float32.

        Any other number of `columns` is refused. `owner` says in that message who has so many.
        """
        matrix, shift = self.read_stored()
        if not len(matrix):
            return np.zeros((0, columns or 0), np.float32)
        if columns and matrix.shape[1] != columns:
            remedy = "transpose it" if len(matrix) == columns else "compute all the features in one way"
            raise self.error(f"has {matrix.shape[1]} features a frame, and {owner} has {columns}: {remedy}")
        places = _place_on_grid(len(matrix), shift, self.duration)
        if self.of_recording:
            end = None if self.end is None else round(self.end / FRAME_SECONDS)
            if not len(places := places[round((self.start or 0) / FRAME_SECONDS) : end]):
                raise self.error(f"its segment has none of the {len(matrix)} frames of {self.source}")
        return _interpolate(matrix, places)

    def read_stored(self) -> tuple[np.ndarray, float]:
        """Return the (frames, columns) float32 that were stored, and the seconds between those frames."""
        try:
            stored = self._read_source()
            matrix = cut_ranges(_check_matrix(stored.matrix, self.source), self.ranges, self.id)
        except InputError as error:
            if not self.is_piped and is_recording(self.files[0]):
                raise self.error(f"{self.source}: is audio, and this system reads features") from None
            raise self.error(str(error)) from None
        shift = self.frame_shift or stored.frame_shift or FRAME_SECONDS
        if not MIN_SHIFT <= shift <= MAX_SHIFT:
            cause = f"its header has frames {shift:g} s apart: give the true shift in a file frame_shift"
            raise self.error(f"{self.source}: {cause}")
        return matrix, shift

    @contextmanager
    def open_reader(self, opener: Opener = choose_reader) -> Iterator[AudioReader]:
        raise refuse_features(self)

    def _read_source(self) -> StoredFeatures:
        if not self.is_piped:
            return read_features(self.source)
        with run_command(self.command) as output:
            output.seek(0)
            name = f'the output of "{self.source}"'
            return StoredFeatures(read_kaldi_matrix(cast(BufferedIOBase, output), name))


def refuse_features(utterance: Utterance) -> InputError:
    """Return the error for work that needs audio, and was given this utterance's features."""
    if not utterance.scp:
        return utterance.error("is a matrix of features, and this needs audio")
    cause = "has features but no wav.scp, and this needs audio: only the system precomputed can do without"
    return InputError(f"{utterance.scp.parent}: {cause}")


def _check_matrix(matrix: np.ndarray, name: str) -> np.ndarray:
    """Return a matrix of finite numbers as float32, and refuse anything else."""
    if not matrix.size:
        return np.zeros((0, 0), np.float32)
    if matrix.ndim != 2 or matrix.dtype.kind not in "fiub":
        found = f"has the shape {matrix.shape} and the type {matrix.dtype}"
        raise InputError(f"{name}: {found}: features are real numbers, with a row for each frame")
    with np.errstate(over="ignore"):
        matrix = matrix.astype(np.float32, copy=False)
    if not (finite := np.isfinite(matrix)).all():
        row, column = np.argwhere(~finite)[0] + 1
        cause = f"row {row}, column {column} is NaN or infinite: floor what goes into a log or a ratio"
        raise InputError(f"{name}: {cause}")
    return matrix


def _place_on_grid(count: int, shift: float, duration: float | None) -> np.ndarray:
    """Return where each frame of the grid falls among `count` rows that are `shift` seconds apart.

    The rows lie in the middle of the `duration`. With none, they are taken to be snipped, as is most usual.
    """
    covered = int(round((count - 1) * shift / FRAME_SECONDS, 3)) + 1
    missing = SNIPPED_FRAMES if duration is None else int(duration / FRAME_SECONDS + 0.5) - covered
    missing = min(max(missing, 0), MAX_MISSING_FRAMES)
    frames = np.arange(covered + missing) - missing // 2
    return np.clip(frames * (FRAME_SECONDS / shift), 0, count - 1)


def _interpolate(matrix: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return the rows at some places, which may lie between two."""
    before = places.astype(int)
    rows, shares = matrix[before], (places - before).astype(np.float32)[:, None]
    if shares.any():
        rows += shares * (matrix.take(before + 1, axis=0, mode="clip") - rows)
    return rows
