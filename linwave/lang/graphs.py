"""A language's graphs of phones: of one transcript, and of all that may be said."""

from collections.abc import Sequence
from dataclasses import replace

from linwave.hmm.graph import Graph
from linwave.hmm.lexical_tree import compile_graph
from linwave.io.arpa import BOS, EOS
from linwave.lang.lang import Lang
from linwave.lm import grammar


def transcript_graph(lang: Lang, words: Sequence[str], *, open_ended: bool = False) -> Graph:
    """A word's label is its place in `words`. An `open_ended` path may stop after any of them."""
    allowed = grammar.transcript(range(len(words)))
    if open_ended:
        allowed = replace(allowed, final=dict.fromkeys(range(allowed.num_states), 0.0))
    return _compiled(lang, allowed, words, frozenset())


def decoding_grammar(lang: Lang) -> grammar.Grammar:
    """Words such as <sil>, which are only a pause, are left out, and so is the word for spoken noise."""
    silent = () if lang.pause is None else ((lang.phones[lang.pause],),)
    spoken = {
        w: n for n, w in enumerate(lang.words) if lang.lexicon[w] != silent and w not in (BOS, EOS, lang.unk)
    }
    return (
        grammar.ngram_grammar(lang.ngrams, spoken) if lang.ngrams else grammar.word_loop([*spoken.values()])
    )


def grammar_graph(lang: Lang, allowed: grammar.Grammar) -> Graph:
    """The grammar's arcs have the numbers of the language's words."""
    return _compiled(lang, allowed, lang.words, lang.unseen)


def phone_loop(lang: Lang) -> Graph:
    """Any phone that has been trained may follow any other."""
    phones = [[[n]] for n, phone in enumerate(lang.phones) if n != lang.pause and phone not in lang.unseen]
    return compile_graph(grammar.word_loop(range(len(phones))), phones, lang.pause)


def _compiled(lang: Lang, allowed: grammar.Grammar, words: Sequence[str], without: frozenset[str]) -> Graph:
    variants = (filter(without.isdisjoint, lang.pronunciations(word)) for word in words)
    numbered = [[[lang.phone_numbers[p] for p in variant] for variant in each] for each in variants]
    return compile_graph(allowed, numbered, lang.pause)
