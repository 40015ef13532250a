"""The CPU time and peak memory of every command, step and Python function, beside its fastest peer.

cases.py lists them in parts. Each part runs in two folders, whose inputs differ only in their size.
"""

import shlex
import sys
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from tools.benchmarks.corpora import open_an4, open_librispeech
from tools.benchmarks.measure import Cost, measure, once
from tools.benchmarks.results import ROOT, Cell
from tools.benchmarks.speed.cases import PARTS, Case, Part
from tools.benchmarks.workspace import Workspace

AT_ONCE = 2  # folders in which cases are running
GROWTH = 10  # from the small input to the large
TRAINING_GOAL = "0.4, and 600 MB"

ABOUT_GOALS = "Single runs, start-up included, each beside the fastest peer. A goal is a ratio of CPU time."
ABOUT_ALL = (
    f"Single runs, on a small input and on one {GROWTH} times as large. A command's include its start-up. "
    "A Python call's CPU time is that of the second of two calls, and its memory is the process's."
)


@dataclass(frozen=True)
class Timing:
    """What one case costs on one input, and what its fastest peer does."""

    ours: Cost
    peer: str = ""
    theirs: Cost | None = None

    @property
    def ratio(self) -> float | None:
        return self.theirs and round(self.ours.cpu / self.theirs.cpu, 2)


Timings = dict[Case, tuple[Timing, Timing]]  # on the small input, and on the large


def run(space: Workspace) -> None:
    timings = time_parts(space, list(PARTS.values()))
    space.write("speed-all", ABOUT_ALL, tabulate_sizes(timings))
    goals = [
        describe_goal(
            f"{case.title}, {case.input.describe(GROWTH * part.scale)}", timings[case][1], case.goal
        )
        for part in PARTS.values()
        for case in part.cases
        if case.goal
    ]
    space.write("speed", ABOUT_GOALS, number_rows([*goals, *time_training(space)]))


def run_part(space: Workspace) -> None:
    """Time the part that the benchmark's name ends in, and print its rows. `run` then finds them done."""
    name = space.benchmark.removeprefix("speed-")
    rows = (
        time_training(space)
        if name == "training"
        else tabulate_sizes(time_parts(space, [PARTS[name]])).values()
    )
    for row in rows:
        print("; ".join(f"{heading}: {cell}" for heading, cell in row.items()))


def time_parts(space: Workspace, parts: Sequence[Part]) -> Timings:
    with ThreadPoolExecutor(AT_ONCE) as pool:
        list(pool.map(partial(warm_up, space), parts))
        large = pool.map(lambda part: time_folder(space, part, "large", GROWTH * part.scale), parts)
        small = pool.map(lambda part: time_folder(space, part, "small", part.scale), parts)
        return {
            case: sizes
            for part, *both in zip(parts, small, large, strict=True)
            for case, sizes in zip(part.cases, zip(*both, strict=True), strict=True)
        }


def warm_up(space: Workspace, part: Part) -> None:
    """Run our side once, on the least input, so that no figure includes compiling the inner loops."""
    alone = tuple(replace(case, peers=()) for case in part.cases)
    time_folder(space, replace(part, cases=alone), "warm-up", 1)


def time_folder(space: Workspace, part: Part, name: str, scale: int) -> list[Timing]:
    """Run a part's cases in order, since one may read what an earlier one wrote."""
    folder = space.ours / "speed" / part.name / name
    (kept := folder / "kept").mkdir(parents=True, exist_ok=True)
    for each in dict.fromkeys(case.input for case in part.cases):
        once(
            kept / f"{each.write.__name__}.json",
            partial(each.write, space.data, folder, each.count * scale),
            None,
        )
    return [
        once(kept / f"{case.title}.json", partial(time_case, space, case, folder), Timing)
        for case in part.cases
    ]


def time_case(space: Workspace, case: Case, folder: Path) -> Timing:
    def run_line(line: str) -> Cost:
        variables = f"ROOT={ROOT}", f"DATA={space.data}", f"PYTHON={sys.executable}"
        return measure("env", *variables, "bash", "-ec", line, cwd=folder)

    if case.is_python:
        cost = run_line(f'"$PYTHON" "$ROOT/tools/benchmarks/speed/call.py" {shlex.quote(case.command)}')
        ours = Cost(float(cost.output), cost.wall, cost.megabytes, "")
    else:
        ours = run_line(f"{{ {case.command}; }} >output")
    peers = {name: run_line(f"{{ {line}; }} >peer-output") for name, line in case.peers}
    print(f"{folder.name}: {case.title}: {ours.cpu:.2f} s", file=sys.stderr, flush=True)
    if not peers:
        return Timing(ours)
    fastest = min(peers, key=lambda name: peers[name].cpu)
    return Timing(ours, fastest, peers[fastest])


def time_training(space: Workspace) -> list[dict[str, Cell]]:
    """Train `robust` and Kaldi's tri3. The benchmarks of errors then use the same models."""
    warm_up(space, PARTS["recipe"])
    corpora = {"Mini-LibriSpeech": open_librispeech(space), "AN4": open_an4(space)}
    return [
        describe_goal(
            f"Training with tuning, {name}",
            Timing(corpus.train_robust(), "Kaldi", corpus.train_kaldi()),
            TRAINING_GOAL,
        )
        for name, corpus in corpora.items()
    ]


def describe_goal(title: str, timing: Timing, goal: str) -> dict[str, Cell]:
    row: dict[str, Cell] = {"Case": title, "Goal": goal, "Peer": timing.peer}
    row |= {"CPU s": round(timing.ours.cpu, 2), "MB": round(timing.ours.megabytes)}
    if timing.theirs:
        row |= {"Peer's CPU s": round(timing.theirs.cpu, 2), "Ratio": timing.ratio}
    return row


def tabulate_sizes(timings: Timings) -> dict[str, dict[str, Cell]]:
    scales = {case: part.scale for part in PARTS.values() for case in part.cases}
    rows = []
    for case, (small, large) in timings.items():
        row: dict[str, Cell] = {"Case": case.title, "Small input": case.input.describe(scales[case])}
        row |= {"CPU s": round(small.ours.cpu, 3), "CPU s, large": round(large.ours.cpu, 3)}
        row |= {"MB": round(small.ours.megabytes), "MB, large": round(large.ours.megabytes)}
        if large.peer:
            row |= {"Peer": large.peer, "Ratio": small.ratio, "Ratio, large": large.ratio}
        rows.append(row)
    return number_rows(rows)


def number_rows(rows: Iterable[dict[str, Cell]]) -> dict[str, dict[str, Cell]]:
    return {str(number): row for number, row in enumerate(rows, 1)}
