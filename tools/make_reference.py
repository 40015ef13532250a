"""Write docs/reference.md from the commands' help and the public names' docstrings.

Usage: python tools/make_reference.py
"""

import inspect
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from itertools import groupby
from pathlib import Path

from typer.main import get_command

import linwave
from linwave.cli.main import app
from linwave.frontends import base, grid

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
WIDTH = 110
HEADER = """\
# Reference

<!-- tools/make_reference.py writes this page. Edit the docstrings, and run it again. -->

[Commands](#commands), [Python](#python), and [what a front end builds on](#for-front-ends)."""


def commands() -> Iterator[str]:
    public = [(name, command) for name, command in get_command(app).commands.items() if name != "step"]
    for title, group in groupby(public, lambda item: item[1].rich_help_panel):
        yield f"### {title}"
        for name, command in group:
            settings = {"terminal_width": WIDTH, "help_option_names": []}
            text = command.get_help(command.context_class(command, info_name=f"linwave {name}", **settings))
            yield f"#### linwave {name}\n\n```text\n{text}\n```"


def signature(name: str, function: object) -> str:
    """Leave out the annotations, which are long, and are spelt differently by each version of Python."""
    parameters = inspect.signature(function).parameters.values()
    plain = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return f"{name}{inspect.Signature(plain)}"


def entry(name: str, thing: object) -> Iterator[str]:
    yield f"### {name}"
    if inspect.isfunction(thing) or thing is linwave.PhoneClassifier:
        yield f"`{signature(name, thing)}`"
    yield docstring(thing)
    if not inspect.isclass(thing) or thing is linwave.Model:  # a model's attributes are internal
        return
    members = {n: m for n, m in vars(thing).items() if n == "__call__" or not n.startswith("_")}
    attributes = [field.name for field in fields(thing)] if is_dataclass(thing) else []
    if attributes := attributes + [n for n, member in members.items() if isinstance(member, property)]:
        yield f"Attributes: {', '.join(f'`{attribute}`' for attribute in attributes)}."
    for method, function in members.items():
        if inspect.isfunction(function) and function.__doc__:
            yield f"`{signature(f'{name}.{method}', function)}`\n\n{docstring(function)}"


def docstring(thing: object) -> str:
    """A docstring is plain text, so it goes in a block, where Markdown changes nothing."""
    return f"```text\n{inspect.cleandoc(thing.__doc__)}\n```" if thing.__doc__ else ""


def reference() -> str:
    parts = [HEADER, "## Commands", *commands(), "## Python"]
    for name in sorted(linwave.__all__, key=str.lower):
        parts += entry(name, getattr(linwave, name))
    parts += ["## For front ends", "These are in `linwave.frontends.base` and `linwave.frontends.grid`."]
    parts += [*entry("FrontEnd", base.FrontEnd), *entry("FrontEndWithPrior", base.FrontEndWithPrior)]
    for name, function in vars(grid).items():
        if inspect.isfunction(function) and function.__module__ == grid.__name__:
            parts += entry(f"grid.{name}", function)
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
