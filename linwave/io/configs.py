"""Feature configurations: Kaldi's "--name=value" lines, and HTK's "NAME = VALUE" lines."""

import re
from dataclasses import dataclass
from pathlib import Path

from linwave.io.text import locate, read_lines
from linwave.util.errors import InputError

MAX_INCLUDES = 15  # in one file and all that it includes

_KALDI = re.compile(r"--(?P<name>\w[\w-]*)(\s*=\s*(?P<value>.*))?")
_HTK = re.compile(r"((?P<module>\w+)\s*:\s*)?(?P<name>\w+)\s*=\s*(?P<value>.+)")
_INCLUDE = re.compile(r"""#\s*include\s+["']([^"']+)["']""")
_CODING_MODULES = ("", "HPARM", "HWAVE", "HCOPY", "HSHELL", "HSIGP")


@dataclass(frozen=True)
class Config:
    """`settings` has Kaldi's names in lower case, with hyphens and no "--", or HTK's in upper case."""

    path: Path
    htk: bool
    settings: dict[str, str]


def read_config(path: str | Path) -> Config:
    """Read either kind. A later line overrides an earlier one."""
    settings: dict[str, str] = {}
    styles: set[bool] = set()
    _read_into(settings, styles, Path(path), [])
    return Config(Path(path), True in styles, settings)


def kaldi_name(spelling: str) -> str:
    return spelling.removeprefix("--").lower().replace("_", "-")


def _read_into(settings: dict[str, str], styles: set[bool], path: Path, included: list[str]) -> None:
    for number, line in read_lines(path):
        if include := _INCLUDE.match(line):
            included.append(include[1])
            if len(included) > MAX_INCLUDES:
                raise InputError.at(path, number, f"over {MAX_INCLUDES} files are included: is there a loop?")
            _read_into(settings, styles, Path(locate(include[1], path)), included)
        if not (line := line.partition("#")[0].strip()):
            continue
        if match := _KALDI.fullmatch(line):
            settings[kaldi_name(match["name"])] = (match["value"] or "").strip("\"'")
        elif match := _HTK.fullmatch(line):
            if (match["module"] or "").upper() in _CODING_MODULES:
                settings[match["name"].upper()] = match["value"].strip("\"'")
        else:
            raise InputError.at(path, number, "expected Kaldi's --name=value, or HTK's NAME = VALUE")
        styles.add(match.re is _HTK)
        if len(styles) > 1:
            raise InputError.at(path, number, "Kaldi's and HTK's ways of writing settings cannot be mixed")
