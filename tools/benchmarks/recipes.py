"""A recipe's run as a benchmark: the table of its test errors, and paired tests between its systems."""

import csv
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from linwave.scoring.results import Result, read_results
from linwave.scoring.significance import holm
from tools.benchmarks.corpora import open_an4, open_librispeech
from tools.benchmarks.measure import measure
from tools.benchmarks.results import ROOT, Figure, Rows
from tools.benchmarks.speech import format_condition
from tools.benchmarks.workspace import Workspace

Results = Mapping[str, Mapping[str, Result]]  # by system and condition


@dataclass(frozen=True)
class Run:
    """A command, with DATA for that folder. Runs with the same `work` share their models."""

    command: str
    corpus: str  # its name in the caption
    work: str
    noises: Sequence[str] = ("pink",)
    set: str = "test"
    pairs: Sequence[tuple[str, str]] = ()


PARTS = "mfcc", "mfcc-tri", "mfcc-sat", "denoised", "compensated", "robust"
EVERYDAY = [  # the sounds of test
    *("hand-saw", "insects", "mouse-clicks", "pouring-water", "rooster", "sea-waves", "sipping", "sneezing"),
    *("thunder", "washing-machine", "water-drops"),
]
ADAPTED_PAIRS = [
    ("awfa-adapted", "mfcc-vts"),
    ("awfa-adapted", "mfcc-afe"),
    ("awfa-adapted-vts", "mfcc-vts"),
    ("awfa-adapted-vts", "awfa-adapted"),
]
PRETRAINED = (
    "egs/timit/run.sh --corpus DATA/timit_sample --snrs quiet,12,0 --seeds 1,2,3 "
    "--systems robust,wav2vec2,wav2vec2-wave,wav2vec2-denoised,wav2vec2-robust"
)
PRETRAINED_PAIRS = [("wav2vec2-robust", "wav2vec2"), ("wav2vec2-robust", "robust")]
RUNS = {
    "timit": Run("egs/timit/run.sh --corpus DATA/timit_sample", "the TIMIT sample", "timit"),
    "timit-pretrained": Run(PRETRAINED, "the TIMIT sample", "timit-pretrained", pairs=PRETRAINED_PAIRS),
    "timit-pretrained-dev": Run(PRETRAINED, "the TIMIT sample", "timit-pretrained", set="dev"),
    "timit-pretrained-talk": Run(
        "egs/timit/run.sh --corpus DATA/timit_sample --systems robust,wav2vec2,wav2vec2-robust "
        "--noises babble,DATA/noise/cafe.flac --snrs quiet,0 --seeds 1,2,3",
        "the TIMIT sample",
        "timit-pretrained",
        noises=["babble", "cafe"],
        pairs=PRETRAINED_PAIRS,
    ),
    "timit-windows": Run(
        "egs/timit/run.sh --corpus DATA/timit_sample --systems wave --sweep wave:frames=1,3,5,9,13 "
        "--snrs quiet,12,0",
        "the TIMIT sample",
        "timit-windows",
    ),
    "an4-parts": Run(
        f"egs/an4/run.sh --corpus DATA/an4 --systems {','.join(PARTS)} --snrs quiet,12,0",
        "AN4",
        "an4",
        pairs=[(after, before) for before, after in pairwise(PARTS)],
    ),
    "an4-everyday": Run(
        "egs/an4/run.sh --corpus DATA/an4 --systems mfcc-sat,robust --snrs quiet,6 --noises "
        + ",".join(f"DATA/noise/everyday/{name}.flac" for name in EVERYDAY),
        "AN4",
        "an4",
        noises=EVERYDAY,
        pairs=[("robust", "mfcc-sat")],
    ),
    "tdnn": Run(
        "egs/librispeech/run.sh --corpus DATA/LibriSpeech --parts train-clean-5 --systems robust,tdnn "
        "--lexicon DATA/english/lexicon.txt.gz --lm DATA/english/small.arpa.gz --snrs quiet,6",
        "Mini-LibriSpeech",
        "librispeech",
        pairs=[("tdnn", "robust")],
    ),
    "phones": Run(
        "egs/librispeech/phones.sh --corpus DATA/LibriSpeech",
        "LibriSpeech, whose phones are model-labelled",
        "phones",
        pairs=[
            *((ours, baseline) for ours in ("wave", "awfa") for baseline in ("mfcc-vts", "mfcc-afe")),
            ("awfa", "wave"),
            ("awfa-afe", "mfcc-afe"),
            ("awfa-afe", "awfa"),
            ("awfa-adapted", "wave-adapted"),
            *ADAPTED_PAIRS,
        ],
    ),
    "phones-street": Run(
        "egs/librispeech/phones.sh --corpus DATA/LibriSpeech --noises DATA/noise/street.flac "
        "--snrs quiet,12,6,0 --systems mfcc-vts,mfcc-afe,awfa-adapted,awfa-adapted-vts",
        "LibriSpeech, whose phones are model-labelled",
        "phones",
        noises=["street"],
        pairs=ADAPTED_PAIRS,
    ),
}
SHARED = {"an4": open_an4, "librispeech": open_librispeech}  # the work that other benchmarks have too
CLASSIFICATION = (
    "egs/timit/classify.sh --corpus DATA/timit_sample --snrs quiet,12,0 --systems wave,plp-deltas,combined"
)


def measure_recipe(space: Workspace) -> None:
    run = RUNS[space.benchmark]
    if run.work in SHARED:
        SHARED[run.work](space).train_robust()  # its cost is measured with nothing else in the folder
    run_recipe(space, run.command, run.work)
    write_tables(space, run, space.ours / run.work / "exp")


def measure_classification(space: Workspace) -> None:
    run_recipe(space, CLASSIFICATION, "classification")
    rows = {system: {"System": f"`{system}`"} for system in read_option(CLASSIFICATION, "systems")}
    with (space.ours / "classification/classification.tsv").open() as file:
        lines = [
            x for x in csv.DictReader(file, delimiter="\t") if (x["classifier"], x["set"]) == ("full", "test")
        ]
    for line in lines:
        rows[line["system"]][format_condition(line["noise"], line["snr"])] = round(float(line["error"]), 1)
    about = (
        f"Phone error (%) of the classifier `full`, on {int(lines[0]['tokens']):,} test phones of the TIMIT "
        "sample. Every system is given the phones' boundaries and the true noise."
    )
    space.write("classification", about, rows, CLASSIFICATION.split())


def run_recipe(space: Workspace, command: str, work: str) -> None:
    """Run a command that has DATA for that folder."""
    words = [word.replace("DATA", str(space.data)) for word in command.split()]
    measure(*words, "--work", space.ours / work, cwd=ROOT)


def read_option(command: str, name: str) -> list[str]:
    """Return the list that a command gives to an option, or else its script's default."""
    script = (ROOT / command.split()[0]).read_text()
    found = re.search(rf"--{name} (\S+)", command) or re.search(rf"\n{name}=(\S+)", script)
    return found[1].split(",") if found else []


def write_tables(space: Workspace, run: Run, exp: Path) -> None:
    results, command = read_run_results(run, exp), run.command.split()
    example = next(iter(results.values()))["quiet"]
    unit, seeds = example.info.unit, len(example.decodes)
    about = (
        f"{unit.capitalize()} error (%) on {example.first.counts.tokens:,} {run.set} {unit}s of {run.corpus}"
        + (f": the mean and the standard deviation over {seeds} seeds. " if seeds > 1 else ". ")
        + "The systems that adapt to a speaker are given speaker labels, and nothing is rejected."
    )
    space.write(space.benchmark, about, tabulate_errors(results), command)
    if run.pairs:
        about = (
            f"The first system's {unit} error less the second's, in points. A star marks p < 0.05, by the "
            "recipes' paired test, with Holm's correction along the row."
        )
        space.write(f"{space.benchmark}-pairs", about, tabulate_pairs(results, run.pairs), command)


def read_run_results(run: Run, exp: Path) -> Results:
    """Return those in quiet and in the run's noises, of the systems that have both."""
    systems, seeds = (read_option(run.command, name) for name in ("systems", "seeds"))
    results = defaultdict(dict)
    for result in read_results(exp, systems, seeds=list(map(int, seeds))):
        info = result.info
        if info.set == run.set and info.noise in ("none", *run.noises):
            results[info.system][format_condition(info.noise, info.snr)] = result
    return {system: conditions for system, conditions in results.items() if len(conditions) > 1}


def tabulate_errors(results: Results) -> Rows:
    rows = Rows()
    for system, conditions in results.items():
        row = rows[system] = {"System": f"`{system}`"}
        if any(result.info.given_noise for result in conditions.values()):
            row["Given"] = "the true noise"
        for condition, result in conditions.items():
            rate = round(result.rate, 1)
            row[condition] = rate if result.spread is None else Figure(rate, spread=round(result.spread, 1))
    return rows


def tabulate_pairs(results: Results, pairs: Sequence[tuple[str, str]]) -> Rows:
    rows = Rows()
    for first, second in pairs:
        one, other = results[first], results[second]
        p_values = holm(np.array([one[condition].p_value(other[condition]) for condition in one]))
        row = rows[f"{first} vs {second}"] = {"System": f"`{first}`", "Against": f"`{second}`"}
        for condition, p in zip(one, p_values.tolist(), strict=True):
            difference = round(one[condition].rate - other[condition].rate, 1) + 0.0  # -0 is 0
            row[condition] = Figure(difference, p=round(p, 4))
    return rows
