"""Whether Kaldi's monophones train on each front end as it comes.

Usage: KALDI_ROOT=DIR python tools/benchmarks/kaldi_floors.py DATA_DIR WORK_DIR [FRONT_END...]

DATA_DIR is the data/ of egs/an4. For each front end that is not linear, it prints the share of the Gaussians
that have a variance at Kaldi's floor, and the word error on the test set in quiet, with nothing tuned.
"""

import re
import sys
from collections.abc import Sequence
from pathlib import Path

from kaldi_driver import Kaldi, require_kaldi

from linwave.frontends import registry

LM_WEIGHT = 12  # an acoustic scale of 0.083, as in Kaldi's decode.sh
ROWS = [name for name in registry.FRONT_ENDS if not registry.create(name).linear]
ROWS.append("plp --cepstral-scale=10")  # plp must keep Kaldi's default scale, which Kaldi itself floors


def floored_share(exp: Path) -> float:
    """Return the percentage of Gaussians that the last update of training floored, as its log says."""
    last = max(exp.glob("log/update.*.log"), key=lambda path: int(path.name.split(".")[1]))
    found = re.search(r"floored in (\d+) Gaussians, out of (\d+)", last.read_text())
    return 100 * int(found[1]) / int(found[2])


def print_floors(data: Path, work: Path, rows: Sequence[str] = ()) -> None:
    """Train in `work`, where a rerun keeps what is done. A row is a front end's name, and any options."""
    print("front end", "floored, %", "word error, %", sep="\t")
    for row in rows or ROWS:
        name, *options = row.split()
        directory = work / re.sub(r"\W+", "-", row)
        directory.mkdir(parents=True, exist_ok=True)
        (directory / "options").write_text("".join(f"{option}\n" for option in options))
        kaldi = Kaldi(directory, data, "mono", [f"--type={name}", "--config=options"])
        if not (directory / "exp/mono/decode_test").exists():
            kaldi.train(data / "train")
            kaldi.decode("test")
        floored, error = floored_share(directory / "exp/mono"), kaldi.score("test", LM_WEIGHT, 0)
        print(row, f"{floored:.2f}", f"{error:.1f}", sep="\t", flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    require_kaldi()
    print_floors(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve(), sys.argv[3:])
