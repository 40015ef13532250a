"""The command that describes a model."""

import json
import textwrap
from enum import StrEnum
from typing import Annotated

from linwave.cli.options import option
from linwave.cli.recognisers import ModelDir

InfoFormat = StrEnum("InfoFormat", "text json")
WIDTH = 110


def info(
    model_dir: ModelDir,
    format: Annotated[InfoFormat, option(InfoFormat, "JSON adds whole training curves.")] = InfoFormat.text,
) -> None:
    """Describe a model: its input, words, sizes and settings.

    linwave info english
    """
    from linwave.model.summary import format_summary, summarise_model

    summary = summarise_model(model_dir)
    if format == InfoFormat.json:
        print(json.dumps(summary, indent=2, ensure_ascii=False))
        return
    for heading, text in format_summary(summary):
        lines = textwrap.wrap(text, WIDTH - 18, break_long_words=False, break_on_hyphens=False)
        print(f"{heading:<17}", textwrap.indent("\n".join(lines), " " * 18).lstrip())
