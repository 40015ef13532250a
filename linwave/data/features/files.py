"""One utterance's features, as Kaldi, HTK, numpy or MATLAB wrote them. A file's first bytes say which."""

import io
import re
from collections.abc import Iterable, Mapping
from io import BufferedIOBase
from pathlib import Path
from typing import NamedTuple

import numpy as np

from linwave.io.htk.labels import TICKS
from linwave.io.htk.parameters import read_htk
from linwave.io.kaldi.matrices import Damaged, read_matrix
from linwave.io.text import number_lines, read_text, split_offset, unreadable
from linwave.util.errors import InputError

_KALDI = re.compile(rb"\0B[CDF][MV]")
_NUMPY = (b"\x93NUMPY", b"PK\3\4")  # .npy, and .npz
_MATLAB, _HDF5 = b"MATLAB 5", (b"MATLAB 7.3", b"\x89HDF")
_HTK = re.compile(rb".{0,11}\0", re.DOTALL)  # its header has no mark, but no text has such a byte
_COMMENT = re.compile(r"%|#(\s|$)")  # and not a spreadsheet's #N/A
_TEXT_SUFFIXES = (".txt", ".csv", ".tsv", ".gz")


class StoredFeatures(NamedTuple):
    matrix: np.ndarray
    frame_shift: float | None = None  # in seconds, if the file gives it


def read_features(source: str) -> StoredFeatures:
    """Read a file that holds one matrix, or Kaldi's "<archive>:<offset>"."""
    path, offset = split_offset(source)
    try:
        with Path(path).open("rb") as file:
            file.seek(offset or 0)
            start = file.peek()
            if offset is not None or _KALDI.match(start):
                return StoredFeatures(read_kaldi_matrix(file, source))
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None
    if start.startswith(_HDF5):
        raise InputError(f"{path}: is an HDF5 file, as MATLAB's -v7.3 writes: save it with -v7")
    if start.startswith((*_NUMPY, _MATLAB)):
        return StoredFeatures(_choose_matrix(_load_variables(path, matlab=start.startswith(_MATLAB)), path))
    if _HTK.match(start) and not path.lower().endswith(_TEXT_SUFFIXES):
        parameters = read_htk(path)
        return StoredFeatures(parameters.frames, parameters.period / TICKS)
    return StoredFeatures(_read_text_matrix(path))


def read_kaldi_matrix(file: BufferedIOBase, name: str) -> np.ndarray:
    """Read the matrix that starts here. `name` is for messages."""
    try:
        return read_matrix(file)
    except Damaged as error:
        raise InputError(f"{name}: the matrix {error}: write or copy it again") from None


def _load_variables(path: str, *, matlab: bool) -> dict[str, np.ndarray]:
    try:
        if matlab:
            from scipy.io import loadmat

            return {name: value for name, value in loadmat(path).items() if not name.startswith("__")}
        with Path(path).open("rb") as file:
            loaded = np.load(file, allow_pickle=False)
            return {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    except Exception as error:  # damage shows as any of a dozen kinds
        raise InputError(f"{path}: is damaged, or holds no plain array ({error}): save it again") from None


def _choose_matrix(variables: Mapping[str, np.ndarray], path: str) -> np.ndarray:
    """Return the one variable, or else the one matrix beside scalars and vectors."""
    names = [name for name, value in variables.items() if _is_matrix(value.shape) or len(variables) == 1]
    if len(names) != 1:
        raise InputError(f"{path}: holds the variables {', '.join(variables)}: save the features alone")
    return np.asarray(variables[names[0]])


def _is_matrix(shape: Iterable[int]) -> bool:
    return sum(size != 1 for size in shape) == 2


def _read_text_matrix(path: str) -> np.ndarray:
    """Read a frame from each line, with spaces or commas between its numbers, or Kaldi's text form."""
    text = read_text(path)
    if text.lstrip().startswith("["):
        return read_kaldi_matrix(io.BytesIO(text.encode()), path)
    lines = [line.rstrip(",") for _, line in number_lines(text) if not _COMMENT.match(line)]
    if not lines:
        return np.zeros((0, 0))
    try:
        delimiter = "," if "," in lines[0] else None
        return np.loadtxt(lines, delimiter=delimiter, comments=None, quotechar='"', ndmin=2)
    except ValueError as error:
        cause = str(error).partition("; use")[0].rstrip(".")
        expected = "a frame on each line, as numbers with spaces or commas between them"
        raise InputError(f"{path}: {cause}: expected {expected}") from None
