"""What several commands share: options, and the report of a batch.

Every command waits for this module's imports, so those that few need are in the functions.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

import linwave
from linwave.util.errors import InputError


def option(value: str | Iterable[str], help: str, **limits: Any) -> Any:
    """Declare an option. `value` stands for its value in the help: a word such as FILE, or the choices."""
    return typer.Option(metavar=value if isinstance(value, str) else "|".join(value), help=help, **limits)


def flag(name: str, help: str, **settings: Any) -> Any:
    return typer.Option(name, help=help, **settings)


def _refuse_pipes(wanted: bool) -> None:
    if wanted:
        from linwave.io.kaldi.pipes import NO_PIPES

        os.environ[NO_PIPES] = "1"


def _allow_commands(wanted: bool) -> None:
    if wanted:
        linwave.allow_commands()


def _note_jobs(jobs: int | None) -> int | None:
    from linwave.jobs.threads import default_jobs

    _jobs_asked[:] = [jobs or default_jobs()]
    return jobs


def runs_several_jobs() -> bool:
    """Tell whether the command that is running would take less memory with a lower --nj."""
    return any(jobs > 1 for jobs in _jobs_asked)


_jobs_asked: list[int] = []  # empty for a command that has no --nj

Text = Annotated[str, typer.Option()]
Conf = Annotated[list[Path] | None, typer.Option()]
Jobs = Annotated[
    int | None,
    typer.Option(
        "--nj", metavar="N", min=1, help="Parallel jobs. Default: the cores, up to 8.", callback=_note_jobs
    ),
]
AllowCommands = Annotated[
    bool,
    flag(
        "--allow-commands",
        "Run any command in a wav.scp, and not only known converters of audio.",
        callback=_allow_commands,
    ),
]
NoDiskCheck = Annotated[bool, flag("--no-disk-check", "Go on although the disk seems too small.")]
NoPipes = Annotated[
    bool, flag("--no-pipes", "Run no command at all, of a wav.scp or a specifier.", callback=_refuse_pipes)
]


@contextmanager
def failures_reported() -> Iterator[Callable[[InputError], None]]:
    """Print each failure of a batch as it comes, and exit with status 1 once the rest are done."""
    failed = False

    def report(error: InputError) -> None:
        nonlocal failed
        failed = True
        typer.echo(f"linwave: {error}", err=True)

    yield report
    if failed:
        raise typer.Exit(1)


def is_true(option: str, text: str) -> bool:
    """Read one of Kaldi's switches, which take a value: --compress=true."""
    if text.lower() not in ("true", "false"):
        raise typer.BadParameter(f'"{text}" is neither true nor false', param_hint=option)
    return text.lower() == "true"
