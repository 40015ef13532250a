"""How many of a test set's n-grams were never seen in training: why a long context needs much data."""

from collections import Counter
from pathlib import Path

from linwave.io.kaldi.transcripts import read_transcripts

ORDERS = (1, 2, 3, 4)


def tabulate_coverage(train_text: Path, test_text: Path) -> str:
    """Return a Markdown table. Its last column is the error that forbidding the unseen ones would cause."""
    texts = [read_transcripts(path).values() for path in (train_text, test_text)]
    lines = ["| Order | Different n-grams | Not seen in training | Of all occurrences |", "|--:" * 4 + "|"]
    for order in ORDERS:
        seen, tested = (
            Counter(tokens[n : n + order] for tokens in text for n in range(len(tokens) - order + 1))
            for text in texts
        )
        if tested:
            unseen = [count for ngram, count in tested.items() if ngram not in seen]
            share = f"{len(unseen):,} ({100 * len(unseen) / len(tested):.1f} %)"
            lines.append(
                f"| {order} | {len(tested):,} | {share} | {100 * sum(unseen) / tested.total():.1f} % |"
            )
    return "\n".join(lines)
