"""Ids as file names. An id may be any text, and its file must still lie in one directory."""

import hashlib
import re

MAX_STEM_BYTES = 200  # most disks allow 255 for the whole name

_UNSAFE = re.compile(r"[%/\\\x00-\x1f]|^\.")


def file_stem(id: str) -> str:
    """Escape, as in a URL, whatever would hide the file or lead to another directory."""
    stem = _UNSAFE.sub(lambda match: f"%{ord(match[0]):02X}", id)
    if len(whole := stem.encode()) <= MAX_STEM_BYTES:
        return stem
    return f"{whole[:MAX_STEM_BYTES].decode(errors='ignore')}-{hashlib.sha256(whole).hexdigest()[:12]}"
