"""Jobs may parse Python side by side, though the garbage collector lets them interrupt each other."""

import gc
import io
import time

import numpy as np
import pytest

from linwave.cache import code
from linwave.cluster.jobs import run_jobs


@pytest.fixture
def _interrupting_collector():
    def let_another_thread_run(*_):
        time.sleep(3e-4)

    thresholds = gc.get_threshold()
    gc.callbacks.append(let_another_thread_run)
    gc.set_threshold(10, 10**6, 10**6)
    yield
    gc.set_threshold(*thresholds)
    gc.callbacks.remove(let_another_thread_run)


def read_source(_):
    return "code_key" in code._source.__wrapped__("linwave.cache.code").bindings


def read_array(number):
    np.save(file := io.BytesIO(), np.arange(number))
    return all(len(np.load(io.BytesIO(file.getvalue()))) == number for _ in range(20))


@pytest.mark.usefixtures("_interrupting_collector")
@pytest.mark.parametrize(
    "readers", [[read_source], [read_array], [read_source, read_array]], ids=["code", "arrays", "both"]
)
def test_jobs_read_code_and_arrays_side_by_side(readers):
    assert all(run_jobs(lambda number: readers[number % len(readers)](number), range(8), 4))
    assert gc.isenabled()
