"""Many of HTK's parameter files: a directory of them, or a script file that lists them."""

import logging
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from linwave.io.htk.parameters import ByteOrder, Parameters, explain_refusal, read_htk, write_htk
from linwave.io.names import file_stem
from linwave.io.text import is_present, locate, normalise_text, read_lines
from linwave.util.batches import catch_errors
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

SUFFIXES = (".htk", ".mfc", ".mfcc", ".plp", ".fbk", ".fbank", ".fea")

_EXTENDED = re.compile(r"((?P<name>[^=]+)=)?(?P<file>.+?)(\[(?P<first>\d{1,18}),(?P<last>\d{1,18})\])?")
_NAME = re.compile(r""""([^"]+)"|'([^']+)'|(\S+)""")

Entry = tuple[str, slice]  # a file, and the frames that are wanted of it


def list_script(path: Path) -> dict[str, Entry]:
    """Read lines of Kaldi's "<id> <file>", or of HTK's "[<name>=]<file>[[<first>,<last>]]"."""
    entries: dict[str, Entry] = {}
    for number, line in read_lines(path, verbatim=True):
        key, *rest = line.split(maxsplit=1)
        if rest and not line.startswith('"') and not is_present(locate(line, path)):
            key, entry = normalise_text(key), (locate(rest[0], path), slice(None))
        else:
            match = _EXTENDED.fullmatch(line.strip('"') or line)
            assert match
            frames = slice(int(match["first"]), int(match["last"]) + 1) if match["last"] else slice(None)
            key, entry = _parse_id(match["name"] or match["file"]), (locate(match["file"], path), frames)
        if key in entries:
            raise InputError.at(path, number, f'"{key}" is listed already: give each file an id of its own')
        entries[key] = entry
    return entries


def list_directory(path: Path) -> dict[str, Entry]:
    """List a directory's parameter files by their stems, or else the one file that `path` is."""
    files = [f for f in path.iterdir() if f.suffix.lower() in SUFFIXES] if path.is_dir() else [path]
    entries: dict[str, Entry] = {}
    for file in sorted(files, key=_parse_id):
        if (key := _parse_id(file)) in entries:
            raise InputError(f'{file}: has the id "{key}", like {entries[key][0]}: rename one')
        if not file.name.startswith("._"):  # macOS keeps a file's attributes under such a name
            entries[key] = str(file), slice(None)
    if not entries:
        raise InputError(f"{path}: has no {', '.join(SUFFIXES)} file: list other files in scp:FILE")
    return entries


def read_files(entries: dict[str, Entry]) -> Iterator[tuple[str, Parameters] | InputError]:
    def read(key: str) -> tuple[str, Parameters]:
        file, frames = entries[key]
        whole = read_htk(file)
        if frames.stop is not None and not frames.start < frames.stop <= len(whole.frames):
            raise InputError(f'{file}: has {len(whole.frames)} frames, and the range of "{key}" does not fit')
        return key, replace(whole, frames=whole.frames[frames])

    return map(catch_errors(read), entries)


def read_coding_script(path: Path) -> dict[str, str]:
    """Read the script of HCopy -S, and return each target's source. A name with spaces is in quotes."""
    sources: dict[str, str] = {}
    for number, line in read_lines(path, verbatim=True):
        names = ["".join(spellings) for spellings in _NAME.findall(line)]
        if len(names) != 2:
            cause = "files cannot be joined with +" if "+" in names else "put a name with spaces in quotes"
            raise InputError.at(path, number, f'expected "<source> <target>": {cause}')
        source, target = names
        if target in sources:
            raise InputError.at(path, number, f"{target} is a target already: give each source its own")
        sources[target] = source
    if not sources:
        raise InputError(f'{path}: is empty: expected a line "<source> <target>" for each recording')
    return sources


def file_name(key: str) -> str:
    return f"{file_stem(normalise_text(key))}.htk"


def write_files(items: Iterable[tuple[Path, Parameters]], byte_order: ByteOrder) -> None:
    """Write each file. Of those that HTK would refuse for one cause, the first is named."""
    written: set[Path] = set()
    causes = {""}
    for path, parameters in items:
        if path in written:
            raise InputError(f"{path}: cannot be written twice: give each matrix an id of its own")
        written.add(path)
        write_htk(path, parameters, byte_order)
        if (cause := explain_refusal(parameters)) not in causes:
            causes.add(cause)
            log.warning("%s: HTK itself cannot read this file, or others like it: %s", path, cause)


def _parse_id(file: str | Path) -> str:
    """Return the id that a file's name stands for, which undoes `file_stem`."""
    stem = re.sub(r"%(25|2E|2F|5C)", lambda match: chr(int(match[1], 16)), Path(file).stem)
    return "_".join(normalise_text(stem).split())
