"""Jobs that share the passes of one computation. Threads stand in for them: locks keep those apart too."""

import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from linwave.io.documents import read_arrays, write_arrays
from linwave.jobs import shards
from linwave.jobs.checkpoints import checkpointed_array, with_other_jobs
from linwave.jobs.directories import cached
from linwave.jobs.shards import summed

BATCHES = list(np.random.default_rng(0).normal(size=(20, 5)).astype(np.float32))


def iterate(directory, workers, dies=lambda: False):
    def passes():
        value = np.ones(5)
        for _ in range(3):

            def gather(batch, value=value):
                if dies():
                    raise SystemExit
                time.sleep(0.005)
                workers[threading.current_thread().name] += 1
                return [np.sin(value * batch)]

            value = checkpointed_array(lambda gather=gather: summed(gather, BATCHES, 1, "")[0])
        return value

    cached(directory, "key", lambda _: write_arrays(directory / "sum.npz", {"sum": passes()}), passes=passes)
    return read_arrays(directory / "sum.npz")["sum"]


@pytest.mark.parametrize("jobs", [2, 3])
def test_jobs_share_the_work_and_get_the_result_of_one(tmp_path, monkeypatch, jobs):
    monkeypatch.setattr(shards, "MAX_SUMS", 7)
    alone, counts = iterate(tmp_path / "alone", Counter()), [Counter() for _ in range(jobs)]
    with ThreadPoolExecutor(jobs) as pool:
        list(pool.map(lambda own: with_other_jobs(lambda: iterate(tmp_path / "shared", own)), counts))
    assert np.array_equal(read_arrays(tmp_path / "shared/sum.npz")["sum"], alone)
    assert sum(own.total() for own in counts) == 3 * len(BATCHES)
    assert sum(own.total() > 0 for own in counts) > 1
    assert not list((tmp_path / "shared").glob(".checkpoints*"))


@pytest.mark.parametrize("victim", [0, 1])
def test_the_others_finish_the_work_of_a_job_that_dies(tmp_path, victim):
    alone, counts = iterate(tmp_path / "alone", Counter()), [Counter(), Counter()]

    def job(number):
        time.sleep(0.02 * number)  # so that the first leads
        own = counts[number]
        with_other_jobs(
            lambda: iterate(tmp_path / "shared", own, lambda: number == victim and own.total() > 0)
        )

    with ThreadPoolExecutor(2) as pool:
        jobs = [pool.submit(job, number) for number in range(2)]
    assert [bool(each.exception()) for each in jobs] == [number == victim for number in range(2)]
    assert np.array_equal(read_arrays(tmp_path / "shared/sum.npz")["sum"], alone)
