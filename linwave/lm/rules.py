"""From a grammar of rules to an automaton over words."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache

from linwave.io.jsgf import Choice, Expansion, Reference, Repeated, RuleGrammar, Series, Words
from linwave.lm.grammar import Grammar
from linwave.util import limits
from linwave.util.errors import InputError

Spell = Callable[[Words], Sequence[str]]


def compile_rules(rules: RuleGrammar, spell: Spell) -> tuple[Grammar, list[str]]:
    """Return the automaton, and the words that its arcs number. `spell` gives the words of some text."""
    network = _Network(rules, cache(spell))
    start, end = network.state(), network.state()
    tasks: list[_Task] = [(rules.top, start, end, 0.0)]
    while tasks:
        tasks += network.expanded(*tasks.pop())[::-1]
    return network.automaton(start, end)


def follow_words(grammar: Grammar, words: Iterable[int]) -> frozenset[int]:
    """Return where some words may lead, in an automaton with no back-off arcs."""
    states = {0}
    for word in words:
        states = {target for source, target, label, _ in grammar.arcs if label == word and source in states}
    return frozenset(states)


def continue_grammar(grammar: Grammar, states: Collection[int], *, open_ended: bool) -> Grammar:
    """Return what may follow any of `states`. An `open_ended` path may stop after any word, or before all."""
    arcs = [(source + 1, target + 1, word, logprob) for source, target, word, logprob in grammar.arcs]
    arcs += [(0, *arc[1:]) for arc in arcs if arc[0] - 1 in states]
    final = {state + 1: logprob for state, logprob in grammar.final.items()}
    if ends := [grammar.final[state] for state in states if state in grammar.final]:
        final[0] = max(ends)
    size = grammar.num_states + 1
    return Grammar(size, arcs, dict.fromkeys(range(size), 0.0) if open_ended else final)


@dataclass(frozen=True)
class _EndOfRule:
    """A mark that follows the last part of a rule."""

    rule: str


# An expansion to lay between two states, and the log-probability of taking it.
_Task = tuple[Expansion | _EndOfRule, int, int, float]


@dataclass
class _Network:
    """An automaton being built. A state's arcs have a target, a log-probability, and if `spoken` a word."""

    rules: RuleGrammar
    spell: Spell
    spoken: list[list[tuple[int, float, str]]] = field(default_factory=list)
    empty: list[list[tuple[int, float]]] = field(default_factory=list)
    inside: dict[str, tuple[int, int]] = field(default_factory=dict)  # open rules' first and last states
    size: int = 0

    def state(self) -> int:
        self.spoken.append([])
        self.empty.append([])
        return len(self.empty) - 1

    def expanded(self, part: Expansion | _EndOfRule, start: int, end: int, logprob: float) -> list[_Task]:
        """Lay one level of an expansion, and return its parts. No arc leads into `start` or out of `end`."""
        if isinstance(part, _EndOfRule):
            del self.inside[part.rule]
            return []
        self._grow(1)
        match part:
            case Words() if words := self.spell(part):
                self._grow(len(words) - 1)
                states = [start, *(self.state() for _ in words[1:]), end]
                for place, word in enumerate(words):
                    self.spoken[states[place]].append((states[place + 1], 0.0 if place else logprob, word))
            case Words():
                self.empty[start].append((end, logprob))
            case Series(parts):
                states = [start, *(self.state() for _ in parts[1:]), end]
                return [(p, states[n], states[n + 1], 0.0 if n else logprob) for n, p in enumerate(parts)]
            case Choice(alternatives):
                total = sum(weight for weight, _ in alternatives)
                shares = ((weight / total, each) for weight, each in alternatives)
                return [(each, start, end, logprob + math.log(p)) for p, each in shares if p > 0]
            case Repeated(each):
                first, last = self.state(), self.state()
                self.empty[start].append((first, logprob))
                self.empty[last] += [(first, math.log(0.5)), (end, math.log(0.5))]
                return [(each, first, last, 0.0)]
            case Reference(rule) if rule in self.inside:
                if self.inside[rule][1] != end:
                    cause = "refers to itself with more to follow, and a finite-state grammar cannot"
                    remedy = "put the reference last, or use * or +"
                    raise InputError.at(self.rules.path, part.line, f"<{rule}> {cause}: {remedy}")
                self.empty[start].append((self.inside[rule][0], logprob))
            case Reference(rule):
                self.empty[start].append((first := self.state(), logprob))
                self.inside[rule] = first, end
                return [(self.rules.rules[rule], first, end, 0.0), (_EndOfRule(rule), first, end, 0.0)]
        return []

    def automaton(self, start: int, end: int) -> tuple[Grammar, list[str]]:
        """Remove the empty arcs, and the states that lead nowhere."""
        useful, order, numbers = self._find_useful(end), [start], {start: 0}
        words: dict[str, int] = {}
        arcs: dict[tuple[int, int, int], float] = {}
        final = {}
        for source, state in enumerate(order):
            for reached, before in self._follow_empty(state).items():
                self._grow(1 + len(self.spoken[reached]))
                if reached == end:
                    final[source] = before
                for target, logprob, word in (arc for arc in self.spoken[reached] if arc[0] in useful):
                    if numbers.setdefault(target, len(order)) == len(order):
                        order.append(target)
                    arc = source, numbers[target], words.setdefault(word, len(words))
                    arcs[arc] = max(arcs.get(arc, -math.inf), before + logprob)
        if not arcs:
            remedy = "check for <VOID>, and rules that never end"
            raise InputError(f"{self.rules.path}: allows no words: {remedy}")
        return Grammar(len(order), [(*arc, logprob) for arc, logprob in arcs.items()], final), list(words)

    def _follow_empty(self, state: int) -> dict[int, float]:
        """Return the states that empty arcs lead to, each by its likeliest way."""
        found: dict[int, float] = {}
        waiting = [(0.0, state)]
        while waiting:
            cost, state = heapq.heappop(waiting)
            if state not in found:
                found[state] = -cost
                for target, logprob in self.empty[state]:
                    heapq.heappush(waiting, (cost - logprob, target))
        return found

    def _find_useful(self, end: int) -> set[int]:
        sources = defaultdict(list)
        for state, (spoken, empty) in enumerate(zip(self.spoken, self.empty, strict=True)):
            for target in (*(arc[0] for arc in spoken), *(arc[0] for arc in empty)):
                sources[target].append(state)
        found, waiting = {end}, [end]
        while waiting:
            new = set(sources[waiting.pop()]) - found
            waiting += new
            found |= new
        return found

    def _grow(self, count: int) -> None:
        self.size += count
        limits.check_limit(self.rules.path, self.size, limits.GRAMMAR_ARCS, "arcs", "use a language model")
