"""Random grammars, lists, lexicons and language models each give a result, or one message.

For a longer run, set LINWAVE_FUZZ_CASES.
"""

import math
import os
import random
from contextlib import suppress

import pytest

from linwave.io.arpa import read_arpa, write_arpa
from linwave.io.jsgf import read_jsgf
from linwave.io.lexicon import read_lexicon
from linwave.io.phrase_lists import read_phrases
from linwave.lang.lang import Lang
from linwave.lang.phrases import add_rules
from linwave.lm.grammar import ngram_grammar
from linwave.util.errors import InputError

CASES = int(os.environ.get("LINWAVE_FUZZ_CASES", "150"))
LANG = Lang(dict.fromkeys(["a", "b", "zero", "one", "two", "three", "four", "five"], (("x",),)))
PIECES = [
    *" \t\n#;,|*+=/\\\"'()[]{}<>-.%$01\u00a0\u200b\u00b2\u0663",
    *("a", "<s>", "<t>", "<NULL>", "<VOID>", "public", "/*", "//", "/0/", "/1e308/", " 000", "(" * 99, "<<"),
    *("0.5", "1e999", "nan", "sp", "[]", "\\303", "\\040", '""', "(2)", "<eps>", "word", "phones", "7" * 500),
]


def grammar(path, read=read_jsgf):
    lang, allowed = add_rules(LANG, read(path))
    for source, target, word, logprob in allowed.arcs:
        assert max(source, target) < allowed.num_states and -math.inf < logprob <= 0
        assert all(lang.lexicon[lang.words[word]])


def phrases(path):
    grammar(path, read_phrases)


def lexicon(path):
    for word, variants in read_lexicon(path).items():
        assert variants and all(variants)
        assert all(name.split() == [name] for phones in variants for name in (word, *phones))


def arpa(path):
    model = read_arpa(path)
    ngram_grammar(model, {"a": 0})
    write_arpa(path.with_name("copy"), model)
    assert read_arpa(path.with_name("copy")) == model


SAMPLES = [
    (
        grammar,
        '#JSGF V1.0 UTF-8;\ngrammar g;\npublic <s> = /2/ a [<t>]* | /1/ ("b 1" {x})+ <s>;\n<t> = a | 2 <t>;',
    ),
    (phrases, "a b  # c\n(a 1), -2.5\n[b a] 3 000\n"),
    (phrases, 'text,id\n"a, b",1\nb,2\n'),
    (lexicon, ';;; c\nA 0.5 AH sp\nA(2) [a] EY # c\nB 1.0 0.1 1 1 B IY\n\\\'C "2" /\n'),
    (lexicon, "word\tphones\tnote\nA B\tAH B\tc\nB\tB IY\n"),
    (lexicon, "A\t0\t0.5\tAH B\nB\t1\t0.1\t/B IY/\n"),
    (
        arpa,
        "\\data\\\nngram 1=4\nngram 2=1\n\\1-grams:\n-9 <s>\n-1 </s>\n-2 a\n\\2-grams:\n-1 <s> a\n\\end\\\n",
    ),
]


def damage(text, rng):
    for _ in range(rng.randint(1, 4)):
        start, other = rng.randrange(len(text) + 1), rng.randrange(len(text) + 1)
        piece = rng.choice([rng.choice(PIECES), f" {rng.choice(PIECES)} ", text[other : other + 8]])
        text = text[:start] + piece + text[start + rng.choice([0, 0, 1, 5]) :]
    return text


def expansion(rng, depth):
    if not depth or rng.random() < 0.2:
        return rng.choice(["a", "b", "<NULL>", "<VOID>", "<r0>", "<r1>", "<r2>"])
    form = rng.choice(["{} {}", "({} | {})", "[{}]", "({})*", "({})+", "(/0/ {} | /3/ {})"])
    return form.format(expansion(rng, depth - 1), expansion(rng, depth - 1))


@pytest.mark.parametrize(("check", "sound"), SAMPLES, ids=lambda each: getattr(each, "__name__", ""))
def test_a_damaged_file_gives_a_result_or_names_itself(tmp_path, check, sound):
    path, rng = tmp_path / "file", random.Random(0)
    path.write_text(sound, "utf-8")
    check(path)
    for _ in range(CASES):
        path.write_text(damage(sound, rng), "utf-8")
        try:
            check(path)
        except InputError as error:
            assert str(error).startswith(str(path))


def test_rules_may_refer_to_each_other_in_any_way(tmp_path):
    rng, accepted = random.Random(0), 0
    for _ in range(CASES):
        (tmp_path / "g").write_text("public " + "".join(f"<r{n}> = {expansion(rng, 3)};" for n in range(3)))
        with suppress(InputError):
            grammar(tmp_path / "g")
            accepted += 1
    assert 0 < accepted < CASES
