"""Feature configurations: Kaldi's "--name=value" lines, and HTK's "NAME = VALUE" lines."""

import re
from dataclasses import dataclass
from pathlib import Path

from linwave.io.text import locate, read_lines
from linwave.util.errors import InputError

MAX_INCLUDES = 15  # in all

_KALDI = re.compile(r"--(?P<name>\w[\w-]*)(\s*=\s*(?P<value>.*))?")
_HTK = re.compile(r"((?P<module>\w+)\s*:\s*)?(?P<name>\w+)\s*=\s*(?P<value>.+)")
_INCLUDE = re.compile(r"""#\s*include\s+["']([^"']+)["']""")
_CODING_MODULES = ("", "HPARM", "HWAVE", "HCOPY", "HSHELL", "HSIGP")


@dataclass(frozen=True)
class Config:
    """What some configuration files say. `files` are all that were read, the included ones too.

    `settings` has Kaldi's names in lower case, with hyphens and no "--", or HTK's in upper case.
    """

    files: list[Path]
    htk: bool
    settings: dict[str, str]


def read_config(*paths: str | Path) -> Config:
    """Read files of either kind. A later line overrides an earlier one, and a later file too."""
    settings: dict[str, str] = {}
    styles: set[bool] = set()
    included: list[Path] = []
    for path in paths:
        _read_into(settings, styles, Path(path), included)
    return Config([*map(Path, paths), *included], True in styles, settings)


def kaldi_name(spelling: str) -> str:
    return spelling.removeprefix("--").lower().replace("_", "-")


def _read_into(settings: dict[str, str], styles: set[bool], path: Path, included: list[Path]) -> None:
    for number, line in read_lines(path):
        if include := _INCLUDE.match(line):
            included.append(Path(locate(include[1], path)))
            if len(included) > MAX_INCLUDES:
                raise InputError.at(path, number, f"over {MAX_INCLUDES} files are included: is there a loop?")
            _read_into(settings, styles, included[-1], included)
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
