"""Give a language the words of a list of phrases or of a JSGF grammar, as they are spelt there."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from linwave.io.jsgf import RuleGrammar, Words
from linwave.io.lexicon import Lexicon
from linwave.lang.lang import Lang
from linwave.lang.written import WrittenWords
from linwave.lm.grammar import Grammar
from linwave.lm.rules import compile_rules
from linwave.util.errors import InputError

MAX_ENTRY_WORDS = 6  # of a lexicon's entry for a phrase


def add_rules(lang: Lang, rules: RuleGrammar, base: Lang | None = None) -> tuple[Lang, Grammar]:
    """Return the language with the grammar's words, and an automaton over the numbers of those.

    `base` is `lang` before the user added to it.
    """
    speller = _Speller(lang, rules, WrittenWords(lang, base))
    grammar, words = compile_rules(rules, speller)
    speller.written.warn_of_guesses(rules.path)
    lang = replace(lang, lexicon={**lang.lexicon, **speller.lexicon})
    lang.warn_of_unseen(words)
    numbers = {word: number for number, word in enumerate(lang.words)}
    arcs = [(source, target, numbers[words[word]], logprob) for source, target, word, logprob in grammar.arcs]
    return lang, replace(grammar, arcs=arcs)


@dataclass(frozen=True)
class _Speller:
    """Makes a word of each written token that is said, and gathers their pronunciations in `lexicon`."""

    lang: Lang
    rules: RuleGrammar
    written: WrittenWords
    lexicon: Lexicon = field(default_factory=dict)

    def __call__(self, text: Words) -> list[str]:
        words = []
        for token in self.written.reader(list(self._join_entries(text.words))):
            readings = [reading for reading in token.readings if reading]
            if not readings or (token.is_note and not token.readings[0]):
                continue
            if token.text not in self.lexicon:
                self.lexicon[token.text] = self.written.pronunciations(token)
            if not self.lexicon[token.text]:
                unknown = [word for word in readings[0] if not self.lang.pronunciations(word)]
                cause = f"{self.lang.unknown(unknown)}: correct it, or give its pronunciation with --lexicon"
                raise InputError.at(self.rules.path, text.line, cause)
            words.append(token.text)
        return words

    def _join_entries(self, words: Sequence[str]) -> Iterator[str]:
        """Join the words that the lexicon has as one entry."""
        start = 0
        while start < len(words):
            ends = range(min(start + MAX_ENTRY_WORDS, len(words)), start + 1, -1)
            end = next((end for end in ends if self.lang.listed(" ".join(words[start:end]))), start + 1)
            yield " ".join(words[start:end])
            start = end
