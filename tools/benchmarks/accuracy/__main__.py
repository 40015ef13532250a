"""Measure a model as a user gets it: by `transcribe`, at the defaults, with rejection on and files alone.

  python -m tools.benchmarks.accuracy measure DATA WORK before.json
  python -m tools.benchmarks.accuracy measure DATA WORK after.json --model exp/robust/model --sets an4,pink
  python -m tools.benchmarks.accuracy compare before.json after.json

Choose on dev, and then measure test once. The slice is the part of dev that the tests run.
`python -m tools.benchmarks --help` explains DATA and WORK.
"""

import argparse
import logging
import sys
from pathlib import Path

import linwave
from linwave.util.options import describe_unknown, split_list
from tools.benchmarks.accuracy.figures import OURS, PEER, compare, format_changes
from tools.benchmarks.accuracy.runs import Ours, PocketSphinx, measure_sets
from tools.benchmarks.accuracy.sets import SETS, SPLITS, list_sets
from tools.benchmarks.results import Result, Rows, Tally, format_cell
from tools.benchmarks.workspace import Workspace

PROGRAM = "python -m tools.benchmarks.accuracy"
ABOUT = (
    "Errors of {model} on {split}, with 95 % intervals over speakers: at the defaults, with rejection on and "
    "files alone."
)
ABOUT_PEER = (
    " PocketSphinx has the same audio and grammars, and its own model and defaults, with no rejection. "
    "A star marks where it differs at p < 0.05, by a paired test."
)


def measure(given: argparse.Namespace) -> None:
    known = list_sets(given.split)
    names = split_list(given.sets) or known
    if unknown := [name for name in names if name not in known]:
        raise linwave.InputError(describe_unknown(f"{given.split} set", unknown[0], known))
    system = linwave.load_model(given.model).system.name
    is_directory = Path(given.model).is_dir()

    space = Workspace(given.data.resolve(), given.work.resolve(), given.result.parent, "accuracy")
    peer = None if given.no_peer else PocketSphinx(space.peers)
    found = measure_sets(names, given.split, space.data, Ours(given.model, space.ours), peer)
    if not found.rows:
        raise linwave.InputError(f"{given.model}: lacks the words of every set")

    model = f"a model of the system `{system}`" if is_directory else f"`{given.model}`"
    about = ABOUT.format(model=model, split=given.split) + (ABOUT_PEER if peer else "")
    if found.left_out:
        about += f" Left out, since the model lacks their words: {', '.join(found.left_out)}."
    command = [*PROGRAM.split(), "measure", "DATA", "WORK", given.result.name, "--split", given.split]
    command += ["--model", "MODEL"] if is_directory else []
    command += ["--sets", ",".join(names)] if given.sets else []
    command += [] if peer else ["--no-peer"]
    print(about, format_rows(found.rows), sep="\n")
    space.write(given.result.stem, about, found.rows, command, tallies=found.tallies)


def format_rows(rows: Rows) -> str:
    lines = [f"{'%':28}{OURS:24}{PEER}"]
    for name, row in rows.items():
        lines.append(f"{name:28}{format_cell(row[OURS], '*'):24}{format_cell(row.get(PEER, ''), '*')}")
    return "\n".join(lines)


def compare_files(given: argparse.Namespace) -> None:
    before, after = read_tallies(given.before), read_tallies(given.after)
    if names := split_list(given.sets):
        if unknown := [name for name in names if name not in before or name not in after]:
            raise linwave.InputError(describe_unknown("shared set", unknown[0], before.keys() & after.keys()))
        before = {name: before[name] for name in names}
    print(format_changes(compare(before, after)))


def read_tallies(path: Path) -> dict[str, Tally]:
    try:
        return Result.read(path).tallies
    except (OSError, ValueError) as error:
        raise linwave.InputError(f"{path}: is no result file: {error}") from None


def parse_result(text: str) -> Path:
    if not text.endswith(".json"):
        raise argparse.ArgumentTypeError("must end in .json")
    return Path(text)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        PROGRAM, description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    commands = parser.add_subparsers(required=True)
    sets = {"metavar": "A,B", "default": ""}

    measuring = commands.add_parser("measure", help="write a model's figures, beside PocketSphinx's")
    measuring.add_argument("data", metavar="DATA", type=Path)
    measuring.add_argument("work", metavar="WORK", type=Path)
    measuring.add_argument("result", metavar="RESULT.json", type=parse_result)
    measuring.add_argument("--model", default="english", help="a name or a directory; default: english")
    measuring.add_argument("--split", choices=SPLITS, default="dev", help="default: dev")
    measuring.add_argument("--sets", **sets, help=f"default: all that the split has, of {', '.join(SETS)}")
    measuring.add_argument("--no-peer", action="store_true", help="leave PocketSphinx out")
    measuring.set_defaults(run=measure)

    comparing = commands.add_parser("compare", help="test each change between two result files")
    comparing.add_argument("before", metavar="BEFORE.json", type=Path)
    comparing.add_argument("after", metavar="AFTER.json", type=Path)
    comparing.add_argument("--sets", **sets, help="default: all that both have. The last row is their sum")
    comparing.set_defaults(run=compare_files)

    given = parser.parse_args(arguments)
    try:
        given.run(given)
    except linwave.InputError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s")
    logging.getLogger("tools").setLevel(logging.INFO)
    logging.getLogger("linwave").setLevel(logging.ERROR)  # or it would warn of each clip of noise
    main()
