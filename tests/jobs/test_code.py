"""Which edits change the key of a result's code, and which do not. The tests write the modules themselves."""

import importlib
import os
import sys
from functools import cache

import pytest

import linwave
from linwave.jobs import code

# These join the package linwave, whose modules are followed one definition at a time.
OURS = {
    "ours/trial_steps.py": '''
import logging
from numpy import sin as wave
from linwave.trial_maths import Filter, scale
from linwave.util.errors import InputError

log = logging.getLogger(__name__)
TABLE = {"late": "linwave.trial_maths:late"}

def train(frames, floor=1):
    """Train."""
    if not frames:
        raise InputError("no frames")
    log.info("Training")
    total, count = 0, 0
    for frame in frames:
        total, count = total + scale(frame), count + 1
    print(total)
    return wave(total / count), [scale for scale in frames], floor

def decode(frames):
    return Filter()(frames), TABLE
''',
    "ours/trial_maths.py": """
GAIN = 2
TAPS = 3

def scale(frame):
    return GAIN * frame

def late():
    return 4

class Base:
    order = 5

class Filter(Base):
    def __call__(self, frames):
        kept = frames[:TAPS]
        return kept
""",
}
PLUGIN = {
    "mine/__init__.py": "",
    "mine/front.py": "from .base import Base\nclass Front(Base):\n  def f(self):\n    import my_tools\n",
    "mine/base.py": "from . import table\nfrom numpy import sin as wave\nclass Base:\n    f = wave\n",
    "mine/table.py": "GAIN = 1\n",
    "mine/other.py": "GAIN = 1\n",
    "my_tools.py": "from linwave.trial_maths import scale\nFLOOR = 1\n",
}
ROOTS = {
    "train": "linwave.trial_steps:train",
    "decode": "linwave.trial_steps:decode",
    "plugin": "mine.front:Front",
}


def keys():
    """Return the key of each root, as a new process would find it."""
    for function in (code._key, code._definition, code._source, code._path, code._is_local):
        function.cache_clear()
    return {name: code.definitions_key([root]) for name, root in ROOTS.items()}


def write(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    os.utime(path, (1e9, 1e9))  # as if before this process began


@pytest.fixture(autouse=True)
def modules(tmp_path, monkeypatch):
    for name, text in (OURS | PLUGIN).items():
        write(tmp_path / name, text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(linwave, "__path__", [*linwave.__path__, str(tmp_path / "ours")])
    yield
    for name in [name for name in sys.modules if name.partition(".")[0] == "mine"]:
        del sys.modules[name]


@pytest.mark.parametrize(
    ("file", "old", "new", "changed"),
    [
        ("ours/trial_steps.py", "count + 1", "count + 2", "train"),
        ("ours/trial_steps.py", "total / count", "count / total", "train"),
        ("ours/trial_steps.py", "print(total)", "print(count)", "train"),
        ("ours/trial_steps.py", "floor", "least", "train"),  # callers may name a parameter
        ("ours/trial_steps.py", "sin", "cos", "train"),
        ("ours/trial_steps.py", "total", "summed", ""),
        ("ours/trial_steps.py", '"""Train."""', '"""Train well."""  # or try to', ""),
        ("ours/trial_steps.py", "no frames", "there is no frame", ""),
        ("ours/trial_steps.py", "Training", "Starting", ""),
        ("ours/trial_steps.py", "count + 1", "(count\n+ 1)", ""),
        ("ours/trial_maths.py", "GAIN = 2", "GAIN = 3", "train plugin"),
        ("ours/trial_maths.py", "GAIN = 2", "GAIN = 2\nUNUSED = 1", ""),
        ("ours/trial_maths.py", "TAPS = 3", "TAPS = 4", "decode"),
        ("ours/trial_maths.py", "order", "degree", "decode"),
        ("ours/trial_maths.py", "return 4", "return 5", "decode"),  # it is named in a table
        ("ours/trial_maths.py", "kept", "first", ""),
        ("ours/trial_maths.py", "TAPS = 3", "TAPS = 3\nglobals().update(GAIN=1)", "train decode plugin"),
        ("mine/table.py", "1", "2", "plugin"),
        ("my_tools.py", "1", "2", "plugin"),
        ("mine/base.py", "sin", "cos", "plugin"),
        ("mine/table.py", "1", "(1)  # unity", ""),
        ("mine/other.py", "1", "2", ""),
    ],
)
def test_an_edit_reaches_just_the_results_that_it_can_change(tmp_path, file, old, new, changed):
    before, text = keys(), (tmp_path / file).read_text()
    assert old in text
    write(tmp_path / file, text.replace(old, new))
    assert [name for name, key in keys().items() if key != before[name]] == changed.split()


def test_a_library_is_not_followed_wherever_it_is_installed(tmp_path):
    write(tmp_path / "tools-1.0.dist-info/RECORD", "my_tools.py,sha256=x,1\n")
    before = keys()
    write(tmp_path / "my_tools.py", "FLOOR = 2\n")
    assert keys() == before


def test_a_class_stands_for_its_bases_too():
    front = importlib.import_module("mine.front").Front
    assert {"mine.front:Front", "mine.base:Base"} <= set(code.definitions(front))


def test_only_a_plugin_follows_all_the_front_ends_and_nothing_follows_the_jobs(tmp_path, monkeypatch):
    calls = "from linwave.frontends.registry import FRONT_ENDS\nfrom linwave.jobs import threads\n"
    write(tmp_path / "my_tools.py", calls)
    write(tmp_path / "ours/trial_steps.py", f"{calls}def train():\n    return FRONT_ENDS, threads\n")
    write(tmp_path / "edited.py", "print()")
    before, find = keys(), code._path.__wrapped__
    for module, changed in ("linwave.frontends.pncc", ["plugin"]), ("linwave.jobs.threads", []):
        with monkeypatch.context() as patch:
            places = {module: tmp_path / "edited.py"}
            patch.setattr(code, "_path", cache(lambda name, places=places: places.get(name) or find(name)))
            assert [name for name, key in keys().items() if key != before[name]] == changed
    keys()  # so that no later test finds the edits


def test_a_file_that_is_saved_during_a_run_is_not_taken_for_what_ran(tmp_path):
    before = keys()
    (tmp_path / "mine/table.py").touch()
    assert keys()["plugin"] != before["plugin"]


def test_the_modules_that_keys_leave_out_exist():
    assert all(importlib.util.find_spec(f"linwave.{name}") for name in code._NEUTRAL)
