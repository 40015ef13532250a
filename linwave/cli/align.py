from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import linwave
from linwave.cli.options import Jobs, NoPipes, failures_reported
from linwave.util.errors import InputError


class Format(StrEnum):
    ctm = "ctm"
    textgrid = "textgrid"
    mlf = "mlf"


def align(
    model_dir: Annotated[Path, typer.Argument(help="A trained model.")],
    data_dir: Annotated[Path, typer.Argument(help="A Kaldi data directory, with transcripts.")],
    out_dir: Annotated[Path, typer.Argument(help="Where the files go.")],
    format: Annotated[
        Format, typer.Option(help="words.ctm and phones.ctm, <id>.TextGrid, or aligned.mlf.")
    ] = Format.ctm,
    lexicon: Annotated[Path | None, typer.Option(help="Pronunciations that the model lacks.")] = None,
    jobs: Jobs = None,
    no_pipes: NoPipes = False,
) -> None:
    """Find the times of each transcript's words and phones. The noise is estimated from the audio itself."""
    if format == Format.ctm and (out_dir / "phones.ctm").exists() and (out_dir / "wav.scp").exists():
        raise InputError(f"{out_dir / 'phones.ctm'}: labels a data directory: remove it, or write elsewhere")
    with failures_reported() as report:
        aligned = linwave.align(model_dir, data_dir, lexicon=lexicon, jobs=jobs, on_error=report)
        if count := linwave.write_aligned(aligned, out_dir, format):
            typer.echo(f"Aligned {count} utterance{'s' * (count > 1)}, into {out_dir}", err=True)
