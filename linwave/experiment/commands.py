"""The commands that trained and decoded in an experiment's directory, for its report."""

import os
from dataclasses import asdict, dataclass
from pathlib import Path

from linwave import __version__
from linwave.io.documents import read_document, write_document
from linwave.scoring.decodes import Command
from linwave.util.locks import hold_lock

FORMAT = 1
FILE = "commands.json"
VARIABLE = "LINWAVE_COMMAND"  # utils/options.sh sets it, in the script that the user called


@dataclass(frozen=True)
class _Record:
    commands: tuple[Command, ...] = ()


def list_commands(exp: Path) -> tuple[Command, ...]:
    """Return the commands so far, each once, and the present one last."""
    record = read_document(exp / FILE, FORMAT, _Record, "remove it") if (exp / FILE).exists() else _Record()
    if not (text := os.environ.get(VARIABLE)):
        return record.commands
    present = Command(os.fsencode(text).decode(errors="backslashreplace"), __version__)
    return *(command for command in record.commands if command != present), present


def record_command(exp: Path) -> None:
    with hold_lock(exp / f".{FILE}.lock"):
        write_document(exp / FILE, FORMAT, asdict(_Record(list_commands(exp))))
