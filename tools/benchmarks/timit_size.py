"""The disk and time of egs/timit/run.sh on the full corpus, scaled from a run on the sample.

Usage: python tools/benchmarks/timit_size.py WORK_DIR

WORK_DIR is that of `egs/timit/run.sh --corpus SAMPLE`. Its size is printed beside the recipe's estimate for
it, and then the estimate for sets of the full corpus's sizes, which repeat the sample's sentences.
"""

import sys
import tempfile
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path

from linwave.data.conditions import parse_conditions
from linwave.data.datadir import read_data_dir, write_data_dir
from linwave.experiment.cost import disk_use
from linwave.experiment.stages import Experiment
from linwave.feats.store import FeatureStore
from linwave.systems.files import load_systems

RECIPE = Path(__file__).resolve().parents[2] / "egs/timit"
SIZES = {"core test set": (3696, 400, 192), "complete test set": (3504, 192, 1344)}
SETS = "train", "dev", "test"


def report(name: str, work: Path, data: Path, *, keep_scores: bool = False) -> None:
    defaults = dict(line.partition("=")[::2] for line in (RECIPE / "run.sh").read_text().splitlines())
    systems = load_systems(defaults["systems"], [RECIPE / "conf"])
    experiment = Experiment(systems, parse_conditions("pink", defaults["snrs"]), FeatureStore(work, 1))
    cost = experiment.estimate(
        work / "lang", data / "train", [data / "dev", data / "test"], keep_scores=keep_scores
    )
    print(name, f"{cost.bytes / 1e9:.2f}", f"{cost.cpu_seconds / 3600:.1f}", sep="\t")


def main(work: Path) -> None:
    print("", "GB", "CPU hours", sep="\t")
    print("the sample, measured", f"{disk_use(work) / 1e9:.2f}", sep="\t")
    report("the sample, estimated", work, work / "data")
    sentences = [u for name in SETS for u in read_data_dir(work / "data" / name).utterances]
    for name, sizes in SIZES.items():
        with tempfile.TemporaryDirectory() as data:
            for part, size in zip(SETS, sizes, strict=True):
                repeated = enumerate(islice(cycle(sentences), size))
                write_data_dir(Path(data, part), (replace(u, id=f"{u.id}-{n}") for n, u in repeated))
            report(name, work, Path(data))
            report(f"{name}, with --cmd", work, Path(data), keep_scores=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
