"""Spelling ids and words, which may be any text, for places where some characters have a meaning."""

import hashlib
import os
import re
from pathlib import Path

from linwave.io.text import encode_exactly, normalise_text

MAX_STEM_BYTES = 200  # most disks allow 255 for the whole name

_UNSAFE = re.compile(r"[%/\\\x00-\x1f]|^\.")


def make_id(name: str | Path) -> str:
    """Spell the name of a file or a tier as an id, which has no white space."""
    return "_".join(normalise_text(os.fsencode(name).decode(errors="backslashreplace")).split()) or "_"


def file_stem(id: str) -> str:
    """Escape, as in a URL, whatever would hide the file or lead to another directory."""
    return url_escape(id, _UNSAFE)


def url_escape(name: str, unsafe: str | re.Pattern[str]) -> str:
    """Write the ASCII characters that `unsafe` matches as in a URL, and cut a long name."""
    pattern = re.compile(unsafe)
    pattern = re.compile(f"{pattern.pattern}|%(?=[0-9A-F]{{2}})", pattern.flags)
    stem = pattern.sub(lambda match: "".join(f"%{ord(character):02X}" for character in match[0]), name)
    if len(whole := encode_exactly(stem)) <= MAX_STEM_BYTES:
        return stem
    return f"{whole[:MAX_STEM_BYTES].decode(errors='ignore')}-{hashlib.sha256(whole).hexdigest()[:12]}"
