"""Short keys that stand for what a result was made from."""

import hashlib
import json
from pathlib import Path

from linwave.io.text import split_offset


def fingerprint(*inputs: object) -> str:
    """Return a key for some values. One that JSON cannot hold counts by its `str`."""
    return hashlib.sha256(json.dumps(inputs, sort_keys=True, default=str).encode()).hexdigest()[:16]


def file_identity(path: str | Path) -> tuple[str, int, int] | str:
    """Stand for a file's content, without reading it."""
    file, offset = split_offset(str(path))
    try:
        status = Path(file).stat()
    except OSError:
        return str(path)
    return (
        str(Path(file).resolve()) + ("" if offset is None else f":{offset}"),
        status.st_size,
        status.st_mtime_ns,
    )
