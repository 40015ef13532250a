"""The commands in an scp file. Beside those in specifiers, no other text of a user's is ever run."""

import os
import re
import shlex
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from linwave.io.text import is_present, split_offset
from linwave.util.atomic import scratch_file
from linwave.util.errors import InputError

# In the environment, so that it reaches every step of a recipe, and every job on a cluster.
NO_PIPES = "LINWAVE_NO_PIPES"

_latest = threading.local()


def check_allowed(command: str) -> None:
    if os.environ.get(NO_PIPES, "").lower() not in ("", "0", "false", "no"):
        raise InputError(f'"{command}" is a command, which --no-pipes or {NO_PIPES} refuses: name a file')


def command_files(command: str) -> list[Path]:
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
def command_output(command: str, *, keep: bool = False) -> Iterator[IO[bytes]]:
    """Run a command, and open what it wrote.

    With `keep`, the thread holds on to it, so that the segments of one recording cost one run.
    """
    check_allowed(command)
    if not keep:
        with _run(command) as output:
            yield output
        return
    if getattr(_latest, "command", None) != command:
        stack = ExitStack()
        _latest.output = stack.enter_context(_run(command))
        _latest.stack, _latest.command = stack, command
    yield _latest.output


@contextmanager
def _run(command: str) -> Iterator[IO[bytes]]:
    # With pipefail, a failure early in a pipeline is not hidden by the last program's success.
    shell = ["bash", "-o", "pipefail", "-c", command]
    with scratch_file() as output, tempfile.TemporaryFile() as log:
        with subprocess.Popen(shell, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=log) as process:
            assert process.stdout is not None
            shutil.copyfileobj(process.stdout, output)
        # 141 is SIGPIPE: a later program had read all that it wanted, as `sox ... trim` does.
        if process.returncode not in (0, 141):
            log.seek(max(0, log.seek(0, os.SEEK_END) - 1000))
            last_line = "".join(log.read().decode(errors="replace").strip().splitlines()[-1:])
            cause = f'the command "{command}" failed with status {process.returncode}'
            raise InputError(f"{cause}: {last_line}" if last_line else cause)
        yield output
