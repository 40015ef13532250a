"""The command that measures a model: its sets, its figures, its kept work and its paired test."""

import shutil
from dataclasses import dataclass, field, replace
from pathlib import Path

import pytest

from linwave.data.conditions import Condition
from linwave.data.datadir import read_data_dir
from linwave.data.utterance import Utterance
from tests import toy
from tools.benchmarks.accuracy.__main__ import main
from tools.benchmarks.accuracy.figures import OURS, PEER, POOLED, compare, find_rises, tabulate_set
from tools.benchmarks.accuracy.runs import Ours, hear
from tools.benchmarks.accuracy.sets import SETS, Trial, list_sets, list_trials
from tools.benchmarks.results import Result, Tally
from tools.benchmarks.speech import Grammar, plain_words

LOOP = Grammar("words", tuple(toy.LEXICON))


@pytest.fixture
def trials(toy_corpus):
    utterances = read_data_dir(toy_corpus / "test").utterances[:3]
    return [Trial(replace(u, words=plain_words(" ".join(u.words))), LOOP) for u in utterances]


@dataclass
class Parrot:
    """Says its grammar's first line, and counts the files that it hears."""

    kept: Path
    heard: list[str] = field(default_factory=list)

    def transcribe(self, files, grammar):
        self.heard += files
        return [grammar.lines[0]] * len(files)


def tally(errors, key="same"):
    return Tally.of(key, [f"s{n}" for n in range(len(errors))], errors, [50] * len(errors))


def test_dev_and_test_share_no_speaker_noise_or_room(outside_data, tmp_path):
    def list_material(split):
        names = [name for name in list_sets("slice") if name in list_sets(split)]
        trials = [
            t for own in list_trials(names, split, outside_data, tmp_path / split).values() for t in own
        ]
        sounds = {Path(name).stem for t in trials for name in (t.condition.source, t.condition.room)}
        return (sounds | {trial.utterance.speaker for trial in trials}) - {"", "none", "pink"}

    dev, test = list_material("dev"), list_material("test")
    assert not dev & test
    assert {"glass", "booth", "sim:0"} < dev and {"hand-saw", "water-drops", "office", "lecture"} < test


def test_commands_are_counted_apart_from_other_speech():
    said = ["go", "go", "go", "go", "", "", "", ""]
    heard = ["go", "no", "", "", "go", "", "", ""]
    trials = [Trial(Utterance(str(n), f"s{n}", "", plain_words(text)), LOOP) for n, text in enumerate(said)]
    answers = list(map(plain_words, heard)), list(map(plain_words, said))
    rows, tallies = tabulate_set("phrases", SETS["phrases"], trials, *answers)
    assert {name: (row[OURS].value, row["Out of"]) for name, row in rows.items()} == {
        "phrases": (50, 8), "phrases-missed": (75, 4), "phrases-nothing": (50, 4), "phrases-accepted": (25, 4)
    }  # fmt: skip
    assert tallies["phrases-missed"].speakers == "s0 0/1, s1 1/1, s2 1/1, s3 1/1"
    peer = rows["phrases"][PEER]
    assert (peer.value, peer.p) == (0, 2 / 2**4) and peer.interval[1] > 30  # eight files show little


@pytest.mark.parametrize(
    ("change", "rises"),
    [
        ([1, 2, 0, 0, 1, 0, 0, 0], []),
        ([9, -7, 8, -6, 7, -5, 6, 4], []),
        ([-2] * 8, []),
        ([1] * 8, ["an4", POOLED]),
    ],
    ids=["rounding", "chance", "better", "worse"],
)
def test_only_a_rise_beyond_chance_is_found(change, rises):
    before = {"an4": tally([10] * 8), "pink": tally([20] * 8)}
    assert find_rises(compare(before, before | {"an4": tally([10 + each for each in change])})) == rises


def test_two_files_are_compared_unless_their_trials_differ(here, capsys):
    for name, an4 in {"a": tally([10] * 8), "b": tally([5] * 8), "c": tally([5] * 8, "other")}.items():
        Result("", "", "", "", {}, tallies={"an4": an4}).write(here / f"{name}.json")
    main(["compare", "a.json", "b.json"])
    assert capsys.readouterr().out.splitlines()[1].split() == ["an4", "20.0", "10.0", "-10.0", "0.0078", "*"]
    for other, cause in ("c.json", "other files"), ("absent.json", "absent.json: is no result file"):
        with pytest.raises(SystemExit, match=cause):
            main(["compare", "a.json", other])


def test_transcripts_are_kept_until_the_audio_or_the_grammar_changes(trials, tmp_path):
    parrot = Parrot(tmp_path)
    trials[1] = replace(trials[1], grammar=Grammar("phrases", ("Lights on",)))
    assert hear(trials, [parrot]) == hear(trials, [parrot]) == [[("one",), ("lights", "on"), ("one",)]]
    assert len(parrot.heard) == 3
    hear([replace(trials[1], condition=Condition("pink", 0))], [parrot])
    hear([replace(trials[1], grammar=LOOP)], [parrot])
    assert len(parrot.heard) == 5


def test_a_model_that_has_changed_is_heard_again(toy_model, trials, tmp_path):
    ours = Ours(str(model := shutil.copytree(toy_model, tmp_path / "model")), tmp_path)
    assert hear(trials, [ours]) == [[trial.utterance.words for trial in trials]]
    assert any(ours.kept.iterdir())
    (model / "tuning.json").write_text((model / "tuning.json").read_text() + "\n")
    assert not ours.kept.exists()


def test_sets_whose_words_a_model_lacks_are_named_and_left_out(toy_model, trials, here, monkeypatch):
    others = [replace(trial, grammar=Grammar("phrases", ("lights on",))) for trial in trials]
    for name, own in ("an4", trials), ("phrases", others):
        monkeypatch.setitem(SETS, name, replace(SETS[name], list_trials=lambda _, own=own: own))
    main(["measure", "data", "work", "toy.json", f"--model={toy_model}", "--sets=phrases,an4", "--no-peer"])
    result = Result.read(here / "toy.json")
    assert {name: row[OURS].value for name, row in result.rows.items()} == {"an4": 0}
    assert result.about.endswith("lacks their words: phrases.") and "--model MODEL" in result.command


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--sets=an4"], "data/an4: is not there"),
        (["--split=test", "--sets=common-voice"], 'no test set "common-voice"'),
        (["--model=absent"], "absent: is not a model"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(here, options, cause):
    with pytest.raises(SystemExit, match=cause):
        main(["measure", "data", "work", "result.json", *options])
    assert not (here / "result.json").exists()
