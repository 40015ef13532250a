"""Kaldi's speaker-adapted triphones beside `robust`, on the same AN4 data directories.

Usage: KALDI_ROOT=DIR python tools/benchmarks/kaldi.py AN4_DIR WORK_DIR [NOISE_FILE...]

Prints the errors, CPU seconds and peak memory of both, and draws WORK_DIR/kaldi.png. A second
Kaldi system trains on the very noises of the test. It is not timed, so a rerun keeps it.
"""

import csv
import shutil
import sys
from itertools import product
from pathlib import Path

import numpy as np
from kaldi_driver import Kaldi, require_kaldi
from matplotlib.figure import Figure
from measure import Cost, measure

from linwave.data.conditions import Condition, parse_conditions
from linwave.data.datadir import read_data_dir, write_data_dir
from linwave.data.utterance import Utterance
from linwave.io.audio.files import write_wav

RECIPE = Path(__file__).resolve().parents[2] / "egs/an4/run.sh"
PINK_SNRS, RECORDED_SNRS, TRAINING_SNRS = "quiet,12,6,0", "6", "18,12,6,0"


def write_multi_condition(clean: Path, conditions: list[Condition], directory: Path) -> Path:
    """Write the clean set and two copies. Each copy of a speaker is in one of the conditions."""
    utterances, rng = list(read_data_dir(clean).utterances), np.random.default_rng(0)
    speakers = sorted({utterance.speaker for utterance in utterances})
    chosen = {key: conditions[rng.integers(len(conditions))] for key in product(("n1", "n2"), speakers)}
    for copy, u in product(("n1", "n2"), tuple(utterances)):
        path = directory / "wav" / f"{copy}{u.id}.wav"
        write_wav(path, chosen[copy, u.speaker].applied(path.stem, u.load()))
        utterances.append(Utterance(path.stem, copy + u.speaker, str(path), u.words))
    write_data_dir(directory, utterances)
    return directory


def plot(errors: dict[str, list[float]], conditions: list[Condition], path: Path) -> None:
    figure = Figure(figsize=(8, 3.4), layout="constrained")
    axes = figure.subplots()
    for place, ((name, values), colour) in enumerate(
        zip(errors.items(), ("#b0b0b0", "#606060", "#0072b2"), strict=True)
    ):
        bars = axes.bar(np.arange(len(values)) + 0.28 * (place - 1), values, 0.26, label=name, color=colour)
        axes.bar_label(bars, fmt="%.1f", fontsize=8, padding=1)
    axes.set_xticks(
        range(len(conditions)), ["quiet" if c.quiet else f"{c.noise}\n{c.level} dB" for c in conditions]
    )
    axes.set(ylabel="Word error (%), AN4 test")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="upper left", fontsize=9)
    figure.savefig(path, dpi=120)


def main(corpus: Path, work: Path, recordings: str) -> None:
    ours, data = work / "linwave", work / "linwave/data"
    groups = [("pink", PINK_SNRS)] + [(recordings, RECORDED_SNRS)] * bool(recordings)
    conditions = [condition for group in groups for condition in parse_conditions(*group)]

    def recipe(first: int, last: int, noises: str, snrs: str) -> Cost:
        options = f"--noises={noises}", f"--snrs={snrs}", f"--stage={first}", f"--stop-stage={last}"
        return measure(RECIPE, "--corpus", corpus, "--work", ours, "--systems", "robust", *options)

    for group in groups:
        recipe(0, 2, *group)
    multi = Kaldi(work / "kaldi_multi", data)
    if not (multi.directory / "exp/tri3/graph/HCLG.fst").exists():
        noises = parse_conditions(f"pink,white,{recordings}", TRAINING_SNRS)
        multi.train(write_multi_condition(data / "train", noises, multi.directory / "train"))
    noise_trained = [multi.error(condition) for condition in conditions]

    for directory in (work / "kaldi", ours / "exp", ours / "feats"):
        shutil.rmtree(directory, ignore_errors=True)
    lexicon = "--lexicon", data / "local/lexicon.txt"
    measure("linwave", "train", data / "dev", work / "warm_up", *lexicon)  # compiles the inner loops
    clean, model = Kaldi(work / "kaldi", data), ours / "exp/robust/model"
    costs = {
        "Kaldi, features to tri3": clean.train(data / "train"),
        "linwave, stages 3 to 5": recipe(3, 5, "pink", "quiet"),
    }
    costs["linwave train, with its tuning"] = measure(
        "linwave", "train", data / "train", work / "model", *lexicon, "--dev", data / "dev"
    )
    for group in groups:
        recipe(6, 7, *group)
    costs["Kaldi, features and two passes over test"] = clean.decode("test")
    costs["linwave transcribe, over test"] = measure("linwave", "transcribe", model, data / "test")
    costs["linwave transcribe, one file"] = measure(
        "linwave", "transcribe", model, read_data_dir(data / "test").utterances[0].source
    )

    with (ours / "results.tsv").open() as file:
        rows = {
            (r["set"], r["noise"], r["snr"]): float(r["error"]) for r in csv.DictReader(file, delimiter="\t")
        }
    errors = {
        "Kaldi tri3, trained clean": [clean.error(condition) for condition in conditions],
        "Kaldi tri3, trained on these noises": noise_trained,
        "linwave robust, trained clean": [rows["test", c.noise, c.level] for c in conditions],
    }
    print("word error, %", *(c.suffix[1:] or "quiet" for c in conditions), sep="\t")
    for name, values in errors.items():
        print(name, *(f"{value:.1f}" for value in values), sep="\t")
    print("\ncost", "CPU s", "wall s", "peak MB", sep="\t")
    for name, cost in costs.items():
        print(name, f"{cost.cpu:.1f}", f"{cost.wall:.1f}", round(cost.megabytes), sep="\t")
    plot(errors, conditions, work / "kaldi.png")


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    require_kaldi()
    corpus, work, *noises = (Path(argument).resolve() for argument in sys.argv[1:])
    main(corpus, work, ",".join(map(str, noises)))
