"""Entries of a wav.scp for files that Kaldi cannot read itself: it takes only 16-bit WAV.

Such a file is listed as a command that converts it, and that command is read back as the file.
So Kaldi runs the converter, and linwave needs none.
"""

import os
import re
import shlex
from pathlib import Path

_HEADER_BYTES = 1024
_16_BIT_FORMAT = re.compile(rb"fmt .{4}(\x01\x00|\xfe\xff).{12}\x10\x00", re.DOTALL)

# A name as `shlex.quote` spells it, so that no shell would expand any of it.
_FILE = r"""(?P<file>(?!-)[\w@%+=:,./-]+|'(?!-)(?:[^']|'"'"')+(?<!\|)')"""
_CONVERSIONS = [
    re.compile(rf"(?:[\w./-]*/)?{command} *\|")
    for command in (
        rf"sox -t (?:sph|flac|wav) {_FILE} -t wav -e signed -b 16 -",
        rf"sph2pipe (?:-p )?-f wav (?:-p )?{_FILE}",
        rf"flac (?:-c -d -s|-cds) {_FILE}",
    )
]


def format_entry(source: str) -> str:
    """Return the entry for a WAV, SPHERE or FLAC file. Any other `source` is its own entry."""
    if not (os.access(source, os.R_OK) and Path(source).is_file()):
        return source
    with Path(source).open("rb") as file:
        header = file.read(_HEADER_BYTES)
    name = shlex.quote(f"./{source}" if source.startswith("-") else source)
    if header.startswith(b"NIST_1A") and re.search(b"shorten|alaw", header):  # which sox cannot read
        return f"sph2pipe -f wav -p {name} |"
    kind = {b"NIST": "sph", b"fLaC": "flac", b"RIFF": "wav"}.get(header[:4])
    if kind is None or (kind == "wav" and _16_BIT_FORMAT.search(header)):
        return source
    return f"sox -t {kind} {name} -t wav -e signed -b 16 - |"


def parse_entry(entry: str) -> str:
    """Return the file that a plain conversion to WAV names. Any other `entry` stays as it is."""
    for conversion in _CONVERSIONS if entry.endswith("|") else ():
        if match := conversion.fullmatch(entry):
            name = match["file"]
            return name[1:-1].replace("'\"'\"'", "'") if name.startswith("'") else name
    return entry
