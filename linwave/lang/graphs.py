"""A language's graphs of phones: of one transcript, and of all that may be said."""

from collections.abc import Sequence

from linwave.hmm.graph import Graph
from linwave.hmm.lexical_tree import compile_graph
from linwave.io.arpa import BOS, EOS
from linwave.lang.lang import Lang
from linwave.lm import grammar


def transcript_graph(lang: Lang, words: Sequence[str]) -> Graph:
    """Return the graph of one transcript. A word's label is its place in `words`."""
    return _compile(lang, grammar.transcript(range(len(words))), words, frozenset())


def decoding_grammar(lang: Lang) -> grammar.Grammar:
    """Return the n-grams, or else a loop, without the word for spoken noise or pauses such as <sil>."""
    silent = () if lang.pause is None else ((lang.phones[lang.pause],),)
    spoken = {
        w: n for n, w in enumerate(lang.words) if lang.lexicon[w] != silent and w not in (BOS, EOS, lang.unk)
    }
    if lang.ngrams:
        return grammar.ngram_grammar(lang.ngrams, spoken)
    return grammar.word_loop(list(spoken.values()))


def grammar_graph(lang: Lang, allowed: grammar.Grammar) -> Graph:
    """Return the graph of a grammar whose arcs have the numbers of the language's words."""
    return _compile(lang, allowed, lang.words, lang.unseen)


def phone_loop(lang: Lang) -> Graph:
    """Return the graph in which any phone that has been trained may follow any other."""
    phones = [[[n]] for n, phone in enumerate(lang.phones) if n != lang.pause and phone not in lang.unseen]
    return compile_graph(grammar.word_loop(range(len(phones))), phones, lang.pause)


def _compile(lang: Lang, allowed: grammar.Grammar, words: Sequence[str], without: frozenset[str]) -> Graph:
    variants = (filter(without.isdisjoint, lang.pronunciations(word)) for word in words)
    numbered = [[[lang.phone_numbers[p] for p in variant] for variant in each] for each in variants]
    return compile_graph(allowed, numbered, lang.pause)
