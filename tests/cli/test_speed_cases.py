"""The speed benchmark leaves out no command, step, front end or public function."""

import inspect
import re

from typer.main import get_command

import linwave
from linwave.cli.main import app
from linwave.frontends.registry import FRONT_ENDS
from tools.benchmarks.speed.cases import FUNCTIONS, PARTS

CASES = [case for part in PARTS.values() for case in part.cases]
TIMED = {name for case in CASES for name in re.findall("`(.*?)`", case.title)}


def list_commands(group):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from (f"{name} {below}" for below in list_commands(command))
        else:
            yield name


def test_every_command_and_step_has_a_case():
    assert {name for name in TIMED if not name.startswith("linwave.")} == set(list_commands(get_command(app)))


def test_every_public_function_has_a_case_or_its_command_has():
    functions = {name for name in linwave.__all__ if inspect.isfunction(getattr(linwave, name))}
    missing = {
        name for name in functions if f"linwave.{name}" not in TIMED and FUNCTIONS.get(name) not in TIMED
    }
    assert not missing
    assert FUNCTIONS.keys() <= functions


def test_every_front_end_has_a_case():
    timed = {name for case in CASES for name in re.findall(r"compute-feats --type (\S+)", case.command)}
    assert timed == set(FRONT_ENDS) - {"pretrained"}  # which needs a download


def test_titles_differ_since_they_name_the_kept_results():
    assert len({case.title for case in CASES}) == len(CASES)
