"""A model's graph/: a .npy file for each array, which is mapped and not read, and Kaldi's words.txt."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from linwave.decoder.rescoring import Ngrams
from linwave.hmm.graph import Graph
from linwave.io.documents import read_document, write_document
from linwave.io.kaldi.lattices import format_symbols, write_symbols
from linwave.io.text import read_text, unreadable
from linwave.util.atomic import atomic_write
from linwave.util.errors import InputError

FORMAT = 1
ARRAYS = [name for name in Graph._fields if name != "start"]
NGRAM_ARRAYS = [f"ngrams.{name}" for name in Ngrams._fields]


class CompiledGrammar(NamedTuple):
    graph: Graph
    ngrams: Ngrams | None  # to rescore its lattices with


@dataclass(frozen=True)
class _GraphDocument:
    """The content of graph.json."""

    key: str
    checksums: dict[str, int]  # of each array's file


def save_graph(compiled: CompiledGrammar, key: str, words: Sequence[str], directory: Path) -> None:
    arrays = {name: getattr(compiled.graph, name) for name in ARRAYS}
    if compiled.ngrams:
        arrays |= zip(NGRAM_ARRAYS, compiled.ngrams, strict=True)
    for name, array in arrays.items():
        with atomic_write(directory / f"{name}.npy", "wb") as file:
            np.save(file, array, allow_pickle=False)
    write_symbols(directory / "words.txt", words)
    checksums = {name: _checksum(directory / f"{name}.npy") for name in arrays}
    write_document(directory / "graph.json", FORMAT, {"key": key, "checksums": checksums})


def load_graph(directory: Path, key: str, words: Sequence[str]) -> CompiledGrammar | None:
    """Map a stored graph. Return None if there is none, or it was made with another `key`."""
    if not directory.is_dir():
        return None
    if (stored := read_document(directory / "graph.json", FORMAT, _GraphDocument)).key != key:
        return None
    has_ngrams = NGRAM_ARRAYS[0] in stored.checksums
    paths = {name: directory / f"{name}.npy" for name in (ARRAYS + NGRAM_ARRAYS if has_ngrams else ARRAYS)}
    # The search trusts every index, and Kaldi every word's number.
    damaged = [path for name, path in paths.items() if _checksum(path) != stored.checksums.get(name)]
    if read_text(directory / "words.txt", verbatim=True) != format_symbols(words):
        damaged.append(directory / "words.txt")
    if damaged:
        raise InputError(f"{damaged[0]}: is damaged or cut short: copy it again, or remove {directory}")
    arrays = {name: np.asarray(np.load(path, mmap_mode="c")) for name, path in paths.items()}
    ngrams = Ngrams(*map(arrays.pop, NGRAM_ARRAYS)) if has_ngrams else None
    return CompiledGrammar(Graph(start=0, **arrays), ngrams)


def _checksum(path: Path) -> int:
    checksum = 0
    try:
        with path.open("rb") as file:
            while block := file.read(1 << 20):
                checksum = zlib.crc32(block, checksum)
    except OSError as error:
        raise unreadable(path, error) from None
    return checksum
