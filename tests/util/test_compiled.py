"""The cache of compiled code."""

import importlib
import logging
import sys
from collections import namedtuple
from itertools import count

import pytest

from linwave.util import kernel_cache
from linwave.util.compiled import kernel

CALLEE = """
from linwave.util.compiled import kernel
OFFSET = {offset}

@kernel
def scale(x):
    return {factor} * x
"""
CALLER = """
import callee
from callee import scale
from linwave.util.compiled import kernel

@kernel
def apply(x):
    return scale(x) + callee.OFFSET
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Import the two modules afresh, and return the result and whether it came from the cache."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(kernel_cache.numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "caller.py").write_text(CALLER)

    def run(factor, offset):
        (tmp_path / "callee.py").write_text(CALLEE.format(factor=factor, offset=offset))
        importlib.invalidate_caches()
        apply = importlib.import_module("caller").apply
        result = apply(10), bool(apply.stats.cache_hits)
        del sys.modules["caller"], sys.modules["callee"]
        return result

    return run


def test_a_change_to_a_kernel_or_a_constant_in_another_file_is_seen(run):
    assert [run(2, 0), run(2, 0), run(3, 0), run(3, 1)] == [(20, False), (20, True), (30, False), (31, False)]


@pytest.mark.parametrize("damage", [lambda _: b"", lambda data: data[:900] + bytes(500) + data[1400:]])
def test_damaged_code_is_compiled_again_and_the_user_is_told(run, tmp_path, damage, caplog, monkeypatch):
    run(2, 0)
    for path in (tmp_path / "cache").rglob("*.nbc"):
        path.write_bytes(damage(path.read_bytes()))
    monkeypatch.setattr(kernel_cache, "_misses", count(1))
    with caplog.at_level(logging.INFO, "linwave"):
        assert [run(2, 0), run(2, 0)] == [(20, False), (20, True)]
    assert caplog.text.count("Compiling") == 1


def test_a_kernel_depends_on_the_order_of_its_named_tuples_fields():
    def list_ingredients(fields):
        def first(pair: namedtuple("Pair", fields)):
            return pair.a

        return list(kernel_cache._list_ingredients(kernel(first)))

    assert list_ingredients("a b") == list_ingredients("a b") != list_ingredients("b a")
