from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import linwave
from linwave.cli.options import Jobs, NoPipes
from linwave.systems import DEFAULT_SYSTEM
from linwave.util.errors import InputError


class Units(StrEnum):
    phone = "phone"
    subword = "subword"


def train(
    data_dir: Annotated[Path, typer.Argument(help="A Kaldi data directory of clean speech.")],
    model_dir: Annotated[Path, typer.Argument(help="Where the model goes.")],
    lexicon: Annotated[Path | None, typer.Option(help="A word and its phones on each line.")] = None,
    units: Annotated[Units | None, typer.Option(help="Default: phone with a lexicon, else subword.")] = None,
    system: Annotated[str, typer.Option(help="A built-in system, or a .toml file.")] = DEFAULT_SYSTEM,
    dev: Annotated[Path | None, typer.Option(help="Speech to tune on. Default: a tenth of the data.")] = None,
    lm: Annotated[Path | None, typer.Option(help="An ARPA model. Default: any word after any.")] = None,
    bigram: Annotated[bool, typer.Option("--bigram", help="Use a bigram of the transcripts.")] = False,
    jobs: Jobs = None,
    no_pipes: NoPipes = False,
) -> None:
    """Train a recogniser on recordings and their transcripts."""
    if units and (units == Units.phone) != bool(lexicon):
        raise InputError(f"--units {units} {'takes no' if lexicon else 'needs a'} --lexicon")
    linwave.train(
        data_dir, model_dir, lexicon=lexicon, system=system, dev=dev, lm=lm, bigram=bigram, jobs=jobs
    )
    typer.echo(f"Wrote {model_dir}", err=True)
