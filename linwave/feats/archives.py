"""A matrix for each utterance, kept in `<stem>.ark` and `<stem>.scp`."""

from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from linwave.data.utterance import Utterance
from linwave.feats.pipeline import RawFeatures
from linwave.io.kaldi.tables import Archive, write_table
from linwave.jobs.tasks import Task
from linwave.util.errors import InputError

Matrices = Iterable[tuple[str, np.ndarray]]


def cache_matrices(stem: Path, key: str, compute: Callable[[], Matrices]) -> RawFeatures:
    """Compute the matrices, unless they are on disk, and return their reader."""
    stem = stem.resolve()

    def make(_: Path) -> None:
        write_archive(stem, compute())

    # An scp file names its archive by path.
    return archive_reader(stem, Task(stem.parent, (key, stem), make, code=[compute]))


def write_archive(stem: Path, matrices: Matrices) -> None:
    write_table(f"ark,scp:{stem.with_suffix('.ark')},{stem.with_suffix('.scp')}", matrices)


def archive_reader(stem: Path, task: Task) -> RawFeatures:
    """Run the archive's task, and return its reader, which notices if another run replaces it."""
    ark = stem.with_suffix(".ark")
    while True:
        before = _version(ark)
        task.run()
        if _version(ark) == before:  # so this is the archive that was found to have our key
            break
    archive = Archive(stem.with_suffix(".scp"))

    def read(utterance: Utterance) -> np.ndarray:
        try:
            return archive[utterance.id]
        finally:
            if _version(ark) != before:
                cause = "was removed or replaced while in use: give runs that overlap a work directory each"
                raise InputError(f"{ark}: {cause}")

    return read


def _version(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns
