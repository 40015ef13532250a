"""What a rerun of a recipe makes again: after an edit to the code, and with --force."""

import os
import shutil
from pathlib import Path

import pytest

from tests.plugins.packages import TOY, register
from tests.recipes.scripts import ROOT, run

SMALL = 'extends = "mfcc"\n[change]\nfrontend = "{}"\ncomponents = 1\n'


@pytest.fixture(scope="module")
def home(toy_corpus, tmp_path_factory):
    """A copy of linwave and a plug-in, which the tests edit, and a work directory."""
    home = tmp_path_factory.mktemp("reruns")
    for package in (ROOT / "linwave", TOY / "linwave_toy"):
        shutil.copytree(package, home / "site" / package.name, ignore=shutil.ignore_patterns("*.tmp*"))
    register(home / "site", "toy", {"linwave.frontends": {"slices": "linwave_toy:Slices"}})
    (home / "builtin.toml").write_text(SMALL.format("wdftc"))
    (home / "plugin.toml").write_text(SMALL.format("slices"))
    shutil.copytree(toy_corpus, home / "work/data")
    (home / "work/data/local").mkdir()
    shutil.copy(toy_corpus / "lexicon.txt", home / "work/data/local")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(home / "site"), prepend=os.pathsep)
        rerun(home, "--stage", 1)
        yield home


def rerun(home, *options):
    """Return the messages, and the directories that were made again."""

    def stamps():
        return {(path, path.stat().st_mtime_ns) for path in (home / "work").rglob("stamp.json")}

    before, systems = stamps(), f"{home}/builtin.toml,{home}/plugin.toml"
    result = run(
        ROOT / "egs/an4/run.sh", "--work", home / "work", "--systems", systems, "--snrs", -5, *options
    )
    return result.stderr, {str(path.parent.relative_to(home / "work")) for path, _ in stamps() - before}


def edit(path, old, new):
    text = Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new))


def times(home, system):
    return (home / f"work/exp/{system}/decode_test_pink_-5/hyp.ctm").read_text()


def test_a_comment_changes_nothing(home):
    edit(home / "site/linwave/frontends/wdftc.py", "\nclass ", "\n# A comment.\nclass ")
    edit(home / "site/linwave_toy/__init__.py", "\nclass ", "\n# A comment.\nclass ")
    assert rerun(home, "--stage", 1, "--stop-stage", 6)[1] == set()


@pytest.mark.parametrize(
    ("system", "file", "name", "other"),
    [
        ("builtin", "linwave/frontends/wdftc.py", "Wdftc", "plugin"),
        ("plugin", "linwave_toy/__init__.py", "Slices", "builtin"),
    ],
)
def test_an_edited_front_end_changes_its_own_results_alone(home, system, file, name, other):
    before = times(home, system)
    with (home / "site" / file).open("a") as source:
        source.write(f"\ncall = {name}.__call__\n{name}.__call__ = lambda *given: call(*given)[:, :2]\n")
    if system == "plugin":
        assert "is older than the code that made it" in run_stage_6(home)
    made = rerun(home, "--stage", 3, "--stop-stage", 6)[1]
    assert times(home, system) != before
    assert not [directory for directory in made if other in directory or "mfcc" in directory]


def run_stage_6(home):
    options = "--systems", home / "plugin.toml", "--snrs", -5, home / "work/data/dev", home / "work/exp"
    return run(ROOT / "steps/decode.sh", *options, check=False).stderr


def test_force_redoes_the_chosen_stages_and_no_others(home):
    messages, made = rerun(home, "--stage", 5, "--stop-stage", 5, "--force")
    assert messages.count("Trained") == len(made) == 2 and all("-hmm-" in name for name in made)
    made = rerun(home, "--stage", 3, "--stop-stage", 3, "--force")[1]
    assert len(made) == 6 and all(name.startswith("feats/") for name in made)
    assert rerun(home, "--stage", 4, "--stop-stage", 6)[1] == set()  # for they came out the same
    made = rerun(home, "--stage", 6, "--stop-stage", 6, "--force")[1]
    searches = {name for name in made if "/tuning/" in name or "/weights/" in name}
    assert len(made - searches) == 8 and all(
        "decode_" in name or "/scores/" in name for name in made - searches
    )
    assert {name.split("/")[2] for name in searches} == {"tuning", "weights"}
