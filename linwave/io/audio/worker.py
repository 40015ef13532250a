"""FFmpeg runs in a process of its own, so that a decoder that crashes or hangs costs only its file.

A process serves one file at a time, is kept for the next, and ends when its connection closes.
"""

import atexit
import json
import os
import signal
import subprocess
import sys
from collections.abc import Generator
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from multiprocessing.reduction import recv_handle, send_handle
from typing import Any

from linwave.io.audio.containers import NotAudio, Part
from linwave.util.errors import InputError

STALL_SECONDS = 60  # for the next few seconds of sound

# Each message starts with one of these. A request to open is followed by the file's descriptor.
_OPEN, _NEXT, _CLOSE = b"o", b"n", b"c"
_DESCRIPTION, _SAMPLES, _END, _ERROR = b"d", b"s", b".", b"!"

_idle: list["_Worker"] = []


def decode_apart(links: list[Part], name: str, number: int | None) -> Generator[Any, None, None]:
    """Yield what `ffmpeg.decode` does for these arguments. The links are parts of one file."""
    worker = _take_worker()
    try:
        request = [[(link.start, link.size) for link in links], name, number]
        worker.connection.send_bytes(_OPEN + json.dumps(request).encode())
        send_handle(worker.connection, links[0].descriptor, worker.process.pid)
        with suppress(GeneratorExit):
            while (reply := worker.reply())[:1] not in (_END, _ERROR):
                yield memoryview(reply)[1:] if reply[:1] == _SAMPLES else json.loads(reply[1:])
                worker.connection.send_bytes(_NEXT)
        worker.connection.send_bytes(_CLOSE)
    except (EOFError, OSError) as error:
        status = worker.stop()
        crash = signal.strsignal(-status) if status < 0 else f"status {status}"
        fate = error if isinstance(error, TimeoutError) else f"crashed ({crash})"
        raise InputError(
            f"{name}: its decoder {fate}: the file may be damaged, so convert it to WAV"
        ) from None
    except BaseException:
        worker.stop()
        raise
    _idle.append(worker)
    if reply[:1] == _ERROR:
        message, is_audio = json.loads(reply[1:])
        raise InputError(message) if is_audio else NotAudio(message)


class _Worker:
    def __init__(self) -> None:
        self.connection, theirs = Pipe()
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            )

    def reply(self) -> bytes:
        # The seconds are counted one by one, so that a job may be suspended for any time.
        if not any(self.connection.poll(1) for _ in range(STALL_SECONDS)):
            raise TimeoutError(f"gave no sound for {STALL_SECONDS} s")
        return self.connection.recv_bytes()

    def stop(self) -> int:
        """End the process, and return its status."""
        self.process.kill()
        self.connection.close()
        return self.process.wait()


def _take_worker() -> _Worker:
    with suppress(IndexError):
        while (worker := _idle.pop()).process.poll() is not None:
            worker.stop()
        return worker
    return _Worker()


@atexit.register
def _stop_idle() -> None:
    while _idle:
        _idle.pop().stop()


def _serve(connection: Connection) -> None:
    from linwave.io.audio.ffmpeg import decode

    while True:
        places, name, number = json.loads(connection.recv_bytes()[1:])
        descriptor = recv_handle(connection)
        items = decode([Part(descriptor, *place) for place in places], name, number)
        request = _NEXT
        while request == _NEXT:
            connection.send_bytes(_make_reply(items, name))
            request = connection.recv_bytes()
        items.close()
        os.close(descriptor)


def _make_reply(items: Generator[Any, None, None], name: str) -> bytes:
    try:
        item = next(items, None)
    except Exception as error:
        cause = error if isinstance(error, InputError) else f"{name}: cannot be decoded: {error}"
        return _ERROR + json.dumps([str(cause), not isinstance(error, NotAudio)]).encode()
    if item is None:
        return _END
    return _SAMPLES + item if isinstance(item, bytes) else _DESCRIPTION + json.dumps(item).encode()


os.register_at_fork(after_in_child=_idle.clear)

if __name__ == "__main__":
    _serve(Connection(sys.stdin.fileno()))
