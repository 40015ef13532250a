"""Back-off n-gram models of any order, in the ARPA form."""

import codecs
import gzip
import logging
import math
import re
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from linwave.io.text import normalise_text, parse_number, read_text, split_exactly
from linwave.util import limits
from linwave.util.atomic import atomic_write
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

BOS, EOS, UNK = "<s>", "</s>", "<unk>"

_LINE = re.compile(r".*\n?")
_IRSTLM_FORMS = ("iARPA", "qARPA")  # these look like ARPA, but their numbers mean something else
_COUNT = re.compile(r"ngram\s+(\d{1,9})\s*=\s*(\d{1,18})")
_SECTION = re.compile(r"\\(\d{1,9})-grams:")


@dataclass(frozen=True)
class NgramModel:
    """A back-off model: each n-gram, oldest word first, with its log10 probability and back-off weight."""

    order: int
    ngrams: Mapping[tuple[str, ...], tuple[float, float]]

    def logprob(self, word: str, history: Sequence[str] = ()) -> float:
        """Return log10 P(word | history), which is -inf for a word that the model does not have."""
        context = tuple(history[max(0, len(history) - self.order + 1) :])
        backoff = 0.0
        while (*context, word) not in self.ngrams:
            if not context:
                return -math.inf
            backoff += self.ngrams.get(context, (0.0, 0.0))[1]
            context = context[1:]
        return backoff + self.ngrams[(*context, word)][0]


def read_arpa(path: str | Path) -> NgramModel:
    """Read a model. Whatever comes before its \\data\\ line is a comment.

    Words that differ only in their bytes become one. Of the n-grams that then coincide, the likeliest stays.
    """
    text = read_text(path, verbatim=True)
    if (form := text[:100].lstrip()[:5]) in _IRSTLM_FORMS:
        raise InputError(f"{path}: is IRSTLM's {form}, and not ARPA: convert it with compile-lm --text=yes")
    lines = ((number, _normalise(line[0])) for number, line in enumerate(_LINE.finditer(text), 1))
    if not any(line == "\\data\\" for _, line in lines):
        raise InputError(f"{path}: is not an ARPA language model: it has no \\data\\ line")
    declared: dict[int, int] = {}
    ngrams: dict[tuple[str, ...], tuple[float, float]] = {}
    found: Counter[int] = Counter()
    respelt: set[str] = set()
    order = 0
    for number, line in lines:
        if not line:
            continue
        if line == "\\end\\":
            break
        if section := _SECTION.fullmatch(line):
            order = int(section[1])
            if order not in declared:
                cause = f'the header has no "ngram {order}=<count>" for this section'
                raise InputError.at(path, number, cause)
        elif order:
            words, weights = _parse_ngram(line, order, path, number)
            if words in ngrams:
                if order == 1:
                    respelt.update(words)
                elif respelt.isdisjoint(words):
                    raise InputError.at(path, number, f'"{" ".join(words)}" is listed twice: remove one')
                weights = max(weights, ngrams[words])
            found[order] += 1
            if found[order] > declared[order]:
                cause = f"the header declares {declared[order]} {order}-grams, and here is one more"
                raise InputError.at(path, number, f"{cause}: correct the header")
            ngrams[words] = weights
        elif count := _COUNT.fullmatch(line):
            length = int(count[1])
            declared[length] = int(count[2])
            limits.check_limit(path, length, limits.NGRAM_ORDER, "words in an n-gram", "lower its order")
            limits.check_limit(path, sum(declared.values()), limits.NGRAMS, "n-grams", "prune the model")
        else:
            raise InputError.at(path, number, 'expected "ngram <order>=<count>" or "\\1-grams:"')
    else:
        raise InputError(f"{path}: is truncated, with no \\end\\ line: write or copy it again")

    for marker in (BOS, EOS):
        if (marker,) not in ngrams:
            raise InputError(f"{path}: has no 1-gram for {marker}: build the model with sentence boundaries")
    for order, expected in declared.items():
        # Filtering out words with grep is common practice, and Kaldi accepts the result.
        if found[order] < expected:
            log.warning(
                "%s: the header declares %d %d-grams, and there are %d", path, expected, order, found[order]
            )
    return NgramModel(max(declared), ngrams)


def write_arpa(path: str | Path, model: NgramModel) -> None:
    """Write a model so that it reads back exactly. A name that ends in .gz gets it gzipped."""
    counts = Counter(map(len, model.ngrams))
    orders = range(1, model.order + 1)
    with ExitStack() as stack:
        sink: Any = stack.enter_context(atomic_write(path, "wb"))
        if str(path).endswith(".gz"):
            sink = stack.enter_context(gzip.GzipFile("", "wb", 6, sink, mtime=0))
        file = codecs.getwriter("utf-8")(sink)
        file.write("\\data\\\n")
        file.writelines(f"ngram {order}={counts[order]}\n" for order in orders)
        for order in orders:
            file.write(f"\n\\{order}-grams:\n")
            for words in sorted(words for words in model.ngrams if len(words) == order):
                logprob, backoff = map(float, model.ngrams[words])
                file.write(f"{logprob}\t{' '.join(words)}" + (f"\t{backoff}\n" if backoff else "\n"))
        file.write("\n\\end\\\n")


def _normalise(line: str) -> str:
    """Normalise a line. Only ASCII white space parts fields: any other becomes a word's no-break space."""
    if line.isascii():
        return line.strip()
    return " ".join("\u00a0".join(normalise_text(field).split()) or "\u00a0" for field in split_exactly(line))


def _parse_ngram(
    line: str, order: int, path: str | Path, number: int
) -> tuple[tuple[str, ...], tuple[float, float]]:
    fields = line.split() if line.isascii() else split_exactly(line)
    if len(fields) not in (order + 1, order + 2):
        raise InputError.at(path, number, f'expected "<log probability>{" <word>" * order} [<back-off>]"')
    logprob = _parse_log(fields[0], "a log probability", path, number)
    if logprob > 1e-3:  # some tools round a certainty to just over 0
        raise InputError.at(path, number, f"{fields[0]} is above 0, so it is not the log of a probability")
    backoff = _parse_log(fields[-1], "a back-off weight", path, number) if len(fields) > order + 1 else 0.0
    return tuple(map(sys.intern, fields[1 : order + 1])), (logprob, backoff)


def _parse_log(field: str, meaning: str, path: str | Path, number: int) -> float:
    return -math.inf if field.lower() in ("-inf", "-infinity") else parse_number(field, meaning, path, number)
