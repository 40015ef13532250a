"""The commands that trained and decoded in an experiment's directory, for its report."""

import os
from dataclasses import asdict, dataclass
from pathlib import Path

from linwave import __version__
from linwave.io.documents import read_document, write_document
from linwave.scoring.decodes import CommandLine
from linwave.util.locks import hold_lock

FORMAT = 1
FILE = "commands.json"
VARIABLE = "LINWAVE_COMMAND"  # utils/options.sh sets it, in the script that the user called


@dataclass(frozen=True)
class _History:
    commands: tuple[CommandLine, ...] = ()


def list_commands(exp: Path) -> tuple[CommandLine, ...]:
    """Return the commands so far, each once, and the present one last."""
    record = read_document(exp / FILE, FORMAT, _History, "remove it") if (exp / FILE).exists() else _History()
    if not (text := os.environ.get(VARIABLE)):
        return record.commands
    present = CommandLine(os.fsencode(text).decode(errors="backslashreplace"), __version__)
    return *(command for command in record.commands if command != present), present


def record_command(exp: Path) -> None:
    with hold_lock(exp / f".{FILE}.lock"):
        write_document(exp / FILE, FORMAT, asdict(_History(list_commands(exp))))
