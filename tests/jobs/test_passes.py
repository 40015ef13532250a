"""Jobs that share the passes of one computation. Threads stand in for them: locks keep those apart too."""

import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from linwave.io.documents import read_arrays, write_arrays
from linwave.jobs import passes
from linwave.jobs.passes import sum_over
from linwave.jobs.tasks import Task

BATCHES = list(np.random.default_rng(0).normal(size=(20, 5)).astype(np.float32))


def iterate(directory, workers, dies=lambda: False, shared=True):
    def compute(checkpoints):
        value = np.ones(5)
        for _ in range(3):

            def gather(batch, value=value):
                if dies():
                    raise SystemExit
                time.sleep(0.005)
                workers[threading.current_thread().name] += 1
                return [np.sin(value * batch)]

            value = checkpoints.run_for_array(sum_over(gather, BATCHES, 1, "").then(np.concatenate))
        return value

    def make(_, value):
        write_arrays(directory / "sum.npz", {"sum": value})

    Task(directory, "key", make, compute=compute, seconds=lambda: 1e4).run(shared=shared)
    return read_arrays(directory / "sum.npz")["sum"]


@pytest.mark.parametrize("jobs", [2, 3])
def test_jobs_share_the_work_and_get_the_result_of_one(tmp_path, monkeypatch, jobs):
    monkeypatch.setattr(passes, "MAX_SUMS", 7)
    alone, counts = iterate(tmp_path / "alone", Counter(), shared=False), [Counter() for _ in range(jobs)]
    with ThreadPoolExecutor(jobs) as pool:
        list(pool.map(lambda own: iterate(tmp_path / "shared", own), counts))
    assert np.array_equal(read_arrays(tmp_path / "shared/sum.npz")["sum"], alone)
    assert sum(own.total() for own in counts) == 3 * len(BATCHES)
    assert sum(own.total() > 0 for own in counts) > 1
    assert not list((tmp_path / "shared").glob(".checkpoints*"))


@pytest.mark.parametrize("victim", [0, 1])
def test_the_others_finish_the_work_of_a_job_that_dies(tmp_path, victim):
    alone, counts = iterate(tmp_path / "alone", Counter(), shared=False), [Counter(), Counter()]

    def job(number):
        time.sleep(0.02 * number)  # so that the second joins late
        own = counts[number]
        iterate(tmp_path / "shared", own, lambda: number == victim and own.total() > 0)

    with ThreadPoolExecutor(2) as pool:
        jobs = [pool.submit(job, number) for number in range(2)]
    assert [bool(each.exception()) for each in jobs] == [number == victim for number in range(2)]
    assert np.array_equal(read_arrays(tmp_path / "shared/sum.npz")["sum"], alone)


def test_a_slow_job_keeps_its_checkpoints_after_another_has_finished(tmp_path):
    joined, finished, gathered = threading.Event(), threading.Event(), []

    def gather(batch):
        gathered.append(batch)
        return [batch]

    def job(slow):
        def compute(checkpoints):
            if slow:
                joined.set()
                assert finished.wait(30)
            return checkpoints.run_for_array(sum_over(gather, BATCHES, 1, "").then(np.concatenate))

        Task(tmp_path, "key", lambda *_: None, compute=compute, seconds=lambda: 1e4).run(shared=True)

    with ThreadPoolExecutor(1) as pool:
        slow = pool.submit(job, True)
        assert joined.wait(30)
        job(False)
        finished.set()
        slow.result()
    assert len(gathered) == len(BATCHES)
    assert [path.name for path in tmp_path.iterdir()] == ["stamp.json"]
