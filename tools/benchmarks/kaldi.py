"""Kaldi's speaker-adapted triphones beside `robust`, on the same AN4 data directories.

Usage: KALDI_ROOT=DIR python tools/benchmarks/kaldi.py AN4_DIR WORK_DIR [NOISE_FILE...]
           [--rooms FILE,... --changing FILE,...]

Prints the errors, CPU seconds and peak memory of both, and draws WORK_DIR/kaldi.png. A second
Kaldi system trains on the very noises of the test. It is not timed, so a rerun keeps it.

With impulse responses and changing noises, it compares them in those instead, and draws WORK_DIR/rooms.png:
each room, the first with pink noise too, and each changing noise. The second Kaldi system then trains on
those rooms and noises as well. A rerun keeps all that Kaldi has done.
"""

import argparse
import csv
import shutil
from collections.abc import Sequence
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from kaldi_driver import Kaldi, require_kaldi
from matplotlib.figure import Figure
from measure import Cost, measure, once
from rooms import option_groups, table_conditions, transcribed

from linwave.data.conditions import Condition, parse_conditions
from linwave.data.datadir import read_data_dir, write_data_dir
from linwave.data.utterance import Utterance
from linwave.io.audio.files import write_wav

RECIPE = Path(__file__).resolve().parents[2] / "egs/an4/run.sh"
PINK_SNRS, RECORDED_SNRS, TRAINING_SNRS = "quiet,12,6,0", "6", "18,12,6,0"
TRAINING_ROOM_SNRS = "18,12"
OURS = "linwave robust, trained clean"


def write_multi_condition(clean: Path, copies: Sequence[list[Condition]], directory: Path) -> Path:
    """Write the clean set and some copies. In each copy, a speaker is in one of that copy's conditions."""
    utterances, rng = list(read_data_dir(clean).utterances), np.random.default_rng(0)
    speakers = sorted({utterance.speaker for utterance in utterances})
    named = {f"n{number}": conditions for number, conditions in enumerate(copies, 1)}
    chosen = {(copy, s): named[copy][rng.integers(len(named[copy]))] for copy, s in product(named, speakers)}
    for copy, u in product(named, tuple(utterances)):
        path = directory / "wav" / f"{copy}{u.id}.wav"
        write_wav(path, chosen[copy, u.speaker].applied(path.stem, u.load()))
        utterances.append(Utterance(path.stem, copy + u.speaker, str(path), u.words))
    write_data_dir(directory, utterances)
    return directory


def trained_on(copies: Sequence[list[Condition]], directory: Path, data: Path) -> Kaldi:
    kaldi = Kaldi(directory, data)
    if not (directory / "exp/tri3/graph/HCLG.fst").exists():
        kaldi.train(write_multi_condition(data / "train", copies, directory / "train"))
    return kaldi


def recipe(corpus: Path, work: Path, first: int, last: int, *options: str) -> Cost:
    named = (
        f"--{name}={x}" for name, x in zip(("noises", "snrs", "rooms", "distortions"), options, strict=False)
    )
    stages = f"--stage={first}", f"--stop-stage={last}"
    return measure(
        RECIPE, "--corpus", corpus, "--work", work / "linwave", "--systems=robust", *named, *stages
    )


def compare(work: Path, name: str, conditions: list[Condition], errors: dict[str, list[float]]) -> None:
    print("word error, %", *(c.suffix[1:] or "quiet" for c in conditions), sep="\t")
    for system, values in errors.items():
        print(system, *(f"{value:.1f}" for value in values), sep="\t")
    plot(errors, conditions, work / f"{name}.png")


def kaldi_errors(clean: Kaldi, multi: Kaldi, trained_on: str, conditions: list[Condition]) -> dict[str, list]:
    return {
        "Kaldi tri3, trained clean": list(map(clean.error, conditions)),
        f"Kaldi tri3, trained on these {trained_on}": list(map(multi.error, conditions)),
    }


def recipe_errors(work: Path, conditions: list[Condition]) -> list[float]:
    with (work / "linwave/results.tsv").open() as file:
        rows = {(r["set"], r["noise"], r["snr"]): r["error"] for r in csv.DictReader(file, delimiter="\t")}
    return [float(rows["test", c.noise, c.level]) for c in conditions]


def plot(errors: dict[str, list[float]], conditions: list[Condition], path: Path) -> None:
    figure = Figure(figsize=(max(8, 1.1 * len(conditions)), 3.4), layout="constrained")
    axes = figure.subplots()
    for place, ((name, values), colour) in enumerate(
        zip(errors.items(), ("#b0b0b0", "#606060", "#0072b2"), strict=True)
    ):
        bars = axes.bar(np.arange(len(values)) + 0.28 * (place - 1), values, 0.26, label=name, color=colour)
        axes.bar_label(bars, fmt="%.1f", fontsize=8, padding=1)
    labels = ["quiet" if c.quiet else c.noise + f"\n{c.level} dB" * c.noisy for c in conditions]
    axes.set_xticks(range(len(conditions)), labels)
    axes.set(ylabel="Word error (%), AN4 test")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="upper left", fontsize=9)
    figure.savefig(path, dpi=120)


def in_steady_noise(corpus: Path, work: Path, recordings: str) -> None:
    ours, data = work / "linwave", work / "linwave/data"
    groups = [("pink", PINK_SNRS)] + [(recordings, RECORDED_SNRS)] * bool(recordings)
    conditions = [condition for group in groups for condition in parse_conditions(*group)]
    for group in groups:
        recipe(corpus, work, 0, 2, *group)
    multi = trained_on([steady_conditions(recordings)] * 2, work / "kaldi_multi", data)

    for directory in (work / "kaldi", ours / "exp", ours / "feats"):
        shutil.rmtree(directory, ignore_errors=True)
    lexicon = "--lexicon", data / "local/lexicon.txt"
    measure("linwave", "train", data / "dev", work / "warm_up", *lexicon)  # compiles the inner loops
    clean, model = Kaldi(work / "kaldi", data), ours / "exp/robust/model"
    costs = {
        "Kaldi, features to tri3": clean.train(data / "train"),
        "linwave, stages 3 to 5": recipe(corpus, work, 3, 5, "pink", "quiet"),
    }
    costs["linwave train, with its tuning"] = measure(
        "linwave", "train", data / "train", work / "model", *lexicon, "--dev", data / "dev"
    )
    for group in groups:
        recipe(corpus, work, 6, 7, *group)
    costs["Kaldi, features and two passes over test"] = clean.decode("test")
    costs["linwave transcribe, over test"] = measure("linwave", "transcribe", model, data / "test")
    costs["linwave transcribe, one file"] = measure(
        "linwave", "transcribe", model, read_data_dir(data / "test").utterances[0].source
    )

    errors = kaldi_errors(clean, multi, "noises", conditions) | {OURS: recipe_errors(work, conditions)}
    compare(work, "kaldi", conditions, errors)
    print("\ncost", "CPU s", "wall s", "peak MB", sep="\t")
    for name, cost in costs.items():
        print(name, f"{cost.cpu:.1f}", f"{cost.wall:.1f}", round(cost.megabytes), sep="\t")


def kaldi_in_rooms(
    corpus: Path, work: Path, recordings: str, rooms: str, changing: str
) -> tuple[dict[str, list[float]], list[Cost]]:
    """Return both systems' errors, and what the clean one takes to decode test in each condition."""
    data, shown = work / "linwave/data", room_conditions(rooms, changing)
    for group in option_groups(rooms, changing):
        recipe(corpus, work, 0, 2, *group)

    # Half of the speakers in a room have noise too.
    alone, noisy = (
        [c for c in parse_conditions("pink", snrs, rooms) if c.room] for snrs in ("quiet", TRAINING_ROOM_SNRS)
    )
    reverberant = noisy + alone * (len(noisy) // len(alone))
    copies = [steady_conditions(recordings), reverberant, parse_conditions(changing, TRAINING_SNRS)]
    clean, multi = trained_on([], work / "kaldi", data), trained_on(copies, work / "kaldi_rooms", data)
    names = (f"test{condition.suffix}" for condition in shown)
    costs = [once(clean.directory / f"{name}.cost", partial(clean.decode, name)) for name in names]
    return kaldi_errors(clean, multi, "rooms and noises", shown), costs


def in_rooms(corpus: Path, work: Path, recordings: str, rooms: str, changing: str) -> None:
    """`robust` is tuned in pink noise alone, and `transcribe` is told nothing of the condition."""
    errors, theirs = kaldi_in_rooms(corpus, work, recordings, rooms, changing)
    recipe(corpus, work, 3, 6, "pink", "quiet")
    shown, ours = room_conditions(rooms, changing), work / "linwave"
    results = [transcribed(ours / "exp/robust/model", ours / f"data/test{c.suffix}", work) for c in shown]
    compare(work, "rooms", shown, errors | {OURS: [error for error, _ in results]})
    for name, costs in {"Kaldi, trained clean": theirs, "linwave": [cost for _, cost in results]}.items():
        print(f"CPU s, {name}", *(f"{cost.cpu:.1f}" for cost in costs), sep="\t")


def room_conditions(rooms: str, changing: str) -> list[Condition]:
    return [condition for condition in table_conditions(rooms, changing) if not condition.distortion]


def steady_conditions(recordings: str) -> list[Condition]:
    return parse_conditions(f"pink,white,{recordings}", TRAINING_SNRS)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("paths", nargs="+", type=lambda text: Path(text).resolve())
    parser.add_argument("--rooms")
    parser.add_argument("--changing")
    given = parser.parse_args()
    if len(given.paths) < 2 or bool(given.rooms) != bool(given.changing):
        parser.error("give AN4_DIR and WORK_DIR; --rooms and --changing go together")
    require_kaldi()
    corpus, work, *noises = given.paths
    recordings = ",".join(map(str, noises))
    if given.rooms:
        in_rooms(corpus, work, recordings, given.rooms, given.changing)
    else:
        in_steady_noise(corpus, work, recordings)
