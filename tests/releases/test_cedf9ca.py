"""What the release cedf9ca stored, from toy speech. Never make these files again.

All of cedf9ca/ was made by that commit's own code and scripts:

- tdnn/ is `linwave train` on `toy_corpus`, of `tdnn` with 13 bands and 2 layers of 24 units.
- packed/ is `linwave step pack-model`, of `mfcc` with a blind `wave`, each with one Gaussian to a state. They
  were trained with `--lexicon english` on `toy_corpus`, where eight utterances came again under words that
  hold CMUdict's other phones.
- recipe.tar.xz is `linwave recipe an4`, after `run.sh --stage 1 --systems two --snrs quiet,0` on `SETS`.
  It has @RECIPE@ in the place of its own path. It lacks only the clean audio, and the DCT's cached frames.
- transcripts.json is what `timed_words` gave for each of the three models.
"""

import json
import os
import shutil
import tarfile
from pathlib import Path

import pytest

import linwave
from linwave.data.conditions import Condition
from linwave.data.datadir import read_data_dir
from tests import toy
from tests.files import contents
from tests.releases.programs import ROOT, run_with_linwave

STORED = Path(__file__).parent / "cedf9ca"
TRANSCRIPTS = json.loads((STORED / "transcripts.json").read_text())
SETS = {"train": 8, "dev": 2, "test": 2}


@pytest.fixture
def recipe(tmp_path):
    """The copied recipe with its work directory, whose files have the times that they were written at."""
    home = tmp_path / "recipe"
    for seed, (name, count) in enumerate(SETS.items()):
        toy.write_set(home / "work/data" / name, count, seed)
    with tarfile.open(STORED / "recipe.tar.xz") as archive:
        for member in archive:
            (path := home / member.name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(archive.extractfile(member).read().replace(b"@RECIPE@", bytes(home)))
            path.chmod(member.mode)
            os.utime(path, (member.mtime, member.mtime))
    return home


def timed_words(model, toy_corpus, **options):
    utterances = read_data_dir(toy_corpus / "test").utterances[:3]
    sounds = [Condition("pink", 12).applied(u.id, u.load()).samples for u in utterances]
    return [
        " ".join(f"{word.label} {word.start:.2f} {word.duration:.2f}" for word in transcript.segments)
        for transcript in linwave.transcribe(model, sounds, rate=toy.RATE, **options)
    ]


def test_its_network_gives_the_same_words_and_times(toy_corpus):
    assert timed_words(STORED / "tdnn", toy_corpus) == TRANSCRIPTS["tdnn"]


def test_its_packed_model_gives_the_same_words_and_times(toy_corpus, tmp_path):
    (words := tmp_path / "words.txt").write_text("\n".join(toy.LEXICON))
    assert timed_words(STORED / "packed", toy_corpus, words=words) == TRANSCRIPTS["packed"]


def test_the_model_in_its_work_directory_gives_the_same_words_and_times(toy_corpus, recipe):
    assert timed_words(recipe / "work/exp/two/model", toy_corpus) == TRANSCRIPTS["recipe"]


def test_its_copied_recipe_runs_again_and_loses_nothing(toy_corpus, recipe):
    work = recipe / "work"
    shutil.copytree(work / "exp/two/model", work / "exp/other/model")
    for folder in ("lang", "feats/mfcc/train", "exp/two", "exp/two/decode_test"):
        (work / folder / "notes.txt").write_text("the user's own\n")
    patterns = "**/notes.txt", "exp/other/**/*", "exp/two/decode_*/hyp.txt", "results.tsv"
    before = {pattern: contents(work, pattern) for pattern in patterns}
    results = [work / name for name in contents(work) if not name.is_relative_to("exp/shared")]

    options = "--stage", "1", "--systems", "two", "--snrs", "quiet,0", "--nj", "1"
    run_with_linwave(ROOT, recipe.parent, recipe / "run.sh", *options)

    assert [path for path in results if not path.exists()] == []
    for pattern, files in before.items():
        assert files and contents(work, pattern) == files
    assert timed_words(work / "exp/two/model", toy_corpus) == TRANSCRIPTS["recipe"]
