"""The `linwave` program."""

import gc
import logging
import math
import os
import sys
from typing import Annotated

import typer

import linwave
from linwave.cli import classify_steps, experiments, kaldi_htk, recognisers, step
from linwave.cli.help import Command, Group
from linwave.cli.options import AllowCommands, NoPipes, flag, runs_several_jobs
from linwave.util.caches import redirect_matplotlib
from linwave.util.errors import InputError
from linwave.util.memory_limit import is_out_of_memory, memory_limit, prepare_for_limit
from linwave.util.stopping import stop_on_signals, stop_when_starved

GROUPS = {
    "Train and use a recogniser": (recognisers, "train transcribe align enhance make_lm info"),
    "Work with Kaldi or HTK": (
        kaldi_htk,
        "compute_feats train_prior copy_feats compute_cmvn_stats train_pdfs compute_loglikes export_mmf",
    ),
    "Data and experiments": (experiments, "validate_data score recipe explore"),
}

app = typer.Typer(
    cls=Group,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for title, (module, names) in GROUPS.items():
    for name in names.split():
        settings = {"ignore_unknown_options": name == "compute_feats"}  # they go to the front end
        app.command(cls=Command, context_settings=settings, rich_help_panel=title)(getattr(module, name))
for command in (*step.app.registered_commands, *classify_steps.app.registered_commands):
    command.cls = Command
step.app.add_typer(classify_steps.app, cls=Group, name="classify")
app.add_typer(step.app, cls=Group, name="step", rich_help_panel="Called by the recipes")


@app.callback(invoke_without_command=True)
def options(
    version: Annotated[bool, flag("--version", "Print the version.")] = False,
    verbose: Annotated[bool, flag("--verbose", "Report each training iteration.")] = False,
    allow_commands: AllowCommands = False,
    no_pipes: NoPipes = False,
) -> None:
    """Speech recognition in noise, from models that are trained on clean speech.

    linwave train --help
    """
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


def _out_of_memory() -> str:
    remedies = ["use fewer jobs (--nj)"] if runs_several_jobs() else []
    if (limit := memory_limit()) < math.inf:
        remedies.append(f"raise the limit of {limit / 1e6:,.0f} MB that ulimit sets")
    return f"linwave: out of memory: {', or '.join([*remedies, 'give a smaller input'])}"


def _describe(error: Exception) -> str | None:
    """Return the one line that the user sees, or None for a fault of ours."""
    if isinstance(error, InputError):
        return f"linwave: {error}"
    if is_out_of_memory(error):
        return _out_of_memory()
    if isinstance(error, OSError):
        return f"linwave: {f'{error.filename}: ' if error.filename else ''}{error.strerror or error}"
    return None


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our jobs are the threads
    os.environ.setdefault("NUMPY_MADVISE_HUGEPAGE", "0")  # the search touches a little of some large arrays
    redirect_matplotlib()
    gc.set_threshold(100_000)  # or collecting during the imports takes a fifth of a short command
    logging.getLogger("linwave").addHandler(_Messages())
    try:
        prepare_for_limit()
        stop_on_signals()
        stop_when_starved(_out_of_memory)
        app(prog_name="linwave")
    except Exception as error:
        if message := _describe(error):
            sys.exit(message)
        raise
    finally:
        gc.freeze()  # which spares the collections at exit
