"""Front ends and systems from other packages. toy/ is such a package, and docs/frontends.md shows it."""

import csv
import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from linwave import train, transcribe
from linwave.data.conditions import Condition
from linwave.frontends import outside, registry
from linwave.io.audio.files import Audio
from linwave.systems.files import load_system
from linwave.util import plugins
from linwave.util.errors import InputError
from tests.plugins.packages import TOY, register
from tests.toy import RATE, assert_refused, linwave, speak

ROOT = Path(__file__).parents[2]
HEADER = """\
from dataclasses import dataclass
import numpy as np
from linwave.frontends.base import FrontEnd
"""


@pytest.fixture
def site(tmp_path, monkeypatch):
    """A directory of installed packages, with the toy among them, for this process and its children."""
    site = tmp_path / "site"
    shutil.copytree(TOY / "linwave_toy", site / "linwave_toy")
    project = tomllib.loads((TOY / "pyproject.toml").read_text())["project"]
    register(site, project["name"], project["entry-points"])
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
    forget()
    yield site
    forget()


def forget():
    plugins.installed.cache_clear()
    outside.checked_class.cache_clear()
    for module in ("linwave_toy", "faulty"):
        sys.modules.pop(module, None)


def add_faulty(site, source):
    (site / "faulty.py").write_text(HEADER + source)
    register(site, "faulty", {plugins.FRONT_ENDS: {"bad": "faulty:Bad"}})


def computing(expression):
    return f"class Bad(FrontEnd):\n    def __call__(self, samples, rate):\n        return {expression}"


def test_front_end_of_another_package_reaches_a_recipes_table(site, toy_corpus, tmp_path):
    add_faulty(site, "raise RuntimeError('nobody asked for me')")
    work = tmp_path / "work"
    shutil.copytree(toy_corpus, work / "data")
    (work / "data/local").mkdir()
    shutil.copy(toy_corpus / "lexicon.txt", work / "data/local")
    options = "--stage", "1", "--systems", "slices", "--noises", "babble", "--snrs", "quiet,-10", "--nj", "1"
    path = f"{sysconfig.get_path('scripts')}{os.pathsep}{os.environ['PATH']}"
    run = subprocess.run(
        [ROOT / "egs/an4/run.sh", "--work", work, *options],
        capture_output=True,
        text=True,
        env={**os.environ, "PATH": path},
        check=False,
    )
    assert run.returncode == 0, run.stderr
    with (work / "results.tsv").open() as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["set"] == "test"]
    errors = {(row["system"], row["noise"]): float(row["error"]) for row in rows}
    assert errors["slices", "none"] < 10 < errors["slices", "babble"]
    assert "| slices " in (work / "RESULTS.md").read_text()


def test_front_end_with_no_system_file_gets_the_back_end_of_the_recipes_mfcc(site, tmp_path):
    (tmp_path / "mfcc.toml").write_text(
        'extends = "mfcc"\n[change]\ncomponents = 3\noptions = {num_ceps = 9}'
    )
    (mfcc,) = load_system("mfcc", [tmp_path]).members
    for name in ("slices", "fbank"):
        (member,) = load_system(name, [tmp_path]).members
        assert member.config == replace(mfcc.config, frontend=name, options={})


def test_package_may_bring_systems_and_a_recipe_may_change_them(site, tmp_path):
    assert load_system("slices-fine").members[0].config.front_end().num_bands == 20
    (tmp_path / "slices-fine.toml").write_text('extends = "slices-fine"\n[change]\ncomponents = 3')
    config = load_system("slices-fine", [tmp_path]).members[0].config
    assert (config.front_end().num_bands, config.components) == (20, (3,))
    with pytest.raises(InputError, match=r"choose from .*slices, slices-fine"):
        load_system("slice")


def test_options_come_from_text_and_features_become_float32(site):
    features = registry.create("slices", {"num-bands": "4"})(np.ones(800, np.float32), 8000)
    assert (features.shape, features.dtype) == ((10, 4), np.float32)
    assert registry.create("slices") == registry.create("slices", {"num_bands": 10})


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("import absent", r"cannot be loaded: ModuleNotFoundError: .*absent.*faulty\.py, line 4"),
        ("def (", "cannot be loaded: SyntaxError"),
        ("raise SystemExit(0)", "cannot be loaded: SystemExit"),
        ("", "cannot be loaded: AttributeError: .*Bad"),
        ("def Bad(samples, rate): ...", "not a subclass of"),
        ("class Bad(FrontEnd): ...", "cannot be loaded: .*abstract"),
        ("@dataclass(frozen=True)\nclass Bad(FrontEnd):\n    size: int", "default for its option size"),
        ("@dataclass(frozen=True)\nclass Bad(FrontEnd):\n    size: tuple = ()", "a bool, int, float or str"),
        (computing("1 / 0"), r"failed: ZeroDivisionError: .*faulty\.py, line 6"),
        (computing("np.zeros((9, 2))"), r"shape \(9, 2\) .* \(10, dims\) is expected"),
        (computing("np.zeros(10)"), r"shape \(10,\)"),
        (computing("np.full((10, 2), -np.inf)"), "NaN or infinite"),
    ],
)
def test_broken_front_end_is_named_and_breaks_nothing_else(site, source, message):
    add_faulty(site, source)
    with pytest.raises(InputError, match=f'front end "bad" of the package faulty .*{message}'):
        load_system("bad").members[0].config.front_end()(np.ones(800, np.float32), 8000)
    assert load_system("slices-fine").members and load_system("mfcc").members


def test_command_gives_one_line_for_a_broken_front_end(site, toy_corpus, tmp_path):
    add_faulty(site, computing("samples.misspelt"))
    tables = f"scp:{toy_corpus / 'dev/wav.scp'}", f"ark:{tmp_path / 'feats.ark'}"
    assert_refused(linwave("compute-feats", "--type", "bad", *tables), "faulty.py, line 6", "misspelt")
    assert not (tmp_path / "feats.ark").exists()


def test_clashes_and_missing_files(site):
    ends = {"slices": "rival:Slices", "mfcc": "rival:Mfcc"}
    register(site, "rival", {plugins.FRONT_ENDS: ends, plugins.SYSTEMS: {"lost": "linwave_toy"}})
    with pytest.raises(InputError, match=r"(linwave-toy .*rival|rival .*linwave-toy): uninstall one"):
        registry.create("slices")
    with pytest.raises(InputError, match=r'system "lost" of the package rival is missing: .*lost\.toml'):
        load_system("lost")
    assert type(registry.create("mfcc")).__module__ == "linwave.frontends.mfcc"


def test_package_with_damaged_metadata_is_passed_over(site):
    (register(site, "damaged", {}) / "entry_points.txt").write_text("[linwave.frontends]\nno equals sign")
    assert "slices" in registry.names()


def test_built_in_names_never_look_for_packages(site):
    script = (
        "from linwave.util import plugins; from linwave.systems.files import load_systems; "
        "load_systems('mfcc,plp,wave'); print(plugins.installed.cache_info().misses)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout == b"0\n"


def test_a_noise_estimator_takes_the_place_of_ours(site, toy_corpus, tmp_path):
    system = tmp_path / "own.toml"
    system.write_text(
        'extends = "wave"\nnoise_model = "quietest-tenth"\n[change]\ncomponents = 1\nframes = 3\n'
    )
    options = {"lexicon": toy_corpus / "lexicon.txt", "dev": toy_corpus / "dev", "system": str(system)}
    model = train(toy_corpus / "train", tmp_path / "model", **options)
    samples = Condition("white", -3).applied(
        "a", Audio(speak(["ONE", "TWO"], np.random.default_rng(0))[0], RATE)
    )
    assert next(transcribe(tmp_path / "model", [samples.samples], rate=RATE, reject=0)).words == (
        "ONE",
        "TWO",
    )

    sys.modules["linwave_toy"].quietest_tenth = lambda features: -np.ones(features.shape[1])
    with pytest.raises(
        InputError, match=r'noise estimator "quietest-tenth" .* must give 80 finite variances'
    ):
        next(transcribe(model, [samples.samples], rate=RATE))
