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
from linwave.scoring.significance import holm, permutation_test, sampling_units
from tools.benchmarks.corpora import open_an4, open_librispeech
from tools.benchmarks.measure import measure
from tools.benchmarks.results import ROOT, Cell, Figure, Rows
from tools.benchmarks.speech import format_condition
from tools.benchmarks.workspace import Workspace

Decodes = Mapping[str, Mapping[str, Sequence[Result]]]  # by system and condition: one for each seed


@dataclass(frozen=True)
class Run:
    """A command, with DATA for that folder. Runs with the same `work` share their models."""

    command: str
    corpus: str  # its name in the caption
    work: str
    noise: str = "pink"
    pairs: Sequence[tuple[str, str]] = ()


PARTS = "mfcc", "mfcc-tri", "mfcc-sat", "denoised", "compensated", "robust"
ADAPTED_PAIRS = [
    ("awfa-adapted", "mfcc-vts"),
    ("awfa-adapted", "mfcc-afe"),
    ("awfa-adapted-vts", "mfcc-vts"),
    ("awfa-adapted-vts", "awfa-adapted"),
]
RUNS = {
    "prompts": Run("egs/prompts/run.sh", "the English prompts", "prompts"),
    "timit": Run("egs/timit/run.sh --corpus DATA/timit_sample", "the TIMIT sample", "timit"),
    "timit-pretrained": Run(
        "egs/timit/run.sh --corpus DATA/timit_sample --systems robust,wav2vec2,wav2vec2-robust "
        "--snrs quiet,12,0 --seeds 1,2,3",
        "the TIMIT sample",
        "timit-pretrained",
        pairs=[("wav2vec2-robust", "wav2vec2"), ("wav2vec2-robust", "robust")],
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
        noise="street",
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
    output = run_recipe(space, run.command, run.work)
    printed = re.search(r"^\w+ error \(%\).*?(?=\n\n)", output, re.MULTILINE | re.DOTALL)[0]
    write_tables(space, run, space.ours / run.work / "exp", printed)


def measure_classification(space: Workspace) -> None:
    run_recipe(space, CLASSIFICATION, "classification")
    rows = {system: {"System": f"`{system}`"} for system in list_systems(CLASSIFICATION)}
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


def run_recipe(space: Workspace, command: str, work: str) -> str:
    """Run a command that has DATA for that folder, and return what it printed."""
    words = [word.replace("DATA", str(space.data)) for word in command.split()]
    return measure(*words, "--work", space.ours / work, cwd=ROOT).output


def list_systems(command: str) -> list[str]:
    """Return the systems that a command names, or else its script's default."""
    script = (ROOT / command.split()[0]).read_text()
    found = re.search(r"--systems (\S+)", command) or re.search(r"\nsystems=(\S+)", script)
    return found[1].split(",")


def write_tables(space: Workspace, run: Run, exp: Path, printed: str = "") -> None:
    decodes, command = read_test_decodes(run, exp), run.command.split()
    seeds = next(iter(decodes.values()))["quiet"]
    unit, tokens = seeds[0].info.unit, seeds[0].counts.tokens
    about = (
        f"{unit.capitalize()} error (%) on {tokens:,} test {unit}s of {run.corpus}"
        + (f": the mean and the standard deviation over {len(seeds)} seeds. " if len(seeds) > 1 else ". ")
        + "The systems that adapt to a speaker are given speaker labels, and nothing is rejected."
    )
    space.write(space.benchmark, about, tabulate_errors(decodes), command, printed)
    if run.pairs:
        about = (
            f"The first system's {unit} error less the second's, in points. A star marks p < 0.05, by a "
            "paired permutation test over speakers, with Holm's correction along the row."
        )
        space.write(f"{space.benchmark}-pairs", about, tabulate_pairs(decodes, run.pairs), command)


def read_test_decodes(run: Run, exp: Path) -> Decodes:
    """Return the test decodes in quiet and in the run's noise, of the systems that have both."""
    decodes = defaultdict(lambda: defaultdict(list))
    for result in read_results(exp, list_systems(run.command)):
        info = result.info
        if info.set == "test" and info.noise in ("none", run.noise):
            decodes[info.system][format_condition(info.noise, info.snr)].append(result)
    return {system: conditions for system, conditions in decodes.items() if len(conditions) > 1}


def tabulate_errors(decodes: Decodes) -> Rows:
    rows = Rows()
    for system, conditions in decodes.items():
        rows[system] = {"System": f"`{system}`"}
        if any(seeds[0].info.given_noise for seeds in conditions.values()):
            rows[system]["Given"] = "the true noise"
        for condition, seeds in conditions.items():
            rows[system][condition] = summarise([result.counts.rate for result in seeds])
    return rows


def summarise(rates: Sequence[float]) -> Cell:
    mean = round(float(np.mean(rates)), 1)
    return Figure(mean, spread=round(float(np.std(rates, ddof=1)), 1)) if len(rates) > 1 else mean


def tabulate_pairs(decodes: Decodes, pairs: Sequence[tuple[str, str]]) -> Rows:
    rows = Rows()
    for first, second in pairs:
        differences, p_values = {}, []
        for condition, seeds in decodes[first].items():
            errors = sum(result.errors for result in seeds)
            other_errors = sum(result.errors for result in decodes[second][condition])
            tokens = sum(result.counts.tokens for result in seeds)
            differences[condition] = 100 * (errors - other_errors).sum() / tokens
            p_values.append(permutation_test(errors, other_errors, sampling_units(seeds[0].speakers)))
        row = rows[f"{first} vs {second}"] = {"System": f"`{first}`", "Against": f"`{second}`"}
        for (condition, difference), p in zip(differences.items(), holm(np.array(p_values)), strict=True):
            row[condition] = Figure(round(float(difference), 1) + 0.0, p=round(float(p), 4))  # -0 is 0
    return rows
