from itertools import accumulate
from threading import get_ident

from linwave.jobs import threads


def test_brief_items_stay_in_this_thread_and_the_rest_go_to_others_in_order(monkeypatch):
    clock = accumulate([0] * 21 + [5])  # it is read before and after an item, so the eleventh takes 5 s
    monkeypatch.setattr(threads, "_measure_cost", clock.__next__)
    items, workers = zip(*threads.run_jobs(lambda item: (item, get_ident()), range(600), 2), strict=True)
    assert items == tuple(range(600))
    assert [worker == get_ident() for worker in workers] == [True] * 11 + [False] * 589
