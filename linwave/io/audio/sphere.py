"""The header of a NIST SPHERE file: "NIST_1A", the header's size, and "<name> -<type> <value>" lines."""

import re
from dataclasses import dataclass

from linwave.io.audio.containers import Part
from linwave.util import limits
from linwave.util.errors import InputError, truncated

MAGIC = b"NIST_1A"
# A program that writes to a pipe leaves the count out, or gives 0 or at least this.
_UNKNOWN_LENGTH = 999_999_999
_FIELD = re.compile(r"^(\w+) +-\w+ +(.*)", re.MULTILINE)


@dataclass(frozen=True)
class SphereHeader:
    """What a header states. `size` is its own, in bytes, and `length` counts one channel's samples."""

    size: int
    rate: int
    channels: int
    length: int | None
    shortened: bool


def read_sphere_header(file: Part, name: str) -> SphereHeader:
    """Read the header, and refuse a file that is shorter than it says."""
    stated = file.read_at(8, 8).strip()
    size = int(stated) if stated.isdigit() else 1024
    limits.check_limit(name, size, limits.HEADER_BYTES, "bytes of header", "copy it again from its source")
    if size > file.size:
        raise truncated(name, "it ends inside its header")
    fields = dict(_FIELD.findall(file.read_at(0, size).decode("latin-1").partition("end_head")[0]))

    def number(key: str, default: int) -> int:
        if not (match := re.fullmatch(r"([0-9]{1,18})(\.0*)?\s*", fields.get(key, str(default)))):
            raise truncated(name, f"the {key} in its header is not a whole number")
        return int(match[1])

    coding = f"{fields.get('sample_coding')} {fields.get('sample_byte_format')}"
    if other := re.search("wavpack|shortpack", coding):
        raise InputError(f"{name}: is SPHERE compressed with {other[0]}: expand it with NIST's w_decode")
    length, channels = number("sample_count", 0), number("channel_count", 1)
    known, shortened = 0 < length < _UNKNOWN_LENGTH, "shorten" in coding
    promised, present = length * channels * number("sample_n_bytes", 1), file.size - size
    if known and not shortened and present < promised:
        raise truncated(name, f"its header promises {promised} bytes of samples, and {present} are there")
    return SphereHeader(size, number("sample_rate", 0), channels, length if known else None, shortened)
