"""The garbage collector may interrupt a job that is parsing, and what runs then may parse too."""

import ast
import gc
import io

import numpy as np
import pytest

from linwave.jobs import code
from linwave.jobs.threads import run_jobs


def read_source():
    return "code_key" in code._source.__wrapped__("linwave.jobs.code").bindings


def read_array():
    np.save(file := io.BytesIO(), np.arange(3))
    return np.load(io.BytesIO(file.getvalue())).tolist() == [0, 1, 2]


@pytest.mark.parametrize("read", [read_source, read_array])
def test_a_job_survives_a_parse_in_the_middle_of_its_own(read):
    def parse(*_):  # as another thread would, if it got its turn here
        ast.parse("1")

    thresholds = gc.get_threshold()
    gc.callbacks.append(parse)
    gc.set_threshold(3, 10**6, 10**6)
    try:
        assert all(run_jobs(lambda _: read(), range(2), 1))
    finally:
        gc.set_threshold(*thresholds)
        gc.callbacks.remove(parse)
    assert gc.isenabled()
