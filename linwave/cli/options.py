"""What several commands share: options, and the report of a batch."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from linwave.io.kaldi.pipes import NO_PIPES
from linwave.util.errors import InputError


def _refuse_pipes(wanted: bool) -> None:
    if wanted:
        os.environ[NO_PIPES] = "1"


Jobs = Annotated[
    int | None, typer.Option("--nj", min=1, help="Jobs side by side. Default: the cores, up to 8.")
]
NoPipes = Annotated[
    bool, typer.Option("--no-pipes", callback=_refuse_pipes, help="Refuse to run the commands in a wav.scp.")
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
