import math
import re
import tracemalloc
from itertools import product

import pytest

from linwave.io.jsgf import read_jsgf
from linwave.io.phrase_lists import read_phrases
from linwave.lm.rules import compile_rules, continue_grammar, follow_words
from linwave.util.errors import InputError


def automaton(tmp_path, text, read=read_jsgf):
    (tmp_path / "g").write_text(text)
    return compile_rules(read(tmp_path / "g"), lambda text: text.words)


def sentences(grammar, words, longest=5):
    every = (each for length in range(longest + 1) for each in product(range(len(words)), repeat=length))
    found = (each for each in every if not follow_words(grammar, each).isdisjoint(grammar.final))
    return {"".join(words[word] for word in each) for each in found}


@pytest.mark.parametrize(
    ("rules", "pattern"),
    [
        ("public <s> = a [b] c* | (b|c)+ a;", "ab?c*|[bc]+a"),
        ("public <s> = a* | b;", "a*|b"),
        ("public <s> = [a]* ([b] <NULL>)+ c+*;", "a*b*c*"),
        ("public <s> = a <s> | b <t>; <t> = c | a <s> {tag};", "(a|ba)*bc"),
        ("public <s> = <x> c <x>; <x> = a [<x>] | b;", "(a+b?|b)c(a+b?|b)"),
        ("public <s> = a <VOID> | /* b */ c <g.t>; // b\npublic <t> = b; <unused> = a;", "cb|b"),
        ('public <s> = /0/ a | /2.5f/ "b  c" {x \\} ;} | /1e1/ <com.g.t>; <t> = "a" a;', "bc|aa"),
    ],
)
def test_a_grammar_allows_what_the_regular_expression_does(tmp_path, rules, pattern):
    grammar, words = automaton(tmp_path, f"#JSGF V1.0 UTF-8 en;\n/** Doc */\ngrammar com.g;\n{rules}")
    every = ("".join(each) for length in range(6) for each in product("abc", repeat=length))
    assert sentences(grammar, words) == {each for each in every if re.fullmatch(pattern, each)}


def test_weights_become_probabilities(tmp_path):
    grammar, words = automaton(tmp_path, r'public <s> = /3/ "a\"" | /1/ (b | c);')
    found = {words[word]: math.exp(logprob) for _, _, word, logprob in grammar.arcs}
    assert found == pytest.approx({'a"': 0.75, "b": 0.125, "c": 0.125})


def test_phrases_and_what_may_follow_their_first_words(tmp_path):
    grammar, words = automaton(tmp_path, "a b c\n\na\na c\nb\n", read_phrases)
    assert sentences(grammar, words) == {"abc", "a", "ac", "b"}
    states = follow_words(grammar, [words.index("a")])
    assert sentences(continue_grammar(grammar, states, open_ended=False), words) == {"bc", "", "c"}
    assert sentences(continue_grammar(grammar, states, open_ended=True), words) == {"bc", "b", "", "c"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("#JSGF V1.0;\ngrammar g;\nimport <other.*>;", "line 3: imports are not followed"),
        ("public <s> = a\n<s> b | c;", "line 2: <s> refers to itself with more to follow"),
        ("public <s> = <s> a | b;", "finite-state"),
        ("public <s> = a <s>;", "allows no words"),
        ("public <s> = a <t>;", "<t> is not defined"),
        ("<s> = a;", "has no public rule"),
        ("public <s> = a\npublic <t> = b;", 'line 2: .*lack its ";"'),
        ("public <s> = a; <s> = b;", "defined already"),
        ("public <s> = (a | );", "expected a word"),
        ("public <s> = [a;", "to close line 1"),
        ("public <s> = /1/ a | b;", "every alternative or to none"),
        ("public <s> = /1,5/ a;", "is no weight"),
        ("public <s> = a; /* b", "lacks its other half"),
        ("START OVER\nSTOP", "--phrases"),
        ("public <s> = " + "(" * 500, "nested more than"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        automaton(tmp_path, text)


def test_a_grammar_that_doubles_at_each_rule_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("linwave.util.limits.GRAMMAR_ARCS", 1000)
    rules = "".join(f"<r{n}> = <r{n + 1}> <r{n + 1}>;" for n in range(40))
    with pytest.raises(InputError, match="past the limit"):
        automaton(tmp_path, f"public {rules} <r40> = a;")


def test_a_chain_of_a_thousand_rules_takes_little_memory(tmp_path):
    rules = "".join(f"<r{n}> = <r{n + 1}> | a;\n" for n in range(1000))
    tracemalloc.start()
    grammar, words = automaton(tmp_path, f"public {rules} <r1000> = b;")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sentences(grammar, words, 2) == {"a", "b"} and peak < 6e6


@pytest.mark.parametrize(
    ("declared", "saved", "word"),
    [("ISO8859-2", "iso8859-2", "světlo"), ("KOI8-R ru", "koi8-r", "свет"), ("ISO8859-1", "utf-8", "éteins")],
)
def test_the_header_names_the_encoding_of_a_file_that_is_not_unicode(tmp_path, declared, saved, word):
    (tmp_path / "g").write_text(f"#JSGF V1.0 {declared};\npublic <s> = {word};\n", saved)
    assert compile_rules(read_jsgf(tmp_path / "g"), lambda text: text.words)[1] == [word]
