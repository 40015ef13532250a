"""Kaldi's compact lattices, in their text form, which its programs read in any archive. And words.txt."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from linwave.util.atomic import atomic_write

Arc = tuple[int, int, int, float, float, int]  # source, target, word, graph cost, acoustic cost, frames


def encode_lattice(arcs: Iterable[Arc], final: int) -> bytes:
    """Return a lattice as an archive holds it. The first arc must leave the start.

    Words are numbered from 0, and a negative one is none.

    Kaldi takes an arc's duration from its number of transition-ids. We have none, so each is 1.
    """
    lines = (
        f"{source} {target} {max(word + 1, 0)} {graph:.7g},{acoustic:.7g},{'_'.join('1' * frames)}\n"
        for source, target, word, graph, acoustic, frames in arcs
    )
    return f"\n{''.join(lines)}{final} 0,0,\n\n".encode()


def format_symbols(words: Sequence[str]) -> str:
    """Return words.txt. A phrase gets "_" for its spaces, and more of those until it is unique."""
    symbols, taken = ["<eps>", *words], set(words)
    for number, word in enumerate(symbols):
        if " " in word:
            symbol = word.replace(" ", "_")
            while symbol in taken:
                symbol += "_"
            symbols[number] = symbol
            taken.add(symbol)
    return "".join(f"{symbol} {number}\n" for number, symbol in enumerate(symbols))


def write_symbols(path: Path, words: Sequence[str]) -> None:
    with atomic_write(path) as file:
        file.write(format_symbols(words))
