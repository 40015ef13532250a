"""The errors of `robust` beside Kaldi's, each trained on the same corpus."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import linwave
from linwave.data.conditions import QUIET, Condition, parse_conditions
from linwave.data.datadir import read_data_dir
from tools.benchmarks.corpora import Corpus, open_an4, open_librispeech
from tools.benchmarks.kaldi import Kaldi
from tools.benchmarks.measure import Cost, once
from tools.benchmarks.results import Cell, Rows
from tools.benchmarks.speech import count_words, error_rate, heading, short_name, write_set
from tools.benchmarks.workspace import Workspace

ROBUST_ROWS = [
    ("robust", "speaker labels, no rejection", False),
    ("robust-alone", "files alone, rejection on", True),
]
TRAINING_SNRS = "18,12,6,0"


def measure_an4(space: Workspace) -> None:
    an4 = open_an4(space)
    street, baby = (str(space.data / f"noise/{name}.flac") for name in ("street", "baby"))
    office = Condition(room=str(space.data / "rooms/office.flac"))
    conditions = [*parse_conditions("pink", "quiet,12,0"), Condition(street, 6), office, Condition(baby, 6)]

    steady = parse_conditions(f"pink,{street}", TRAINING_SNRS)
    changing = parse_conditions(baby, TRAINING_SNRS)
    multi = replace(an4.kaldi, directory=space.peers / "kaldi-an4-multi")
    train_in_conditions(multi, an4.data / "train", [steady, changing + [office] * len(changing)])
    an4.train_kaldi()
    rows = {
        "kaldi": score_kaldi(an4.kaldi, "clean speech", an4, conditions),
        "kaldi-multi": score_kaldi(multi, "these noises and this room too", an4, conditions),
    }
    space.write("an4", describe_test("AN4", an4), rows | score_robust(an4, conditions))


def measure_librispeech(space: Workspace) -> None:
    corpus, conditions = open_librispeech(space), parse_conditions("pink", "quiet,6")
    corpus.train_kaldi()
    rows = {"kaldi": score_kaldi(corpus.kaldi, "clean speech", corpus, conditions)}
    rows |= score_robust(corpus, conditions)
    space.write("librispeech", describe_test("Mini-LibriSpeech", corpus), rows)


def describe_test(name: str, corpus: Corpus) -> str:
    words = count_words(read_data_dir(corpus.data / "test").utterances)
    return (
        f"Word error (%) on {name}'s {words:,} test words. Kaldi's weights are tuned on dev in each "
        "condition, and `robust`'s only in quiet and in pink noise."
    )


def train_in_conditions(kaldi: Kaldi, train: Path, copies: Sequence[Sequence[Condition]]) -> None:
    """Train on a set and its copies. In each copy, a speaker is in one of that copy's conditions."""

    def mix_and_train() -> Cost:
        clean, rng = read_data_dir(train).utterances, np.random.default_rng(0)
        utterances, sounds = [], []
        for number, conditions in enumerate([[QUIET], *copies]):
            chosen = {speaker: rng.choice(conditions) for speaker in sorted({u.speaker for u in clean})}
            utterances += [replace(u, id=f"n{number}{u.id}", speaker=f"n{number}{u.speaker}") for u in clean]
            sounds += [chosen[u.speaker].applied(f"n{number}{u.id}", u.load()) for u in clean]
        write_set(kaldi.directory / "train", utterances, sounds)
        return kaldi.train(kaldi.directory / "train")

    once(kaldi.directory / "trained.json", mix_and_train)


def score_kaldi(
    kaldi: Kaldi, trained_on: str, corpus: Corpus, conditions: Sequence[Condition]
) -> dict[str, Cell]:
    row: dict[str, Cell] = {"System": "Kaldi's tri3", "Trained on": trained_on, "Given": "speaker labels"}
    for condition in conditions:
        dev, test = corpus.write_set("dev", condition), corpus.write_set("test", condition)
        hypotheses = kaldi.transcribe(test, *kaldi.tune(dev))
        row[heading(condition)] = round(linwave.score_files(test / "text", hypotheses).rate, 1)
    return row


def score_robust(corpus: Corpus, conditions: Sequence[Condition]) -> Rows:
    """Score the recipe's model as the recipe decodes, and as a user's files are transcribed."""

    def score(condition: Condition, alone: bool) -> float:
        test = corpus.write_set("test", condition)
        utterances = read_data_dir(test).utterances
        if alone:
            found = linwave.transcribe(corpus.model, [u.source for u in utterances], jobs=1)
        else:
            found = linwave.transcribe(corpus.model, test, reject=0, jobs=1)
        return error_rate(utterances, (transcript.words for transcript in found))

    rows: Rows = {}
    for name, given, alone in ROBUST_ROWS:
        row = rows[name] = {"System": "`robust`", "Trained on": "clean speech", "Given": given}
        for condition in conditions:
            kept = corpus.work / f"{name}-{short_name(condition)}.json"
            row[heading(condition)] = once(kept, partial(score, condition, alone), float)
    return rows
