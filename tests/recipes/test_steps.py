"""The scripts in steps/, each alone, as its usage text has it."""

import os
import re
import shlex
import shutil
import subprocess

import pytest

from linwave.experiment.recipes import copy_recipe
from tests.recipes.scripts import ROOT, run
from tests.toy import assert_refused

SCRIPTS = sorted(ROOT.glob("steps/**/*.sh"))


@pytest.fixture
def own(toy_corpus, tmp_path, monkeypatch):
    shutil.copytree(toy_corpus, tmp_path / "data", ignore=shutil.ignore_patterns("wav"))
    shutil.copy(toy_corpus / "lexicon.txt", tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: str(path.relative_to(ROOT)))
def test_usage_is_whole(script):
    usage = run(script, "-h").stdout
    assert usage.startswith(f"Usage: {script.relative_to(ROOT)} ") and "shellcheck" not in usage
    shared = "systems noises snrs conf nj cmd feats force" * ("utils/step.sh" in script.read_text())
    names = " ".join(
        [shared, *re.findall(r'^options="?([a-z_ ]+)', script.read_text(), re.MULTILINE)]
    ).split()
    assert [name for name in names if f"--{name.replace('_', '-')}" not in usage] == []
    assert run(script, check=False).stderr == usage


def test_the_examples_of_the_usage_texts_lead_to_a_table(own):
    (own / "conf").mkdir()
    (own / "conf/awfa.toml").write_text('extends = "wave"\n[change]\ncomponents = 1\n')
    for name in ("make_lang", "add_noise", "compute_feats", "init_gmms", "train_hmms", "decode"):
        script, *arguments = re.search("Example: (.*)", run(ROOT / f"steps/{name}.sh", "-h").stdout)[
            1
        ].split()
        run(ROOT / script, *arguments, *(["--conf", "conf"] if name != "make_lang" else []))
    assert re.search(r"awfa\S* +0\.0", run(ROOT / "steps/report.sh", "exp", "out").stdout)
    assert (own / "feats/mfcc/train/feats.ark").exists() and not list(own.glob("feats/dct/*/*.ark"))


@pytest.mark.parametrize("steps", ["recipe/steps", ROOT / "steps"], ids=["its own", "the checkout's"])
def test_a_step_by_hand_gets_the_options_that_run_sh_gave_it(tmp_path, monkeypatch, steps):
    """linwave is replaced by a script that notes its arguments."""
    monkeypatch.chdir(tmp_path)
    recipe = copy_recipe("timit", tmp_path / "recipe").parent
    (recipe / "local/describe.sh").write_text("echo a note")
    (fake := tmp_path / "bin/linwave").parent.mkdir()
    fake.write_text('#!/bin/bash\necho "$*" >>calls\necho "$LINWAVE_COMMAND" >command\n')
    fake.chmod(0o755)

    def calls(*command):
        environment = {**os.environ, "PATH": f"{fake.parent}:{os.environ['PATH']}"}
        (tmp_path / "calls").write_text("")
        subprocess.run(list(map(str, command)), env=environment, check=True, capture_output=True)
        return (tmp_path / "calls").read_text().splitlines()

    train = f"{steps}/train_hmms.sh", "w/data/train", "w/lang", "w/exp"
    if steps == "recipe/steps":  # before any run
        assert f"--conf {recipe}/conf" in calls(*train)[0]
    options = "--work w --stage 1 --snrs 6 --rooms sim:0.3 --seeds 1,2 --sweep a:b=1,2 --sweep=c:d=-1 --only"
    typed = [str(recipe / "run.sh"), *options.split(), "--beam", "9", "--extra-tests", "Ann's & $mine"]
    whole = calls(*typed)
    assert shlex.split((tmp_path / "command").read_text()) == typed
    assert "--seeds 1,2" in whole[-2] and "--extra-tests Ann's & $mine --beam 9" in whole[-2]
    assert "--sweep a:b=1,2;c:d=-1 --seeds 1,2 --only" in whole[-1]
    for command in (
        (f"{steps}/make_lang.sh", "w/data/local/lexicon.txt", "w/data/train", "w/lang"),
        (f"{steps}/add_noise.sh", "w/data/dev", "w/data/test", "w/data"),
        train,
        (f"{steps}/decode.sh", "w/data/dev", "w/data/test", "w/exp"),
        (f"{steps}/report.sh", "w/exp", "w"),
    ):
        assert calls(*command)[0] in whole
    assert "--only" not in calls(f"{steps}/report.sh", "--all", "w/exp", "w")[0]
    given = calls(*train, "--systems", "plp", "--rooms", "", "--sweep", "e:f=1", "--conf", "mine")[0]
    assert "--systems plp --noises pink --snrs 6 --seeds 1,2 --sweep e:f=1 --extra-tests" in given
    assert f"--conf mine --conf {recipe}/conf" in given
    assert calls(*train)[0] in whole


def test_a_language_of_subwords_needs_no_lexicon(own):
    run(ROOT / "steps/make_lang.sh", "--units", "subword", "data/train", "lang")
    assert "ONE o n e" in (own / "lang/lexicon.txt").read_text()


def test_add_noise_never_does_nothing_in_silence(own):
    assert_refused(run(ROOT / "steps/add_noise.sh", "data/dev", "data", check=False), "--snrs")
    assert "no noise to add" in run(ROOT / "steps/add_noise.sh", "--snrs", "quiet", "data/dev", "data").stderr


def test_two_sets_of_one_name_are_refused(own):
    shutil.copytree(own / "data/dev", own / "other/test")
    result = run(
        ROOT / "steps/compute_feats.sh", "data/train", "data/test", "other/test", "feats", check=False
    )
    assert_refused(result, "other/test", "data/test")


def test_a_set_may_be_the_current_directory(own, monkeypatch):
    monkeypatch.chdir(own / "data/dev")
    run(ROOT / "steps/add_noise.sh", "--snrs", 0, ".", "..")
    run(ROOT / "steps/compute_feats.sh", "--systems", "mfcc", "--snrs", 0, "../train/", ".", own / "feats")
    assert (own / "feats/mfcc/dev_pink_0/feats.scp").is_file()


def test_stages_that_do_not_exist_are_named(own):
    options = ROOT / "egs/an4/run.sh", "--work", own, "--systems", "mfcc"
    assert_refused(run(*options, "--stage", 5, "--stop-stage", 3, check=False), "--stop-stage 3")
    assert "there is no stage 9" in run(*options, "--stage", 7, "--stop-stage", 9, check=False).stderr
