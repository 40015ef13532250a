"""The paired tests, the figure and the costs of docs/claims.md, from a run of egs/librispeech/phones.sh.

Usage: python tools/benchmarks/phones.py WORK_DIR tests|figure|speed|memory

tests   each pair of systems on test: the difference in errors, and whether chance could explain it
figure  the recognition paper's Figure 9, as WORK_DIR/figure9.png
speed   `transcribe` on the test set, on one core
memory  training waveform triphones on a third of the training speakers
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from measure import measure

from linwave.data.datadir import read_data_dir
from linwave.data.speech import write_subset
from linwave.reports.curves import make_curves, snr_name
from linwave.reports.plots import plot
from linwave.reports.results import group_by_noise
from linwave.reports.tables import format_markdown_rows
from linwave.scoring.results import Result, group_by_set, read_results
from linwave.scoring.significance import LEVEL, holm, permutation_test, sampling_units

ROOT = Path(__file__).resolve().parents[2]
PAIRS = [
    ("wave", "mfcc-vts"),
    ("wave", "mfcc-afe"),
    ("awfa", "wave"),
    ("awfa", "mfcc-vts"),
    ("awfa", "mfcc-afe"),
    ("awfa-afe", "mfcc-afe"),
    ("awfa-afe", "awfa"),
    ("awfa-adapted", "wave-adapted"),
    ("awfa-adapted", "mfcc-vts"),
    ("awfa-adapted", "mfcc-afe"),
    ("awfa-adapted-vts", "mfcc-vts"),
    ("awfa-adapted-vts", "awfa-adapted"),
]
PANELS = {
    "The paper's systems": ["mfcc-vts", "mfcc-afe", "awfa", "awfa-afe"],
    "Adapted, and told nothing of the noise": ["mfcc-vts", "mfcc-afe", "awfa-adapted", "awfa-adapted-vts"],
}
TRIPHONES = 'extends = "wave"\n[change]\nunits = "triphones"\ngains = [-6, 0, 6]\n'


def test_results(work: Path) -> dict[str, list[Result]]:
    return group_by_noise(group_by_set(read_results(work / "exp"))["test"])


def tests(work: Path) -> None:
    """A row's tests are corrected together, by Holm's method."""
    for noise, results in test_results(work).items():
        found = {(result.info.system, result.info.level): result for result in results}
        levels, rows = sorted({level for _, level in found}, reverse=True), []
        for one, other in PAIRS:
            if all((name, level) in found for name in (one, other) for level in levels):
                pairs = [(found[one, level], found[other, level]) for level in levels]
                p_values = [
                    permutation_test(a.errors, b.errors, sampling_units(a.speakers)) for a, b in pairs
                ]
                cells = [f"{a.counts.rate - b.counts.rate:+.1f}" for a, b in pairs]
                marked = zip(cells, holm(np.array(p_values)), strict=True)
                rows.append([f"{one} against {other}", *(c if p < LEVEL else f"({c})" for c, p in marked)])
        print(format_markdown_rows([noise, *map(snr_name, levels)], rows, 1), end="\n\n")


def figure(work: Path) -> None:
    pink = test_results(work)["pink noise"]
    panels = [make_curves(title, [r for r in pink if r.info.system in own]) for title, own in PANELS.items()]
    title = "LibriSpeech in pink noise: test set (model-labelled phones)"
    (work / "figure9.png").write_bytes(plot(panels, title, "Phone error (%)", PANELS["The paper's systems"]))


def speed(work: Path) -> None:
    for name in ("test", "test_pink_6"):
        seconds = sum(u.load().duration for u in read_data_dir(work / "data" / name).utterances)
        model = work / "exp/awfa-adapted/model"
        cost = measure(sys.executable, "-m", "linwave", "transcribe", model, work / "data" / name, "--nj", 1)
        print(f"{name}: {seconds / cost.cpu:.1f} times real time, in {cost.megabytes:.0f} MB")


def memory(work: Path) -> None:
    with tempfile.TemporaryDirectory(dir=work) as scratch:
        (system := Path(scratch, "wave-tri.toml")).write_text(TRIPHONES)
        write_subset(work / "data/train", train := Path(scratch, "train"), 1 / 3)
        step = ROOT / "steps/train_hmms.sh"
        cost = measure(step, "--systems", system, "--nj", 2, train, work / "lang", Path(scratch, "exp"))
    print(f"{cost.cpu:.0f} CPU seconds, in {cost.megabytes:.0f} MB")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (tests, figure, speed, memory)}
    if len(sys.argv) != 3 or sys.argv[2] not in parts:
        sys.exit(__doc__)
    parts[sys.argv[2]](Path(sys.argv[1]).resolve())
