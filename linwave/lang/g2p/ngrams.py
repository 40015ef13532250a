"""A Kneser-Ney n-gram model of graphones, in arrays: a large lexicon has millions of n-grams."""

from dataclasses import dataclass

import numpy as np

EDGE = 0  # the token before a word, and after it
DISCOUNTS = np.array([0.0, 0.85, 1.3, 1.7])  # of a count of 0, 1, 2, and 3 or more
START = 1  # the n-gram (EDGE,)


@dataclass(frozen=True, eq=False)
class GraphoneNgrams:
    """The model: each array has a value for each n-gram. Number 0 is the empty one; shorter come first."""

    keys: np.ndarray  # in rising order: the number of its history, times 2**32, plus its last token
    logprobs: np.ndarray
    backoffs: np.ndarray
    suffixes: np.ndarray  # the number of the n-gram without its first token

    @classmethod
    def estimate(cls, tokens: np.ndarray, order: int) -> "GraphoneNgrams":
        """Estimate from `tokens`, which has EDGE around each word, and every number up to its largest."""
        keys, suffixes, levels = [np.array([-1])], [np.array([0])], [1]
        counts = [np.array([0])]
        places, ending = np.arange(len(tokens)), np.zeros(len(tokens), np.int64)
        for length in range(1, order + 1):
            histories = ending[places - 1]
            found, first, numbers, count = np.unique(
                histories << 32 | tokens[places], return_index=True, return_inverse=True, return_counts=True
            )
            keys.append(found)
            counts.append(count)
            suffixes.append(ending[places[first]])
            ending[places] = levels[-1] + numbers
            levels.append(levels[-1] + len(found))
            places = (places[:-1] if length == 1 else places[tokens[places] != EDGE]) + 1
        return cls._smooth(np.concatenate(keys), np.concatenate(counts), np.concatenate(suffixes), levels)

    @classmethod
    def _smooth(
        cls, keys: np.ndarray, counts: np.ndarray, suffixes: np.ndarray, levels: list[int]
    ) -> "GraphoneNgrams":
        """Smooth the counts. An n-gram that others extend to the left counts those, not its occurrences."""
        extensions = np.bincount(suffixes, minlength=len(keys))
        counts = np.where(extensions > 0, extensions, counts)
        counts[0] = 0
        histories, discounts = np.maximum(keys >> 32, 0), DISCOUNTS[np.minimum(counts, 3)]
        totals = np.bincount(histories, counts, len(keys))
        spare = np.bincount(histories, discounts, len(keys))
        backoffs = np.where(totals > 0, spare / np.maximum(totals, 1), 1)
        probabilities = (counts - discounts) / totals[histories]
        probabilities[0] = 1 / (levels[1] - levels[0])
        for level in map(slice, levels, levels[1:]):
            probabilities[level] += backoffs[histories[level]] * probabilities[suffixes[level]]
        logprobs, log_backoffs = np.log(probabilities, dtype=np.float32), np.log(backoffs, dtype=np.float32)
        return cls(keys, logprobs, log_backoffs, suffixes.astype(np.int32))

    def follow(self, histories: np.ndarray, tokens: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the log-probability of each token after its history, and the history that it leaves."""
        logprobs, reached = np.zeros(len(tokens)), np.zeros(len(tokens), np.int64)
        waiting = np.arange(len(tokens))
        while len(waiting):
            keys = histories.astype(np.int64) << 32 | tokens[waiting]
            reached[waiting] = numbers = np.minimum(self.keys.searchsorted(keys), len(self.keys) - 1)
            missing = self.keys[numbers] != keys
            logprobs[waiting] += np.where(missing, self.backoffs[histories], self.logprobs[numbers])
            waiting, histories = waiting[missing], self.suffixes[histories[missing]]
        return logprobs, reached
