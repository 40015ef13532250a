"""Kaldi's speaker-adapted triphones beside `robust`, with a large vocabulary: errors, time and memory.

Usage: KALDI_ROOT=DIR python tools/benchmarks/librispeech.py CORPUS LEXICON ARPA WORK_DIR [NOISE_FILE...]

Both train on clean speech, and are tested in quiet, and at 6 dB in pink noise and in each NOISE_FILE.
It draws WORK_DIR/beams.png. sclite must be on PATH, perhaps as `sctk`. It takes about two CPU hours.
A rerun keeps what is done: remove WORK_DIR/linwave or WORK_DIR/kaldi to measure that half again.
"""

import sys
from collections.abc import Sequence
from pathlib import Path

from kaldi_driver import require_kaldi
from librispeech_kaldi import run_kaldi
from librispeech_linwave import run_linwave
from matplotlib.figure import Figure

from linwave.data.conditions import parse_conditions

Curve = Sequence[tuple[float, float, float]]  # beam, CPU seconds and error


def plot(curves: dict[str, Curve], path: Path) -> None:
    figure = Figure(figsize=(6, 3.4), layout="constrained")
    axes = figure.subplots()
    for (name, curve), colour in zip(curves.items(), ("#606060", "#0072b2"), strict=True):
        axes.plot(*list(zip(*curve, strict=True))[1:], "o-", color=colour, label=name)
        for beam, seconds, error in curve:
            axes.annotate(f"{beam:g}", (seconds, error), (4, 4), textcoords="offset points", color=colour)
    axes.set(xlabel="CPU seconds, at the beam beside each point", ylabel="Word error (%), dev in quiet")
    axes.set_xlim(left=0)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=120)


def main(corpus: Path, lexicon: Path, lm: Path, work: Path, *recordings: Path) -> None:
    noises = ",".join(map(str, ["pink", *recordings]))
    ours = run_linwave(work / "linwave", corpus, lexicon, lm, noises)
    show("linwave robust", ours)
    print(f"normalised cross entropy of its confidences on test: {ours['entropy']:.3f}")
    kaldi = run_kaldi(work / "kaldi", work / "linwave/data", lexicon, lm, parse_conditions(noises, "quiet,6"))
    show("Kaldi tri3", kaldi)
    plot({"Kaldi tri3": kaldi["curve"], "linwave robust": ours["curve"]}, work / "beams.png")


def show(name: str, results: dict) -> None:
    print(f"\n{name}\nword error, %")
    for condition, error in results["errors"].items():
        print(condition, f"{error:.1f}", sep="\t")
    print("cost", "CPU s", "wall s", "peak MB", sep="\t")
    for step, cost in results["costs"].items():
        print(step, f"{cost.cpu:.1f}", f"{cost.wall:.1f}", round(cost.megabytes), sep="\t")
    print("beam", "CPU s", "word error on dev, %", sep="\t")
    for beam, seconds, error in results["curve"]:
        print(f"{beam:g}", f"{seconds:.1f}", f"{error:.1f}", sep="\t", flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 5:
        sys.exit(__doc__)
    require_kaldi()
    main(*(Path(argument).resolve() for argument in sys.argv[1:]))
