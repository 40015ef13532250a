"""Errors through `transcribe`: `robust` beside Kaldi, `english` beside its peers, and commands."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import linwave
from linwave.data.conditions import QUIET, Condition, parse_conditions
from linwave.data.datadir import read_data_dir
from linwave.data.utterance import Utterance
from linwave.io.audio.files import Audio, read_audio
from tools.benchmarks.corpora import Corpus, open_an4, open_librispeech
from tools.benchmarks.kaldi import Kaldi
from tools.benchmarks.measure import Cost, once
from tools.benchmarks.peers import run_pocketsphinx, run_whisper
from tools.benchmarks.results import Cell, Rows
from tools.benchmarks.speech import (
    RATE,
    apply_condition,
    count_words,
    draw_sentences,
    error_rate,
    heading,
    plain_words,
    short_name,
    write_set,
)
from tools.benchmarks.workspace import Workspace

ROBUST_ROWS = [
    ("robust", "speaker labels, no rejection", False),
    ("robust-alone", "files alone, rejection on", True),
]
TRAINING_SNRS = "18,12,6,0"
PHRASES = 12  # in a list of commands
CLIP_SECONDS = (5, 2) * 4  # of each recording of noise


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


def measure_english(space: Workspace) -> None:
    sentences, lm = draw_sentences(space.data / "LibriSpeech"), space.data / "english/small.arpa.gz"

    def run_english(sounds: Sequence[Audio]) -> list[str]:
        found = linwave.transcribe("english", [audio.samples for audio in sounds], rate=RATE, lm=lm, jobs=1)
        return [" ".join(transcript.words) for transcript in found]

    systems = {
        "english": ("`english`", run_english, space.ours),
        "pocketsphinx": ("PocketSphinx", partial(run_pocketsphinx, lm=lm), space.peers),
        "whisper": ("Whisper-tiny", run_whisper, space.peers),
    }
    rows: Rows = {name: {"System": label} for name, (label, _, _) in systems.items()}
    for condition in parse_conditions("pink", "quiet,6"):
        sounds = apply_condition(sentences, condition)
        for name, (_, run, folder) in systems.items():
            texts = once(folder / f"{name}-{short_name(condition)}.json", partial(run, sounds), list[str])
            rows[name][heading(condition)] = error_rate(sentences, map(plain_words, texts))
    about = (
        f"Word error (%) on {len(sentences)} sentences of LibriSpeech's test-clean, with "
        f"{count_words(sentences):,} words: files alone, and rejection on. `english` and PocketSphinx have "
        "the same pruned trigram."
    )
    space.write("english", about, rows)


def measure_commands(space: Workspace) -> None:
    an4 = open_an4(space)
    utterances = read_data_dir(an4.data / "test").utterances
    lists = list(deal_commands(utterances))
    clips = [clip for path in sorted(space.data.glob("noise/*.flac")) for clip in cut_clips(path)]
    shortest = sorted({u.words for u in utterances}, key=lambda words: (len(" ".join(words)), words))

    def hear(model: linwave.Model, phrases: Sequence[Sequence[str]], sounds: Sequence[Audio]) -> list[tuple]:
        (file := space.ours / "phrases.txt").write_text("\n".join(map(" ".join, phrases)))
        found = linwave.transcribe(model, [each.samples for each in sounds], rate=RATE, phrases=file, jobs=1)
        return [transcript.words for transcript in found]

    rows: Rows = {}
    for name, label, path in ("robust", "AN4's `robust`", an4.model), ("english", "`english`", "english"):
        model, row = linwave.load_model(path), {"Model": label}
        for condition in parse_conditions("pink", "quiet,12"):
            missed = accepted = 0
            for commands, others in lists:
                phrases = sorted({u.words for u in commands})
                heard = hear(model, phrases, apply_condition(commands + others, condition))
                missed += sum(words != u.words for words, u in zip(heard, commands, strict=False))
                accepted += sum(map(bool, heard[len(commands) :]))
            row |= {f"Missed, {heading(condition)}": missed, f"Accepted, {heading(condition)}": accepted}
        # Noise is most easily taken for the shortest phrases.
        rows[name] = row | {"Noise accepted": sum(map(bool, hear(model, shortest[:PHRASES], clips)))}
    count = sum(len(commands) for commands, _ in lists)
    about = (
        f"AN4's test sentences in lists of {PHRASES} phrases, with files alone and rejection on: how many of "
        f"{count} commands are missed or wrong, and how many of as many other sentences, and of {len(clips)} "
        "clips of noise, are accepted."
    )
    space.write("commands", about, rows)


def deal_commands(utterances: Sequence[Utterance]) -> Iterator[tuple[list[Utterance], list[Utterance]]]:
    """Deal the transcripts into lists of phrases. Yield each list's utterances, and as many others."""
    rng, texts = np.random.default_rng(0), sorted({u.words for u in utterances})
    order = rng.permutation(len(texts))
    for first in range(0, len(texts) - PHRASES + 1, PHRASES):
        phrases = {texts[n] for n in order[first : first + PHRASES]}
        commands = [u for u in utterances if u.words in phrases]
        others = [
            utterances[n] for n in rng.permutation(len(utterances)) if utterances[n].words not in phrases
        ]
        yield commands, others[: len(commands)]


def cut_clips(path: Path) -> list[Audio]:
    """Cut clips from a recording's second half, since rejection's thresholds were chosen on the first."""
    samples = read_audio(path).resampled(RATE).samples
    lengths = RATE * np.array(CLIP_SECONDS)
    half = samples[-max(len(samples) // 2, lengths.max()) :]
    starts = (np.linspace(0, 1, len(lengths)) * (len(half) - lengths)).astype(int)
    return [Audio(half[start : start + length], RATE) for start, length in zip(starts, lengths, strict=True)]
