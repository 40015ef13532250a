"""What is built from files is kept, but never past a change to them."""

import os
import weakref
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier, Event

import pytest

from linwave.util import file_cache
from linwave.util.file_cache import MAX_ENTRIES, cache_until_changed


class Content:
    def __init__(self, path):
        self.text = path.read_text()


@pytest.fixture
def read():
    return cache_until_changed(lambda path: [path, None])(lambda path: Content(path))


@pytest.fixture
def path(tmp_path):
    (tmp_path / "words").write_text("one")
    return tmp_path / "words"


def test_a_result_is_kept_until_its_file_is_replaced_or_removed(read, path, monkeypatch):
    monkeypatch.setattr(file_cache, "CLOCK_SECONDS", -1)
    assert read(path) is read(path)
    other, old = path.with_name("other"), path.stat()
    other.write_text("two")
    os.utime(other, ns=(old.st_atime_ns, old.st_mtime_ns))
    other.replace(path)
    assert read(path).text == "two"
    path.unlink()
    with pytest.raises(FileNotFoundError):
        read(path)


def test_a_change_within_one_tick_of_the_clock_is_seen(read, path, monkeypatch):
    monkeypatch.setattr(file_cache, "_read_status", lambda file: "the same")
    monkeypatch.setattr(file_cache, "CLOCK_SECONDS", 1e6)
    assert read(path).text == "one"
    path.write_text("two")
    assert read(path).text == "two"


def test_a_new_file_is_not_read_again_when_it_has_aged(read, path, monkeypatch):
    first = read(path)
    monkeypatch.setattr(file_cache, "CLOCK_SECONDS", -1)
    assert read(path) is read(path) is first


def test_a_pipe_is_read_each_time(read, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with ThreadPoolExecutor(1) as pool:
        for text in ("one", "two"):
            pool.submit(pipe.write_text, text)
            assert read(pipe).text == text


def test_only_the_latest_results_are_kept(read, path):
    kept, others = read(path), []
    for number in range(3 * MAX_ENTRIES):
        path.with_name(str(number)).write_text("two")
        others.append(weakref.ref(read(path.with_name(str(number)))))
        assert read(path) is kept
    assert sum(each() is not None for each in others) == MAX_ENTRIES - 1


def test_threads_share_one_result_and_wait_for_no_other(path):
    ready, other_is_done = Barrier(4), Event()

    @cache_until_changed(lambda is_slow: [path])
    def build(is_slow):
        assert not is_slow or other_is_done.wait(60)
        return Content(path)

    def call(is_slow):
        ready.wait()
        return build(is_slow)

    with ThreadPoolExecutor(4) as pool:
        *slow, quick = [pool.submit(call, is_slow) for is_slow in (True, True, True, False)]
        quick.result()
        other_is_done.set()
        assert len({id(each.result()) for each in slow}) == 1
