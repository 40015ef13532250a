"""Which edits change the key of a result's code, and which do not."""

import importlib
import os
import sys
from pathlib import Path

import pytest

from linwave.experiment.decoding import decode_set
from linwave.frontends.mfcc import Mfcc
from linwave.frontends.pncc import Pncc
from linwave.jobs import code
from linwave.training import steps
from linwave.training.stream_cache import StreamCache

find = code._path
ROOTS = {
    "mfcc": [Mfcc],
    "pncc": [Pncc],
    "monophones": [StreamCache.run, steps.baum_welch],
    "triphones": [StreamCache.run, steps.triphones],
    "decode": [decode_set],
}


def forget():
    for function in (code._key, code._definition, code._source, code._is_local):
        function.cache_clear()


@pytest.fixture(autouse=True)
def fresh():
    yield
    forget()


def write(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    os.utime(path, (1e9, 1e9))  # as if before this process began


@pytest.fixture(scope="module")
def keys():
    return {name: code.code_key(*roots) for name, roots in ROOTS.items()}


@pytest.mark.parametrize(
    ("module", "old", "new", "changed"),
    [
        ("frontends.mfcc", "num_ceps: int = 13", "num_ceps: int = 12", "mfcc"),
        ("frontends.mfcc", "\nclass ", "\n# A comment.\nclass ", ""),
        ("frontends.mfcc", '"""', '"""Another docstring. ', ""),
        ("frontends.registry", "FRONT_ENDS = {", 'FRONT_ENDS = {"new": "new:New",', ""),
        ("frontends.dsp.short_time", "np.hamming", "np.hanning", "pncc"),
        ("training.gmm.triphones", "LDA_DIMS = 40", "LDA_DIMS = 30", "triphones"),
        ("training.gmm.triphones", "LDA_DIMS = 40", "LDA_DIMS = 40\nUNUSED = 1", ""),
        ("training.gmm.monophones", "Left out of training", "Not trained on", ""),
        ("emissions.kernels", "+= ", "-= ", "monophones triphones decode"),
        ("frontends.pncc", "\n@dataclass", "\nfor n in [0]:\n    np.seterr()\n@dataclass", "pncc"),
        ("recognition.passes", "COMPENSATED_STEPS = 2", "COMPENSATED_STEPS = 3", "decode"),
        ("decoder.defaults", "BEAM = 16.0", "BEAM = 12.0", "triphones decode"),  # MMI decodes too
        ("io.audio.files", "\nclass Audio:", "\nclass Audio:\n    gain = 2", "monophones triphones decode"),
        ("cluster.progress", "import threading", "import threading\nthreading.stack_size()", ""),
    ],
)
def test_an_edit_reaches_just_the_results_that_it_can_change(
    keys, tmp_path, monkeypatch, module, old, new, changed
):
    module = f"linwave.{module}"
    text = find(module).read_text()
    assert old in text
    write(tmp_path / "edited.py", text.replace(old, new, -1 if old == "+= " else 1))
    monkeypatch.setattr(code, "_path", lambda name: tmp_path / "edited.py" if name == module else find(name))
    forget()
    assert [name for name, roots in ROOTS.items() if code.code_key(*roots) != keys[name]] == changed.split()


PACKAGE = {
    "mine/__init__.py": "",
    "mine/front.py": "from .base import Base\nclass Front(Base):\n  def f(self):\n    import my_tools\n",
    "mine/base.py": "from . import table\nfrom numpy import sin as wave\nclass Base:\n    f = wave\n",
    "mine/table.py": "GAIN = 1\n",
    "mine/other.py": "GAIN = 1\n",
    "my_tools.py": "FLOOR = 1\n",
}


@pytest.fixture
def plugin(tmp_path, monkeypatch):
    for name, text in PACKAGE.items():
        write(tmp_path / name, text)
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("mine.front").Front
    find.cache_clear()
    for name in [name for name in sys.modules if name.partition(".")[0] == "mine"]:
        del sys.modules[name]


@pytest.mark.parametrize(
    ("file", "old", "new", "changes"),
    [
        ("mine/table.py", "1", "2", True),
        ("my_tools.py", "1", "2", True),
        ("mine/base.py", "sin", "cos", True),
        ("mine/table.py", "1", "(1)  # unity", False),
        ("mine/other.py", "1", "2", False),
    ],
)
def test_a_plugins_key_covers_the_users_modules_that_it_imports(plugin, tmp_path, file, old, new, changes):
    before = code.code_key(plugin)
    write(tmp_path / file, PACKAGE[file].replace(old, new))
    forget()
    assert (code.code_key(plugin) != before) == changes


def test_a_plugin_that_calls_a_built_in_front_end_follows_it(plugin, tmp_path, monkeypatch):
    write(tmp_path / "my_tools.py", "from linwave import features")
    before, module = code.code_key(plugin), "linwave.frontends.pncc"
    write(tmp_path / "edited.py", find(module).read_text() + "\nPncc.linear = True")
    monkeypatch.setattr(code, "_path", lambda name: tmp_path / "edited.py" if name == module else find(name))
    forget()
    assert code.code_key(plugin) != before


def test_a_file_that_is_saved_during_a_run_is_not_taken_for_what_ran(plugin, tmp_path):
    before = code.code_key(plugin)
    Path(tmp_path, "mine/table.py").touch()
    forget()
    assert code.code_key(plugin) != before
