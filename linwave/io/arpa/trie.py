"""N-grams and their weights in arrays, at 24 bytes each."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, pairwise
from typing import Self

import numpy as np

ROOT = 0  # the node of the empty n-gram
ABSENT = -1  # no node, or no word

Ngram = tuple[str, ...]
Weights = tuple[float, float]  # a log10 probability and a log10 back-off weight


@dataclass(frozen=True, eq=False)
class NgramTrie(Mapping[Ngram, Weights]):
    """A node for each n-gram, and for each beginning of one: by length, and then in alphabetical order.

    A node's code is its parent times the number of words, plus its last word, so the codes rise too.
    A beginning that is not itself listed, as pruning may leave, has NaN for its probability.
    """

    words: Sequence[str]  # in alphabetical order
    codes: np.ndarray  # (nodes,): the root's is negative
    logprobs: np.ndarray
    backoffs: np.ndarray

    @classmethod
    def of(cls, ngrams: Mapping[Ngram, Weights]) -> Self:
        numbers: dict[str, int] = {}
        rows = np.full((len(ngrams), max(map(len, ngrams), default=0)), ABSENT, np.int32)
        for row, ngram in zip(rows, ngrams, strict=True):
            row[: len(ngram)] = [numbers.setdefault(word, len(numbers)) for word in ngram]
        return cls.build(list(numbers), rows, np.array(list(ngrams.values()), float).reshape(-1, 2))[0]

    @classmethod
    def build(cls, names: Sequence[str], rows: np.ndarray, weights: np.ndarray) -> tuple[Self, np.ndarray]:
        """Return the trie of some n-grams, and the node of each. Of those that coincide, the likeliest stays.

        `rows` is (n-grams, longest): places in `names`, and then ABSENT. `weights` is (n-grams, 2).
        """
        used = np.zeros(len(names) + 1, bool)
        used[rows] = True
        words = sorted(set(compress(names, used)))
        numbers = {word: number for number, word in enumerate(words)}
        renumbered = np.array([numbers.get(name, ABSENT) for name in names], int)
        levels, nodes = [np.array([-1])], np.full(len(rows), ROOT)
        for column in rows.T:
            longer = column != ABSENT
            codes, places = np.unique(
                nodes[longer] * len(words) + renumbered[column[longer]], return_inverse=True
            )
            nodes[longer] = sum(map(len, levels)) + places
            levels.append(codes)
        codes = np.concatenate(levels)
        logprobs, backoffs = np.full((2, len(codes)), np.nan)
        np.fmax.at(logprobs, nodes, weights[:, 0])
        likeliest = weights[:, 0] == logprobs[nodes]
        np.fmax.at(backoffs, nodes[likeliest], weights[likeliest, 1])
        backoffs[np.isnan(backoffs)] = 0
        return cls(words, codes, logprobs, backoffs), nodes

    def renamed(self, names: Mapping[str, str | None]) -> Self:
        """Return the trie with other `names` for some words. One that maps to None loses its n-grams."""
        if not names:
            return self
        nodes = self.listed()
        rows = self.spell(nodes)
        new = [names.get(word, word) for word in self.words]
        kept = np.array([*(name is not None for name in new), True])[rows].all(axis=1)
        weights = np.column_stack([self.logprobs, self.backoffs])[nodes[kept]]
        return self.build([name or "" for name in new], rows[kept], weights)[0]

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {word: number for number, word in enumerate(self.words)}

    @cached_property
    def _starts(self) -> list[int]:
        """The first node of each length from 1, and then the number of nodes."""
        starts = [1]
        while starts[-1] < len(self.codes):
            starts.append(int(self.codes.searchsorted(starts[-1] * len(self.words))))
        return starts

    def levels(self) -> list[slice]:
        """Return the nodes of one word, of two words, and so on."""
        return [slice(*bounds) for bounds in pairwise(self._starts)]

    def listed(self, length: int | None = None) -> np.ndarray:
        """Return the nodes that are n-grams: all, or those of one `length`."""
        nodes = np.flatnonzero(~np.isnan(self.logprobs))
        return nodes if length is None else nodes[self.lengths(nodes) == length]

    def lengths(self, nodes: np.ndarray) -> np.ndarray:
        return np.searchsorted(self._starts, nodes, "right")

    def split(self, nodes: np.ndarray | slice) -> tuple[np.ndarray, np.ndarray]:
        """Return the parent and the last word of each node."""
        return np.divmod(self.codes[nodes], len(self.words))

    def find(self, parents: np.ndarray, words: np.ndarray) -> np.ndarray:
        """Return the node that each word leads to from its parent, or ABSENT."""
        codes = parents * len(self.words) + words
        nodes = self.codes.searchsorted(codes)
        return np.where(self.codes.take(nodes, mode="clip") == codes, nodes, ABSENT)

    def spell(self, nodes: np.ndarray) -> np.ndarray:
        """Return the words of some nodes, as the rows that `build` takes."""
        lengths, nodes = self.lengths(nodes), nodes.copy()
        rows = np.full((len(nodes), lengths.max(initial=0)), ABSENT, np.int32)
        for place in reversed(range(rows.shape[1])):
            longer = lengths > place
            nodes[longer], rows[longer, place] = self.split(nodes[longer])
        return rows

    @property
    def vocabulary(self) -> list[str]:
        """The words that have a 1-gram."""
        return [self.words[word] for word in self.codes[self.listed(1)].tolist()]

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256("\n".join(self.words).encode())
        digest.update(self.codes.tobytes())
        for weights in (self.logprobs, self.backoffs):
            digest.update((weights[self.listed()] + 0.0).tobytes())  # -0 is 0
        return digest.hexdigest()

    @cached_property
    def suffixes(self) -> np.ndarray:
        """The node that each backs off to: that of its longest shorter ending."""
        suffixes = np.full(len(self.codes), ROOT)
        for level in self.levels()[1:]:
            contexts, words = self.split(level)
            waiting = np.arange(level.start, level.stop)
            while len(waiting):
                contexts = suffixes[contexts]
                found = self.find(contexts, words)
                suffixes[waiting] = found.clip(ROOT)
                again = (found == ABSENT) & (contexts != ROOT)
                waiting, contexts, words = waiting[again], contexts[again], words[again]
        return suffixes

    def predict(self, contexts: np.ndarray, words: np.ndarray) -> np.ndarray:
        """Return each word's log10 probability after a node, which backs off until the word is listed."""
        logprobs, waiting = np.zeros(len(words)), np.arange(len(words))
        while len(waiting):
            found = self.find(contexts, words)
            own = np.where(found == ABSENT, np.nan, self.logprobs[found])
            own[np.isnan(own) & (contexts == ROOT)] = -np.inf
            again = np.isnan(own)
            logprobs[waiting] += np.where(again, self.backoffs[contexts], own)
            waiting, contexts, words = waiting[again], self.suffixes[contexts[again]], words[again]
        return logprobs

    def node(self, ngram: Sequence[str]) -> int:
        """Return the node of some words, or ABSENT."""
        node = ROOT
        for word in ngram:
            if word not in self.numbers:
                return ABSENT
            code = node * len(self.words) + self.numbers[word]
            node = int(self.codes.searchsorted(code))
            if node == len(self.codes) or self.codes[node] != code:
                return ABSENT
        return node

    def __getitem__(self, ngram: Ngram) -> Weights:
        node = self.node(ngram)
        if node == ABSENT or np.isnan(self.logprobs[node]):
            raise KeyError(ngram)
        return float(self.logprobs[node]), float(self.backoffs[node])

    def __iter__(self) -> Iterator[Ngram]:
        rows = self.spell(self.listed())
        return (tuple(self.words[word] for word in row if word != ABSENT) for row in rows)

    def __len__(self) -> int:
        return len(self.listed())
