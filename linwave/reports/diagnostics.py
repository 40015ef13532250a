"""Where the errors of a set lie: by token, by speaker and by utterance. The page shows the worst of each."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linwave.scoring.results import Confusions, Result, spread_of

MAX_TOKENS, MAX_SPEAKERS, MAX_UTTERANCES, MAX_CONFUSIONS = 48, 50, 10, 6

Confusion = tuple[str | None, str | None, int]


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """Those of one set. Its tokens and speakers are chosen once, so that all its results show the same."""

    results: Sequence[Result]

    @cached_property
    def tokens(self) -> list[str]:
        """The tokens of the confusion matrix, in order: those with the most errors, if there are too many."""
        errors: Counter[str] = Counter()
        for decode in (decode for result in self.results for decode in result.decodes):
            for (ref, hyp), count in decode.confusions.items():
                for token in filter(None, (ref, hyp)):
                    errors[token] += count if ref != hyp else 0
        return sorted(token for token, _ in errors.most_common(MAX_TOKENS))

    @cached_property
    def speakers(self) -> list[str]:
        """The speakers with the highest error over all the results, the worst first."""
        known = [result for result in self.results if result.first.speakers]
        if not known:
            return []
        names, numbers = np.unique(known[0].first.speakers, return_inverse=True)
        errors = np.bincount(numbers, sum(result.errors.sum(axis=0) for result in known))
        tokens = np.bincount(numbers, known[0].tokens[0])
        spoken = np.flatnonzero(tokens)
        worst = np.argsort(-errors[spoken] / tokens[spoken], kind="stable")[:MAX_SPEAKERS]
        return names[spoken[worst]].tolist()

    def rate_speakers(self, result: Result) -> list[tuple[float, float | None] | None]:
        """Return the mean error of each of `speakers`, and its spread. One who said nothing has None."""
        seeds = [decode.count_by(decode.speakers) for decode in result.decodes if decode.speakers]
        rates = ([s[name].rate for s in seeds if name in s and s[name].tokens] for name in self.speakers)
        return [(sum(own) / len(own), spread_of(own)) if own else None for own in rates]

    def tabulate_confusions(self, confusions: Confusions) -> list[tuple[int, int, int]]:
        """Return the matrix's cells that are not 0: a row, a column and a count.

        After the places of `tokens` come that of all the others, and that of no token. Others that are right
        are left out, since they would share a cell with the substitutions among them.
        """
        other = len(self.tokens)
        places: dict[str | None, int] = {token: place for place, token in enumerate(self.tokens)}
        places[None] = other + 1
        cells: Counter[tuple[int, int]] = Counter()
        for (ref, hyp), count in confusions.items():
            if ref != hyp or ref in places:
                cells[places.get(ref, other), places.get(hyp, other)] += count
        return [(*cell, count) for cell, count in cells.items()]


def sum_confusions(result: Result) -> Confusions:
    total: Confusions = Counter()
    for decode in result.decodes:
        total.update(decode.confusions)
    return total


def list_commonest(confusions: Confusions) -> list[list[Confusion]]:
    """Return the commonest substitutions, the commonest deletions and the commonest insertions."""
    substitutions: list[Confusion] = []
    deletions: list[Confusion] = []
    insertions: list[Confusion] = []
    for (ref, hyp), count in confusions.most_common():
        kind = insertions if ref is None else deletions if hyp is None else substitutions
        if ref != hyp and len(kind) < MAX_CONFUSIONS:
            kind.append((ref, hyp, count))
    return [substitutions, deletions, insertions]


def find_worst_utterances(results: Sequence[Result]) -> list[int]:
    """Return the places of the utterances with the most errors, over the results of one condition."""
    errors = np.sum([result.errors.sum(axis=0) for result in results], axis=0)
    return [place for place in np.argsort(-errors, kind="stable")[:MAX_UTTERANCES].tolist() if errors[place]]
