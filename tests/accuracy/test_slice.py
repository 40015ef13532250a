"""The built-in model makes no more errors on real speech and noise than it did, beyond chance.

After a change that is meant to move the figures, store them again, and say so in the commit:

    python -m tools.benchmarks.accuracy measure DATA WORK tests/accuracy/slice.json --split slice --no-peer
"""

from functools import partial
from pathlib import Path

import linwave
from tools.benchmarks.accuracy.figures import POOLED, compare, find_rises, format_changes
from tools.benchmarks.accuracy.runs import Ours, measure_sets
from tools.benchmarks.accuracy.sets import list_sets
from tools.benchmarks.results import Result

STORED = Result.read(Path(__file__).with_name("slice.json")).tallies


def test_errors_have_not_risen(outside_data, tmp_path):
    found = measure_sets(list_sets("slice"), "slice", outside_data, Ours("english", tmp_path))
    assert found.tallies.keys() == STORED.keys()
    changes = compare(STORED, found.tallies)
    assert find_rises(changes) == [], format_changes(changes)


def test_a_beam_that_is_too_narrow_is_caught(outside_data, tmp_path, monkeypatch):
    monkeypatch.setattr(linwave, "transcribe", partial(linwave.transcribe, beam=2))
    found = measure_sets(["an4"], "slice", outside_data, Ours("english", tmp_path))
    assert find_rises(compare(STORED, found.tallies)) == ["an4", POOLED]
