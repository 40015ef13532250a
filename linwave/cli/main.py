"""The `linwave` program."""

import gc
import logging
import os
import signal
import sys
from typing import Annotated

import typer

import linwave
from linwave.cli import classify_steps, experiments, kaldi_htk, recognisers, step
from linwave.cli.help import Command, Group
from linwave.cli.options import NoPipes, flag
from linwave.util.caches import redirect_matplotlib
from linwave.util.errors import InputError

GROUPS = {
    "Train and use a recogniser": (recognisers, "train transcribe align enhance make_lm"),
    "Work with Kaldi or HTK": (
        kaldi_htk,
        "compute_feats copy_feats compute_cmvn_stats train_pdfs compute_loglikes export_mmf",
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


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our jobs are the threads
    os.environ.setdefault("NUMPY_MADVISE_HUGEPAGE", "0")  # the search touches a little of some large arrays
    redirect_matplotlib()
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
