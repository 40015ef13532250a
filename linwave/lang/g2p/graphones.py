"""Share out each word's phones among its letters. A letter with its phones, or with none, is a graphone.

The graphones' probabilities are learnt by EM over all the ways to do so (Bisani and Ney, 2008).
"""

import numpy as np

from linwave.util.compiled import kernel

ITERATIONS = 6
MAX_PHONES = 6  # of one letter: a Chinese character is a whole syllable
SLOTS = 4_194_301  # a prime: graphones are hashed. The few that collide only share a probability.
FLOOR = 1e-9
ODD_WEIGHT = 0.1  # at the start, of a letter that has other than one phone


def count_phones(
    letters: np.ndarray, phones: np.ndarray, word_ends: np.ndarray, phone_ends: np.ndarray
) -> np.ndarray:
    """Return how many phones each letter takes. The words lie end to end, as numbers, and so do their phones.

    The letters of an entry that has too many phones, such as an abbreviation, get -1.
    """
    ratios = np.diff(phone_ends, prepend=0) / np.diff(word_ends, prepend=0)
    longest = int(np.clip(np.ceil(np.quantile(ratios, 0.9) + 0.5), 2, MAX_PHONES))
    priors = np.where(np.arange(longest + 1) == 1, 1.0, ODD_WEIGHT)
    weights, counts, taken = np.ones(SLOTS), np.zeros(SLOTS), np.full(len(letters), -1)
    # Cell (i, j) has used i letters and j phones of a word.
    cells = np.diff(word_ends, prepend=0).max() + 1, np.diff(phone_ends, prepend=0).max() + 1
    scores, steps, slots = np.zeros((3, *cells)), np.zeros(cells, int), np.zeros((*cells, len(priors)), int)
    for _ in range(ITERATIONS):
        _expect(letters, phones, word_ends, phone_ends, weights, priors, counts, taken, scores, steps, slots)
        seen = np.flatnonzero(counts)
        weights.fill(FLOOR)
        weights[seen] = np.maximum(counts[seen] / counts[seen].max(initial=FLOOR), FLOOR)
        counts[seen] = 0
    return taken


@kernel
def _expect(
    letters: np.ndarray, phones: np.ndarray, word_ends: np.ndarray, phone_ends: np.ndarray,
    weights: np.ndarray, priors: np.ndarray, counts: np.ndarray, taken: np.ndarray,
    scores: np.ndarray, step: np.ndarray, slots: np.ndarray,
) -> None:  # fmt: skip
    """Add to each slot's expected count, and write each word's best division into `taken`.

    The last three arrays are room to work in.
    """
    forward, backward, best, first_letter, first_phone = scores[0], scores[1], scores[2], 0, 0
    for entry in range(len(word_ends)):
        word, said = letters[first_letter : word_ends[entry]], phones[first_phone : phone_ends[entry]]
        n, m = len(word), len(said)
        for i in range(n + 1):
            for j in range(m + 1):
                forward[i, j] = backward[i, j] = best[i, j] = 0.0
        forward[0, 0] = best[0, 0] = backward[n, m] = 1.0
        for i in range(n):
            for j in range(m + 1):
                code = word[i] + 1
                for k in range(min(len(priors), m - j + 1) if forward[i, j] else 0):
                    slots[i, j, k] = code = (code * 1_000_003 + (said[j + k - 1] + 1 if k else 0)) % SLOTS
                    weight = weights[code] * priors[k]
                    forward[i + 1, j + k] += forward[i, j] * weight
                    if best[i, j] * weight > best[i + 1, j + k]:
                        best[i + 1, j + k], step[i + 1, j + k] = best[i, j] * weight, k
        if best[n, m] > 0:
            left = m
            for i in range(n - 1, -1, -1):
                taken[first_letter + i] = step[i + 1, left]
                left -= step[i + 1, left]
                for j in range(m + 1):
                    for k in range(min(len(priors), m - j + 1) if forward[i, j] else 0):
                        onward = weights[slots[i, j, k]] * priors[k] * backward[i + 1, j + k]
                        backward[i, j] += onward
                        counts[slots[i, j, k]] += forward[i, j] * onward / forward[n, m]
        first_letter, first_phone = word_ends[entry], phone_ends[entry]
