import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import linwave
from linwave.io.audio import worker
from linwave.io.audio.files import open_reader, read_audio
from tests.io.audio.encoding import encode
from tests.toy import RATE, speak

WORDS = ("ONE", "TWO")


@pytest.fixture
def files(tmp_path):
    data = encode("ipod", "alac", RATE, tracks=[speak(WORDS, np.random.default_rng(0))[0]])
    for name in "abc":
        (tmp_path / f"{name}.m4a").write_bytes(data)
    return sorted(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("fate", "message"),
    [(signal.SIGSEGV, "crashed (Segmentation fault"), (signal.SIGSTOP, "gave no sound for 1 s")],
    ids=["crash", "hang"],
)
def test_a_decoder_that_fails_costs_only_its_file(toy_model, files, monkeypatch, fate, message):
    reply, replies, errors = worker._Worker.reply, [], []

    def failing_once(self):
        """The file has been opened, and its samples have been sent. Its end has not been asked for."""
        replies.append(reply(self))
        if len(replies) == 2:
            self.process.send_signal(fate)
            monkeypatch.setattr(worker, "STALL_SECONDS", 1)
        return replies[-1]

    stop = worker._Worker.stop
    monkeypatch.setattr(worker._Worker, "reply", failing_once)
    monkeypatch.setattr(worker._Worker, "stop", lambda self: monkeypatch.undo() or stop(self))
    found = {t.id: t.words for t in linwave.transcribe(toy_model, files, jobs=1, on_error=errors.append)}
    assert found == {"b": WORDS, "c": WORDS}
    assert len(errors) == 1 and f"a.m4a: its decoder {message}" in str(errors[0])


def test_one_process_serves_many_files_even_if_some_are_left_unread(files):
    whole = read_audio(files[0]).samples
    processes = list(worker._idle)
    with open_reader(files[1]) as reader:
        assert reader.rate == RATE
    np.testing.assert_array_equal(read_audio(files[2]).samples, whole)
    assert worker._idle == processes


def test_threads_do_not_get_each_others_samples(tmp_path):
    paths = [tmp_path / str(level) for level in range(1, 13)]
    for path in paths:
        path.write_bytes(encode("ipod", "alac", RATE, tracks=[np.full(RATE, int(path.name) / 16)]))
    with ThreadPoolExecutor(2) as pool:
        assert [set(a.samples * 16) for a in pool.map(read_audio, paths)] == [{n} for n in range(1, 13)]
