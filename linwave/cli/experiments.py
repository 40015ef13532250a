"""The commands that check data, set up an experiment, and measure it."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, echo

import linwave
from linwave.cli.options import Jobs, NoPipes, flag, option

Unit = StrEnum("Unit", "word char")


def validate_data(
    data_dir: Annotated[Path, Argument(help="A Kaldi data directory, or a folder of recordings.")],
    features: Annotated[bool, flag("--features", "Read feats.scp, and not the audio.")] = False,
    no_pipes: NoPipes = False,
) -> None:
    """Check a data directory's files, and read all its audio.

    linwave validate-data data/train
    """
    print(linwave.validate_data_dir(data_dir, features=features))


def score(
    ref: Annotated[Path, Argument(help="The references: ids and words, trn, STM, MLF, a table or a folder.")],
    hyp: Annotated[Path, Argument(help="The hypotheses, in any of those forms, or CTM.")],
    fold: Annotated[Path | None, option("FILE", "A map that merges tokens, such as 61-48-39.")] = None,
    ignore_case: Annotated[bool, flag("--ignore-case", "Take A and a as equal.")] = False,
    normalise: Annotated[bool, flag("--normalise", "Leave out case, punctuation, tags and silence.")] = False,
    unit: Annotated[Unit, option(Unit, "Count words, or characters other than spaces.")] = Unit.word,
    ids: Annotated[bool, flag("--ids", "Each line starts with an id, whatever it looks like.")] = False,
    no_ids: Annotated[bool, flag("--no-ids", "The lines have no ids, and are paired in order.")] = False,
) -> None:
    """Count errors as sclite does; print them as Kaldi does.

    linwave score data/test/text hyp.txt
    """
    if ids and no_ids:
        raise BadParameter("give only one of the two", param_hint="--ids and --no-ids")
    counts = linwave.score_files(
        ref,
        hyp,
        fold=fold,
        ignore_case=ignore_case,
        normalise=normalise,
        unit=unit,
        ids=ids if ids or no_ids else None,
    )
    print(counts.summary(unit))


def recipe(
    name: Annotated[str, Argument(help="The recipe, such as timit, an4, arctic or prompts.")],
    directory: Annotated[Path, Argument(help="A new or empty directory.")],
) -> None:
    """Copy a recipe and its steps, to change as your own.

    linwave recipe timit my-timit
    """
    echo(f"Wrote the recipe. See {linwave.copy_recipe(name, directory)} --help", err=True)


def explore(
    data_dir: Annotated[Path, Argument(help="A Kaldi data directory with timed phones in phones.ctm.")],
    out_dir: Annotated[Path, Argument(help="Where the table and the three plots go.")],
    phones: Annotated[str, option("LIST", "Such as b,f,m; b:0 looks at b's start. Default: all.")] = "",
    examples: Annotated[int, option("N", "The most segments of each phone, up to 5000.", max=5000)] = 1000,
    note: Annotated[str, option("TEXT", "A caption for the plots.")] = "",
    jobs: Jobs = None,
    no_pipes: NoPipes = False,
) -> None:
    """Estimate and plot each phone's intrinsic dimension.

    linwave explore data/train manifolds --phones b,f,m
    """
    linwave.explore(data_dir, out_dir, phones=phones, examples=examples, note=note, jobs=jobs)
    echo((out_dir / "dimensions.tsv").read_text("utf-8"), nl=False)
    echo(f"Wrote dimensions.png, spectra.png and hyperspheres.png in {out_dir}", err=True)
