"""Back-off n-gram models of any order, in the ARPA form."""

import gzip
import io
import logging
import math
import re
from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from linwave.io.arpa.trie import ABSENT, Ngram, NgramTrie, Weights
from linwave.io.text import encode_exactly, normalise_text, parse_number, read_text
from linwave.util import limits
from linwave.util.atomic import atomic_write
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

BOS, EOS, UNK = "<s>", "</s>", "<unk>"

_IRSTLM_FORMS = (b"iARPA", b"qARPA")  # these look like ARPA, but their numbers mean something else
_COUNT = re.compile(rb"ngram\s+(\d{1,9})\s*=\s*(\d{1,18})")
_SECTION = re.compile(rb"\\(\d{1,9})-grams:")
_BLOCK_LINES = 1 << 17


class NgramModel:
    """A back-off model: each n-gram, oldest word first, with its log10 probability and back-off weight."""

    def __init__(self, order: int, ngrams: Mapping[Ngram, Weights]) -> None:
        self.order = order
        self.ngrams = ngrams if isinstance(ngrams, NgramTrie) else NgramTrie.of(ngrams)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, NgramModel) and (self.order, self.ngrams) == (other.order, other.ngrams)

    def logprob(self, word: str, history: Sequence[str] = ()) -> float:
        """Return log10 P(word | history), which is -inf for a word that the model does not have."""
        if word not in self.ngrams.numbers:
            return -math.inf
        endings = (
            history[first:] for first in range(max(0, len(history) - self.order + 1), len(history) + 1)
        )
        context = next(node for node in map(self.ngrams.node, endings) if node != ABSENT)
        return float(self.ngrams.predict(np.array([context]), np.array([self.ngrams.numbers[word]]))[0])


def read_arpa(path: str | Path) -> NgramModel:
    """Read a model. Whatever comes before its \\data\\ line is a comment.

    Only ASCII white space parts fields. Words that differ only in their bytes become one. Of the n-grams that
    then coincide, the likeliest stays.
    """
    entries = _Entries(path)
    entries.parse(encode_exactly(read_text(path, verbatim=True, any_lines=True)))
    ngrams = entries.build()
    for marker in (BOS, EOS):
        if (marker,) not in ngrams:
            raise InputError(f"{path}: has no 1-gram for {marker}: build the model with sentence boundaries")
    for order, expected in entries.declared.items():
        # Filtering out words with grep is common practice, and Kaldi accepts the result.
        if (found := entries.found[order]) < expected:
            log.warning("%s: the header declares %d %d-grams, and there are %d", path, expected, order, found)
    return NgramModel(max(entries.declared), ngrams)


def write_arpa(path: str | Path, model: NgramModel) -> None:
    """Write a model so that it reads back exactly. A name that ends in .gz gets it gzipped."""
    with ExitStack() as stack:
        file: Any = stack.enter_context(atomic_write(path, "wb"))
        if str(path).endswith(".gz"):
            file = stack.enter_context(gzip.GzipFile("", "wb", 6, file, mtime=0))
        for text in _format_model(model):
            file.write(text.encode())


class _Entries:
    """A file's n-grams as they are listed: the line, the two weights and the numbers of the words of each."""

    def __init__(self, path: str | Path) -> None:
        self.path = path
        self.declared: dict[int, int] = {}
        self.found: Counter[int] = Counter()
        self._numbers = defaultdict[bytes, int](count().__next__)
        self._padding: list[int] = []  # fills up a row of words
        self._lines, self._weights, self._words = array("i"), array("d"), array("i")

    def parse(self, data: bytes) -> None:
        path, lines = self.path, enumerate(io.BytesIO(data), 1)
        if (form := data[:100].lstrip()[:5]) in _IRSTLM_FORMS:
            remedy = "convert it with compile-lm --text=yes"
            raise InputError(f"{path}: is IRSTLM's {form.decode()}, and not ARPA: {remedy}")
        if not any(line.strip() == b"\\data\\" for _, line in lines):
            raise InputError(f"{path}: is not an ARPA language model: it has no \\data\\ line")
        order = 0
        for number, line in lines:
            if not (line := line.strip()):
                continue
            if order and not line.startswith(b"\\"):
                self._add(line.split(), order, number)
            elif line == b"\\end\\":
                return
            elif section := _SECTION.fullmatch(line):
                order = int(section[1])
                if order not in self.declared:
                    cause = f'the header has no "ngram {order}=<count>" for this section'
                    raise InputError.at(path, number, cause)
            elif not order and (declared := _COUNT.fullmatch(line)):
                self._declare(int(declared[1]), int(declared[2]))
            else:
                raise InputError.at(path, number, 'expected "ngram <order>=<count>" or "\\1-grams:"')
        raise InputError(f"{path}: is truncated, with no \\end\\ line: write or copy it again")

    def build(self) -> NgramTrie:
        """Return the trie. An n-gram may be listed twice only if one of its words has two 1-grams."""
        names = ["\u00a0".join(normalise_text(word.decode()).split()) or "\u00a0" for word in self._numbers]
        rows = np.reshape(self._words, (len(self._lines), max(self.declared, default=0)))
        ngrams, nodes = NgramTrie.build(names, rows, np.reshape(self._weights, (-1, 2)))
        repeats = np.ones(len(nodes), bool)
        repeats[np.unique(nodes, return_index=True)[1]] = False
        respelt: set[str] = set()
        for place in np.flatnonzero(repeats):
            words = [names[word] for word in rows[place] if word != ABSENT]
            if len(words) == 1:
                respelt.update(words)
            elif respelt.isdisjoint(words):
                cause = f'"{" ".join(words)}" is listed twice: remove one'
                raise InputError.at(self.path, self._lines[place], cause)
        return ngrams

    def _declare(self, order: int, size: int) -> None:
        self.declared[order] = size
        limits.check_limit(self.path, order, limits.NGRAM_ORDER, "words in an n-gram", "lower its order")
        limits.check_limit(
            self.path, sum(self.declared.values()), limits.NGRAMS, "n-grams", "prune the model"
        )
        self._padding = [ABSENT] * max(self.declared)

    def _add(self, fields: list[bytes], order: int, line: int) -> None:
        if not order < len(fields) <= order + 2:
            raise InputError.at(
                self.path, line, f'expected "<log probability>{" <word>" * order} [<back-off>]"'
            )
        logprob = self._parse_log(fields[0], "a log probability", line)
        if logprob > 1e-3:  # some tools round a certainty to just over 0
            cause = f"{fields[0].decode()} is above 0, so it is not the log of a probability"
            raise InputError.at(self.path, line, cause)
        backoff = self._parse_log(fields[-1], "a back-off weight", line) if len(fields) > order + 1 else 0.0
        self.found[order] += 1
        if self.found[order] > self.declared[order]:
            cause = f"the header declares {self.declared[order]} {order}-grams, and here is one more"
            raise InputError.at(self.path, line, f"{cause}: correct the header")
        self._lines.append(line)
        self._weights.fromlist([logprob, backoff])
        self._words.fromlist([*map(self._numbers.__getitem__, fields[1 : order + 1]), *self._padding[order:]])

    def _parse_log(self, field: bytes, meaning: str, line: int) -> float:
        try:
            if (value := float(field)) < math.inf and b"_" not in field:  # -inf is a probability of 0
                return value
        except ValueError:
            pass
        return parse_number(field.decode(), meaning, self.path, line)


def _format_model(model: NgramModel) -> Iterator[str]:
    ngrams = model.ngrams
    sections = {order: ngrams.listed(order) for order in range(1, model.order + 1)}
    yield "\\data\\\n" + "".join(f"ngram {order}={len(nodes)}\n" for order, nodes in sections.items())
    firsts, others = (np.array([space + word for word in ngrams.words], object) for space in "\t ")
    for order, section in sections.items():
        yield f"\n\\{order}-grams:\n"
        for first in range(0, len(section), _BLOCK_LINES):
            nodes = section[first : first + _BLOCK_LINES]
            words = ngrams.spell(nodes)
            logprobs = _format_numbers(ngrams.logprobs[nodes], repr)
            backoffs = _format_numbers(ngrams.backoffs[nodes], lambda each: f"\t{each}\n" if each else "\n")
            cells = np.column_stack([logprobs, firsts[words[:, 0]], others[words[:, 1:]], backoffs])
            yield "".join(cells.ravel().tolist())
    yield "\n\\end\\\n"


def _format_numbers(numbers: np.ndarray, format: Callable[[float], str]) -> np.ndarray:
    """Format each different number once. They are told apart by their bits, as 0 and -0 are written."""
    different, places = np.unique(numbers.view(np.int64), return_inverse=True)
    return np.array(list(map(format, different.view(float).tolist())), object)[places]
