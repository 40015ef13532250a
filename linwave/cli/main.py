"""The `linwave` program."""

import gc
import logging
import os
import pkgutil
import signal
import sys
from importlib import import_module
from typing import Annotated

import typer

import linwave
from linwave import cli
from linwave.cli import classify_steps, step
from linwave.cli.options import NoPipes
from linwave.util.errors import InputError

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)
# A command is a module of this package with a function of the same name.
for name in sorted(
    {module.name for module in pkgutil.iter_modules(cli.__path__)}
    - {"classify_steps", "main", "options", "step"}
):
    module = import_module(f"linwave.cli.{name}")
    app.command(context_settings=getattr(module, "CONTEXT_SETTINGS", None))(getattr(module, name))
step.app.add_typer(classify_steps.app, name="classify")
app.add_typer(step.app, name="step")


@app.callback(invoke_without_command=True)
def options(
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
    verbose: Annotated[bool, typer.Option("--verbose", help="Report each training iteration.")] = False,
    no_pipes: NoPipes = False,
) -> None:
    """Speech recognition in a linear transform of the waveform."""
    logging.getLogger("linwave").setLevel(logging.DEBUG if verbose else logging.INFO)
    if version:
        print(f"linwave {linwave.__version__}")
        raise typer.Exit


class _Messages(logging.Handler):
    """Writes to whatever standard error is just now, since a progress bar replaces it for a while."""

    def __init__(self) -> None:
        super().__init__()
        self._warnings: set[str] = set()  # a file that is read twice warns once

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.levelno < logging.WARNING:
            print(message, file=sys.stderr)
        elif message not in self._warnings:
            self._warnings.add(message)
            print(f"warning: {message}", file=sys.stderr)


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our jobs are the threads
    gc.set_threshold(100_000)  # or collecting during the imports takes a fifth of a short command
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # so that drafts are removed
    logging.getLogger("linwave").addHandler(_Messages())
    try:
        app(prog_name="linwave")
    except InputError as error:
        sys.exit(f"linwave: {error}")
    except MemoryError:
        sys.exit("linwave: out of memory: use fewer jobs (--nj), or shorter utterances")
    except OSError as error:
        sys.exit(f"linwave: {f'{error.filename}: ' if error.filename else ''}{error.strerror or error}")
    finally:
        gc.freeze()  # which spares the collections at exit
