"""The perplexity of `linwave make-lm` beside that of KenLM's lmplz, both measured by KenLM's query.

Usage: python tools/benchmarks/language_model.py TEXT WORK_DIR

TEXT has a sentence on each line. Every tenth is held out. lmplz and query must be on PATH.
"""

import re
import subprocess
import sys
from pathlib import Path

from measure import measure

from linwave.io.arpa import read_arpa


def perplexity(arpa: Path, text: Path) -> str:
    with text.open() as sentences:
        result = subprocess.run(["query", arpa], stdin=sentences, capture_output=True, text=True, check=True)
    return re.findall(r"Perplexity including OOVs:\s+(\S+)", result.stdout)[0]


def main(text: Path, work: Path) -> None:
    work.mkdir(parents=True, exist_ok=True)
    lines, train, test = text.read_text().splitlines(keepends=True), work / "train.txt", work / "test.txt"
    train.write_text("".join(line for number, line in enumerate(lines) if number % 10))
    test.write_text("".join(lines[::10]))
    print("order", "linwave", "lmplz", "largest difference in log10", "linwave's CPU s", sep="\t")
    for order in (2, 3, 4):
        ours, theirs = work / f"linwave{order}.arpa", work / f"lmplz{order}.arpa"
        cost = measure("linwave", "make-lm", train, ours, "--order", order)
        measure("lmplz", "-o", order, "-S", "200M", "--discount_fallback", "--text", train, "--arpa", theirs)
        first, second = read_arpa(ours).ngrams, read_arpa(theirs).ngrams
        assert first.keys() == second.keys()
        gap = max(
            abs(a - b) for n in first if n != ("<s>",) for a, b in zip(first[n], second[n], strict=True)
        )
        print(
            order, perplexity(ours, test), perplexity(theirs, test), f"{gap:.1e}", f"{cost.cpu:.1f}", sep="\t"
        )


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*map(Path, sys.argv[1:]))
