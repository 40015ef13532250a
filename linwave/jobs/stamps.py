"""A directory's `stamp.json`: what it was made from, and which of its files are as they were made."""

import hashlib
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from linwave import __version__
from linwave.io.documents import read_document, write_document
from linwave.io.text import read_keyed
from linwave.jobs.keys import file_identity, fingerprint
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
    """Return a directory's stamp, or a blank one. A machine that loses power may leave the file empty."""
    path = directory / STAMP
    if not (path.is_file() and path.stat().st_size):
        return Stamp()
    return read_document(path, FORMAT, Stamp, "remove its directory")


def write_stamp(directory: Path, stamp: Stamp) -> None:
    write_document(directory / STAMP, FORMAT, {"linwave": __version__, **asdict(stamp)})


def is_stamped(directory: Path, wanted: Stamp) -> bool:
    """Tell whether a directory was made with this key and code, in any forced run, and has all its files."""
    stamp = read_stamp(directory)
    return (
        (stamp.key, stamp.code) == (wanted.key, wanted.code)
        and wanted.forced in ("", stamp.forced)
        and all((directory / name).exists() for name in stamp.files)
    )


def stamp_files(stamp: Stamp, directory: Path, written: Iterable[Path], made: object) -> Stamp:
    """Add the files that a task has written to its stamp, with their digest, unless it has `made` its own."""
    files = [str(file) for file in dict.fromkeys(written) if not file.parts[0].startswith(".")]
    files = [name for name in files if (directory / name).is_file()]
    # Threads write into subdirectories in any order, and the stamp must not depend on it.
    files.sort(key=lambda name: (0, name) if "/" in name else (1, ""))
    if not isinstance(made, Digest):  # an scp file holds only paths
        made = Digest.of_files(directory / name for name in sorted(files) if not name.endswith(".scp"))
    checksums = {name: _checksum(directory / name) for name in files}
    return replace(stamp, content=made, files=tuple(files), checksums=checksums)


def read_revision(directory: Path) -> str:
    """Return a key for the content of a stamped directory, with any edits to it."""
    stamp = read_stamp(directory)
    edited = [directory / name for name in edited_files(directory, stamp)]
    listings = [read_keyed(path, verbatim=True) for path in edited if path.suffix == ".scp"]
    archives = [place for listing in listings for _, place in listing.values()]
    edits = [*map(file_identity, edited), *map(file_identity, archives)]
    return fingerprint(stamp.content, edits) if edits else stamp.content


def edited_files(directory: Path, stamp: Stamp) -> tuple[str, ...]:
    """List the stamp's files that somebody has changed. Only those touched since it was written are read."""
    stamped = (directory / STAMP).stat().st_mtime_ns if stamp.files else 0

    def is_edited(name: str) -> bool:
        if not (path := directory / name).is_file():
            return False
        if name not in stamp.checksums:  # as in the stamps of earlier releases
            return name in stamp.edited or not is_unchanged_since(path, directory / STAMP)
        touched = name in stamp.edited or path.stat().st_ctime_ns > stamped
        return touched and _checksum(path) != stamp.checksums[name]

    return tuple(filter(is_edited, stamp.files))


def _checksum(path: Path) -> int:
    value = 0
    for block in _blocks(path):
        value = zlib.crc32(block, value)
    return value


def _blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            yield block
