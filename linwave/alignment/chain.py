"""Of the tokens that were placed, in order of time, keep the best chain that is in the transcript's order."""

from bisect import bisect_left
from collections.abc import Sequence

from linwave.alignment.graph import Placed

CONTINUITY = 10.0  # for following on: of two places where a word was heard, that in its sentence wins


def find_best_chain(placed: Sequence[Placed]) -> list[Placed]:
    """Return the best chain. Every token adds something, so tokens that are in order are all kept."""
    # A staircase of the best chains so far: one that ends at a later token has a higher score.
    indexes, scores, lasts = [-1], [0.0], [-1]
    parents, score = [], 0.0
    for number, each in enumerate(placed):
        step = bisect_left(indexes, each.index)
        follows = number > 0 and each.index == placed[number - 1].index + 1
        score, parent = max((scores[step - 1], lasts[step - 1]), (follows * (score + CONTINUITY), number - 1))
        parents.append(parent if score else -1)
        score += max(each.gain, 0) + 1
        end = bisect_left(scores, score, step)
        if indexes[end : end + 1] != [each.index]:
            indexes[step:end], scores[step:end], lasts[step:end] = [each.index], [score], [number]
    chain, number = [], lasts[-1]
    while number >= 0:
        chain.append(placed[number])
        number = parents[number]
    return chain[::-1]
