"""From transcripts to figures with intervals, and from two result files to paired tests.

The unit of every interval and test is the speaker, as in the recipes.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from linwave.jobs.keys import fingerprint
from linwave.scoring.counts import count_errors
from linwave.scoring.significance import LEVEL, confidence_interval, holm, permutation_test, sampling_units
from linwave.util.errors import InputError
from tools.benchmarks.accuracy.sets import SETS, TestSet, Trial
from tools.benchmarks.results import Cell, Figure, Rows, Tally
from tools.benchmarks.speech import Words, percent

OURS, PEER = "linwave", "PocketSphinx"
POOLED = "all of these sets"

# Each has a title, and counts a trial's errors and tokens from the right words and those that were heard.
FIGURES: dict[str, tuple[str, Callable[[Words, Words], tuple[int, int]]]] = {
    "words": ("word error", lambda said, heard: (count_errors(said, heard).errors, len(said))),
    "insertions": ("insertions", lambda said, heard: (count_errors(said, heard).insertions, len(said))),
    "files": ("files wrong", lambda said, heard: (heard != said, 1)),
    "missed": ("commands missed or wrong", lambda said, heard: (bool(said) and heard != said, bool(said))),
    "nothing": ("commands that give nothing", lambda said, heard: (bool(said) and not heard, bool(said))),
    "accepted": ("others that give words", lambda said, heard: (bool(heard) and not said, not said)),
    "noise": ("clips that give words", lambda said, heard: (bool(heard), 1)),
}


def tabulate_set(
    name: str, test_set: TestSet, trials: Sequence[Trial], ours: Sequence[Words], peer: Sequence[Words] = ()
) -> tuple[Rows, dict[str, Tally]]:
    """Return a row and a tally for each of a set's figures. The first has the set's own name."""
    rows, tallies, key = Rows(), {}, fingerprint([trial.key for trial in trials])
    for place, figure in enumerate(test_set.figures):
        speakers, errors, tokens = count_trials(figure, trials, ours)
        units = sampling_units(speakers)
        row: dict[str, Cell] = {"Set": "" if place else test_set.title, "Figure (%)": FIGURES[figure][0]}
        row |= {"Out of": int(tokens.sum()), OURS: estimate_rate(errors, tokens, units)}
        if peer:
            _, others, _ = count_trials(figure, trials, peer)
            row[PEER] = estimate_rate(
                others, tokens, units, round(permutation_test(errors, others, units), 4)
            )
        short = f"{name}-{figure}" if place else name
        rows[short], tallies[short] = row, Tally.of(key, speakers, errors, tokens)
    return rows, tallies


def count_trials(
    figure: str, trials: Sequence[Trial], answers: Sequence[Words]
) -> tuple[list[str], np.ndarray, np.ndarray]:
    """Return the speaker, the errors and the tokens of each trial that counts towards a figure."""
    _, count = FIGURES[figure]
    counts = np.array(
        [count(t.utterance.words, heard) for t, heard in zip(trials, answers, strict=True)], int
    )
    speakers = [t.utterance.speaker for t, (_, tokens) in zip(trials, counts, strict=True) if tokens]
    errors, tokens = counts[counts[:, 1] > 0].T
    return speakers, errors, tokens


def estimate_rate(
    errors: np.ndarray, tokens: np.ndarray, units: np.ndarray, p: float | None = None
) -> Figure:
    low, high = confidence_interval(errors, tokens, units)
    if low == high:  # the trials are all right, or all wrong: the rule of three
        low, high = max(low - 300 / len(errors), 0.0), min(high + 300 / len(errors), 100.0)
    return Figure(percent(errors.sum(), tokens.sum()), p=p, interval=(round(low, 1), round(high, 1)))


@dataclass(frozen=True)
class Change:
    """A figure in two runs, in percent, and the two-sided p-value of their difference."""

    before: float
    after: float
    p: float

    @property
    def p_of_rise(self) -> float:
        """The one-sided p-value, or 1 if the figure did not rise."""
        return self.p / 2 if self.after > self.before else 1.0


def compare(before: Mapping[str, Tally], after: Mapping[str, Tally]) -> dict[str, Change]:
    """Test each figure that both runs have, and then the sum of the errors in their sets."""
    if not (shared := [name for name in before if name in after]):
        raise InputError("the results have no set in common")
    if differing := [name for name in shared if before[name].key != after[name].key]:
        raise InputError(f'the results are of other files in "{differing[0]}": measure both on one split')
    groups = {name: [name] for name in shared} | {POOLED: [name for name in shared if name in SETS]}
    return {
        name: _test_change([before[n] for n in group], [after[n] for n in group])
        for name, group in groups.items()
    }


def find_rises(changes: Mapping[str, Change]) -> list[str]:
    """Name the sets whose errors rose beyond chance, with Holm's correction, and their sum if that did."""
    sets = [name for name in changes if name in SETS]
    p_values = dict(zip(sets, holm(np.array([changes[name].p_of_rise for name in sets])), strict=True))
    p_values[POOLED] = changes[POOLED].p_of_rise
    return [name for name, p in p_values.items() if p < LEVEL]


def format_changes(changes: Mapping[str, Change]) -> str:
    lines = [f"{'%':28}{'before':>8}{'after':>8}{'change':>8}{'p':>8}"]
    for name, change in changes.items():
        figures = f"{change.before:8.1f}{change.after:8.1f}{change.after - change.before:+8.1f}"
        lines.append(f"{name:28}{figures}{change.p:8.4f}" + (" *" if change.p < LEVEL else ""))
    return "\n".join(lines)


def _test_change(before: Sequence[Tally], after: Sequence[Tally]) -> Change:
    (first, tokens), (second, _) = _sum_by_speaker(before), _sum_by_speaker(after)
    p = permutation_test(first, second, np.arange(len(first)))
    return Change(100 * first.sum() / tokens, 100 * second.sum() / tokens, p)


def _sum_by_speaker(tallies: Sequence[Tally]) -> tuple[np.ndarray, int]:
    """Return the errors of each speaker in all the tallies, and the number of tokens."""
    errors, total = Counter(), 0
    for speaker, wrong, tokens in (entry for tally in tallies for entry in tally.read()):
        errors[speaker] += wrong
        total += tokens
    return np.array([errors[speaker] for speaker in sorted(errors)]), total
