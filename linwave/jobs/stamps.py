"""A directory's `stamp.json`: what it was made from, and which of its files are as they were made."""

import hashlib
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

from linwave import __version__
from linwave.io.documents import read_document, write_document
from linwave.util.outputs import is_unchanged_since

FORMAT = 1
STAMP = "stamp.json"


class Digest(str):
    """Stands for some content."""

    @classmethod
    def of(cls, blocks: Iterable[bytes]) -> "Digest":
        digest = hashlib.sha256()
        for block in blocks:
            digest.update(block)
        return cls(digest.hexdigest()[:16])

    @classmethod
    def of_files(cls, paths: Iterable[Path]) -> "Digest":
        return cls.of(block for path in paths for block in _blocks(path))


@dataclass(frozen=True)
class Stamp:
    key: str | None = None  # of the inputs. None while the directory is unfinished
    code: str = ""
    forced: str = ""  # the run with --force that made it
    content: str = ""
    files: tuple[str, ...] = ()
    checksums: dict[str, int] = field(default_factory=dict)
    edited: tuple[str, ...] = ()  # before this stamp was written, so their times do not show it


def read_stamp(directory: Path) -> Stamp:
    """A machine that loses power may leave the stamp empty."""
    path = directory / STAMP
    if not (path.is_file() and path.stat().st_size):
        return Stamp()
    return read_document(path, FORMAT, Stamp, "remove its directory")


def write_stamp(directory: Path, stamp: Stamp) -> None:
    write_document(directory / STAMP, FORMAT, {"linwave": __version__, **asdict(stamp)})


def content_digest(directory: Path, files: Sequence[str]) -> Digest:
    """An scp file holds only paths, and is left out."""
    return Digest.of_files(directory / name for name in sorted(files) if not name.endswith(".scp"))


def checksum(path: Path) -> int:
    value = 0
    for block in _blocks(path):
        value = zlib.crc32(block, value)
    return value


def edited_files(directory: Path, stamp: Stamp) -> tuple[str, ...]:
    """List the stamp's files that somebody has changed. Only those touched since it was written are read."""
    stamped = (directory / STAMP).stat().st_mtime_ns if stamp.files else 0

    def is_edited(name: str) -> bool:
        if not (path := directory / name).is_file():
            return False
        if name not in stamp.checksums:  # as in the stamps of earlier releases
            return name in stamp.edited or not is_unchanged_since(path, directory / STAMP)
        touched = name in stamp.edited or path.stat().st_ctime_ns > stamped
        return touched and checksum(path) != stamp.checksums[name]

    return tuple(filter(is_edited, stamp.files))


def _blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            yield block
