from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from linwave.feats.spool import Spool


def matrix(number):
    return np.random.default_rng(number).normal(size=(number + 1, 3)).astype(np.float32)


def test_each_matrix_is_computed_once_and_read_back_by_any_thread(tmp_path):
    computed = Counter()

    def compute(number):
        computed[number] += 1
        return matrix(number)

    spool = Spool(compute, tmp_path)
    with ThreadPoolExecutor(4) as pool:
        for numbers in (range(50), range(49, -1, -1)):
            for number, found in zip(numbers, pool.map(spool, numbers), strict=True):
                np.testing.assert_array_equal(found, matrix(number))
    assert computed == Counter(range(50))
    assert not any(tmp_path.iterdir())
