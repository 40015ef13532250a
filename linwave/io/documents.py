"""Our own stored formats: JSON documents that carry a version, and arrays without pickle."""

import json
import math
import zipfile
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from linwave.io.text import read_text, unreadable
from linwave.io.typed import Typed, convert_stored
from linwave.util import limits
from linwave.util.atomic import atomic_write
from linwave.util.errors import InputError


class _Arrays(dict[str, np.ndarray]):
    """The arrays of a file. Asking for one that it lacks gives a message that names the file."""

    def __init__(self, path: Path, arrays: Mapping[str, np.ndarray]) -> None:
        super().__init__(arrays)
        self.path = path

    def __missing__(self, key: str) -> np.ndarray:
        raise _Missing(f'{self.path}: is damaged: it has no "{key}": copy it again')


class _Missing(InputError, KeyError):
    __str__ = InputError.__str__  # a KeyError would put its message in quotes


def write_document(path: Path, version: int, content: Mapping[str, Any]) -> None:
    with atomic_write(path) as file:
        file.write(json.dumps({"format": version, **content}, indent=2, ensure_ascii=False) + "\n")


def read_document(path: Path, version: int, kind: type[Typed], remedy: str = "copy it again") -> Typed:
    """Return a document's content as a `kind`, such as a dataclass, whose annotations it must fit.

    `version` is the newest format that the caller understands. `remedy` ends the message about a damaged one.
    """
    try:
        content = json.loads(read_text(path, verbatim=True))
    except json.JSONDecodeError as error:
        cause = f"is not JSON ({error.msg}), so it is damaged or cut short: {remedy}"
        raise InputError.at(path, error.lineno, cause) from None
    except (ValueError, RecursionError):  # a number of thousands of digits, or brackets as deep
        content = None
    if not isinstance(content, dict) or not isinstance(content.get("format"), int):
        raise InputError(f"{path}: has no format number, or not a whole one, so linwave did not write it")
    if (stored := content.pop("format")) > version:
        raise InputError(
            f"{path}: has format {stored}, and this linwave reads up to {version}: upgrade linwave"
        )
    try:
        return convert_stored(content, kind)
    except InputError as error:
        raise InputError(f"{path}: is damaged: {error}: {remedy}") from None


def write_arrays(path: Path, arrays: Mapping[str, np.ndarray]) -> None:
    """Write numpy's .npz, with no dates in it, so that equal arrays give equal files."""
    with atomic_write(path, "wb") as file, zipfile.ZipFile(file, "w") as archive:
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


def read_arrays(path: Path, only: Collection[str] = ()) -> dict[str, np.ndarray]:
    try:
        file = path.open("rb")
    except FileNotFoundError:
        raise InputError(f"{path}: no such file: copy the whole directory") from None
    except OSError as error:
        raise unreadable(path, error) from None
    try:
        with file, zipfile.ZipFile(file) as archive:
            members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
            size = sum(member.file_size for member in members.values())
            limits.check_limit(path, size, limits.ARRAY_BYTES, "bytes of arrays", "copy it again")
            names = [name for name in members if not only or name in only]
            return _Arrays(path, {name: _read_array(archive, members[name]) for name in names})
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile and numpy raise a dozen kinds between them
        cause = str(error).partition("\n")[0][:100]
        raise InputError(f"{path}: is damaged or cut short ({cause}): copy it again") from None


def _read_array(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> np.ndarray:
    """Read one array. Its shape is checked first, since numpy takes the memory for it before it reads."""
    npy = np.lib.format
    with archive.open(member) as file:
        header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = header(file)
        if file.tell() + math.prod(shape) * dtype.itemsize != member.file_size:
            raise ValueError(f"{member.filename} does not hold numbers of shape {shape}")
        file.seek(0)
        return npy.read_array(file, allow_pickle=False)
