"""The help pages, as a user sees them."""

import re
import shlex
import subprocess
import sys

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from linwave.cli.main import app
from tests.toy import linwave

PROGRAM = get_command(app)
PUBLIC = [name for name in PROGRAM.commands if name != "step"]


def paths(command, path=()):
    yield path, command
    for name, below in getattr(command, "commands", {}).items():
        yield from paths(below, (*path, name))


def page(*arguments):
    result = CliRunner().invoke(app, list(arguments), prog_name="linwave")
    assert result.exit_code == 0, result.output
    return result.output


@pytest.mark.parametrize(
    ("path", "command"), list(paths(PROGRAM)), ids=[" ".join(p) for p, _ in paths(PROGRAM)]
)
def test_a_page_is_whole_and_shows_no_python(path, command):
    text = page(*path, "-h")
    assert text == page(*path, "--help")
    assert not re.search(r"<\w|[{}]|list\[|\b(str|int|float|bool|Path|None|True|False|INTEGER)\b|x>=", text)
    flags = [flag for parameter in command.params for flag in parameter.opts if flag.startswith("-")]
    assert [flag for flag in flags if not re.search(rf"^  {flag}\b", text, re.MULTILINE)] == []
    for name, below in getattr(command, "commands", {}).items():
        assert f"{name} {below.help.splitlines()[0]}" in " ".join(text.split())


def test_commands_are_grouped_by_purpose():
    groups = dict(re.findall(r"^(\w.*):\n((?:  .*\n)+)", page("-h"), re.MULTILINE))
    assert [line.split()[0] for line in groups["Train and use a recogniser"].splitlines()][:2] == [
        "train",
        "transcribe",
    ]
    assert "export-mmf" in groups["Work with Kaldi or HTK"]
    assert "Commands" not in groups


@pytest.mark.parametrize("name", PUBLIC)
def test_a_command_explains_each_parameter_and_has_an_example_that_parses(name):
    command = PROGRAM.commands[name]
    assert [parameter.name for parameter in command.params if not parameter.help] == []
    examples = re.findall(
        rf"^  linwave {name} (.*)", page(name, "-h").partition("\nExample")[2], re.MULTILINE
    )
    assert examples
    for example in examples:
        command.make_context(name, shlex.split(example))  # raises on an unknown option or a missing argument


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("trian", "train"), ("ALIGN", "align"), ("compute_feats", "compute-feats"), ("step decod", "decode")],
)
def test_a_misspelt_command_gets_a_suggestion(typed, meant):
    result = linwave(*typed.split())
    assert result.returncode == 2
    assert result.stderr.endswith(f'did you mean "{meant}"?\n')


def test_a_command_like_no_other_gets_none():
    result = linwave("xyzzy")
    assert result.returncode == 2
    assert "xyzzy" in result.stderr and "mean" not in result.stderr


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "linwave", "-h"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.split()[-1] for line in imports.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numba", "scipy", "matplotlib", "sklearn", "torch"}
