"""Run a pipeline of known converters with no shell, or say why a command is not one."""

import os
import re
import shlex
import shutil
import subprocess
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from linwave.io.converters import KALDI_PROGRAMS, is_known, is_safe_form
from linwave.io.text import unreadable
from linwave.util.errors import InputError

# An operator that we carry out ourselves, or a word in which a shell would expand nothing.
_TOKEN = re.compile(
    r"""[ \t]*(?:(?P<operator>\|(?![|&])|<(?![<(&>])|2>[ \t]*/dev/null(?![^\s|]))"""
    r"""|(?P<word>(?![#~])(?:[^\s\0|&;<>()$`\\"'*?[{]|'[^'\0]*'|"[^"$`\\\0]*"|\\[^\n\0])++))"""
)
_IN_KALDI = re.compile(r".*/(?:tools/sph2pipe[^/]*|src/featbin)")
_DEVICE = re.compile("/dev/(?!null$|shm/)|/proc/")  # reading one may never end
_MAX_PATH = 4096
_SIGPIPE = -13, 141  # a later program had read all that it wanted, as `sox ... trim` does


class NotAConverter(Exception):
    """Says what a command needs, beyond known converters."""


@dataclass(frozen=True)
class Stage:
    """A program with its arguments, and the file after any "<"."""

    words: list[str]
    stdin: str | None = None


def parse_pipeline(command: str, sender: Path | None = None) -> list[Stage]:
    """Return the stages of a command, or raise NotAConverter. No program is taken from below `sender`."""
    return [Stage(_vet(stage.words, sender), stage.stdin) for stage in _split(command)]


def run_pipeline(stages: Sequence[Stage], output: IO[bytes], log: IO[bytes]) -> int:
    """Copy what the last stage writes to `output`. Return the status of the last one that fails, or 0."""
    processes: list[subprocess.Popen[bytes]] = []
    with ExitStack() as stack:
        for stage in stages:
            before = processes[-1].stdout if processes else None
            stdin = stack.enter_context(_open(stage.stdin)) if stage.stdin else before or subprocess.DEVNULL
            if not Path(stage.words[0]).is_absolute():
                raise InputError(f"{stage.words[0]}: no such program: install it, or add its folder to PATH")
            process = subprocess.Popen(stage.words, stdin=stdin, stdout=subprocess.PIPE, stderr=log)
            processes.append(stack.enter_context(process))
            if before:
                before.close()
        assert processes[-1].stdout is not None
        shutil.copyfileobj(processes[-1].stdout, output)
    statuses = [process.returncode for process in processes]
    return next((status for status in reversed(statuses) if status not in (0, *_SIGPIPE)), 0)


def _split(command: str) -> list[Stage]:
    parts: list[list[str]] = [[]]
    inputs: dict[int, str] = {}
    place, redirected, command = 0, False, command.strip()
    while place < len(command):
        if not (token := _TOKEN.match(command, place)) or (redirected and not token["word"]):
            raise NotAConverter(f'it needs a shell, for "{command[place:].strip()[:20]}"')
        if token["word"] and redirected:
            inputs[len(parts)] = shlex.split(token["word"])[0]
        elif token["word"]:
            parts[-1] += shlex.split(token["word"])
        elif token["operator"] == "|":
            parts.append([])
        place, redirected = token.end(), token["operator"] == "<"
    if redirected or not all(parts):
        raise NotAConverter("a part of it is missing")
    stages = [Stage(words, inputs.get(number)) for number, words in enumerate(parts, 1)]
    for name in (name for stage in stages for name in (*stage.words[1:], stage.stdin or "")):
        if name not in ("/dev/stdin", "/dev/stdout") and _DEVICE.match(os.path.realpath(name[:_MAX_PATH])):
            raise NotAConverter(f"{name} is a device")
    return stages


def _vet(words: list[str], sender: Path | None) -> list[str]:
    name, arguments = Path(words[0]).name, words[1:]
    if not is_known(name):
        raise NotAConverter(f"{words[0]} is not a known converter of audio")
    plain = arguments
    if name in KALDI_PROGRAMS:
        plain = [_vet_inner_commands(argument, sender, hidden=True) for argument in arguments]
        arguments = [_vet_inner_commands(argument, sender, hidden=False) for argument in arguments]
    if not is_safe_form(name, plain):
        raise NotAConverter(f"{name} has arguments that may do more than write audio to standard output")
    if name == "ffmpeg":  # a file may be a playlist, whatever its name
        local = ["-protocol_whitelist", "file,pipe,fd", "-i"]
        arguments = [word for argument in arguments for word in (local if argument == "-i" else [argument])]
    return [_find_program(words[0], sender), *arguments]


def _vet_inner_commands(argument: str, sender: Path | None, *, hidden: bool) -> str:
    """Vet the commands that Kaldi would run from an argument, and quote them, or mask them if `hidden`."""
    option = "".join(argument.partition("=")[:2]) if argument.startswith("--") else ""
    value = argument.removeprefix(option)
    names = value.split(",") if option == "--additive-signals=" else [value]
    for number, name in enumerate(names):
        if name.rstrip().endswith("|"):
            stages = parse_pipeline(name.rstrip()[:-1], sender)
            if any(stage.stdin for stage in stages):
                raise NotAConverter('it needs a shell, for "<"')
            names[number] = "file" if hidden else "".join(f"{shlex.join(s.words)} |" for s in stages)
    return option + ",".join(names)


def _find_program(word: str, sender: Path | None) -> str:
    """Return a path in a folder of PATH or in a checkout of Kaldi, or else the name of what is missing.

    A path that leads nowhere is that of another machine, and stands for the program of its name on this one.
    """
    name, folders = Path(word).name, [folder for folder in os.get_exec_path() if Path(folder).is_absolute()]
    if word == name or not shutil.which(word):
        return shutil.which(name, path=os.pathsep.join(folders)) or name
    folder = Path(word).parent.resolve()
    if folder not in [Path(each).resolve() for each in folders] and not _is_in_kaldi(Path(word), sender):
        raise NotAConverter(f"{word} is neither in a folder of PATH nor in KALDI_ROOT")
    return str(folder / name)


def _is_in_kaldi(program: Path, sender: Path | None) -> bool:
    """Tell whether a program is in KALDI_ROOT, or in a tree like Kaldi's that came apart from the scp."""
    folder = program.parent.resolve()
    root = os.environ.get("KALDI_ROOT")
    if root and any(folder.is_relative_to(Path(root, part).resolve()) for part in ("tools", "src")):
        return True
    if not (program.is_absolute() and _IN_KALDI.fullmatch(str(folder))):
        return False
    if {"proc", "dev"} & set(program.parts):  # through which a relative path can pass for an absolute one
        return False
    if sender is None:
        return True
    checkout, sender = folder.parents[1], sender.resolve()
    overlap = checkout.is_relative_to(sender) or sender.is_relative_to(checkout)
    return not overlap or sender.is_relative_to(checkout / "egs")


def _open(path: str) -> IO[bytes]:
    try:
        return Path(path).open("rb")
    except OSError as error:
        raise unreadable(path, error) from None
