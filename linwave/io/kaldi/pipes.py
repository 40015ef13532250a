"""The commands in an scp file. Known converters of audio run, and any others only if the user allows it."""

import os
import re
import shlex
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from linwave.io.pipelines import NotAConverter, Stage, parse_pipeline, run_pipeline
from linwave.io.text import is_present, split_offset
from linwave.util.atomic import scratch_file
from linwave.util.errors import InputError

# In the environment, so that they reach every step of a recipe, and every job on a cluster.
ALLOW_COMMANDS, NO_PIPES = "LINWAVE_ALLOW_COMMANDS", "LINWAVE_NO_PIPES"


def allow_commands(allowed: bool = True) -> None:
    """Let this process and its jobs run any command in an scp file, as --allow-commands does."""
    os.environ[ALLOW_COMMANDS] = str(int(allowed))


def check_allowed(command: str) -> None:
    """Check a command that the user has typed, in a specifier."""
    if _is_set(NO_PIPES):
        raise InputError(f'"{command}" is a command, which --no-pipes or {NO_PIPES} refuses: name a file')


def check_listed(command: str, scp: str | Path) -> None:
    """Check a command in an scp file, which anybody may have written."""
    _make_stages(command, Path(scp).parent)


def is_converter(command: str) -> bool:
    """Tell whether a command runs by default, in which case it reads only its `find_command_files`."""
    try:
        return bool(parse_pipeline(command))
    except NotAConverter:
        return False


def find_command_files(command: str) -> list[Path]:
    """Return the files that a command names: its input, and any script or program that is given by a path.

    Nothing is run, so this cannot know the files that a script opens by itself.
    """
    words = re.split(r"""[\s|<>;&()=,"']+""", command)
    with suppress(ValueError):
        quoted = shlex.split(command)
        words += quoted + [word.partition("=")[2] for word in quoted]
    names = (split_offset(os.path.expandvars(os.path.expanduser(word)))[0] for word in words)  # noqa: PTH111
    names = (re.sub("^(ark|scp):", "", name) for name in names)
    return [Path(name) for name in dict.fromkeys(names) if is_present(name) and Path(name).is_file()]


@contextmanager
def run_command(command: str) -> Iterator[IO[bytes]]:
    """Run a command of an scp file, and open what it wrote."""
    stages = _make_stages(command)
    with scratch_file() as output, tempfile.TemporaryFile() as log:
        if status := run_pipeline(stages, output, log):
            log.seek(max(0, log.seek(0, os.SEEK_END) - 1000))
            last_line = "".join(log.read().decode(errors="replace").strip().splitlines()[-1:])
            cause = f'the command "{command}" failed with status {status}'
            raise InputError(f"{cause}: {last_line}" if last_line else cause)
        yield output


def _make_stages(command: str, sender: Path | None = None) -> list[Stage]:
    check_allowed(command)
    if _is_set(ALLOW_COMMANDS):
        # With pipefail, a failure early in a pipeline is not hidden by the last program's success.
        return [Stage([shutil.which("bash") or "bash", "-o", "pipefail", "-c", command])]
    try:
        return parse_pipeline(command, sender)
    except NotAConverter as cause:
        remedy = "If you trust it, give --allow-commands"
        raise InputError(f'the command "{command}" is not run: {cause}. {remedy}') from None


def _is_set(variable: str) -> bool:
    return os.environ.get(variable, "").lower() not in ("", "0", "false", "no")
