"""A recording that cannot seek is decoded once for all its segments, into a temporary file.

Where segments come recording by recording, each thread keeps only its latest. A recording that is asked for
again, for another segment, shows that they do not. Those share one file, and stay while the disk has room.
"""

import os
import shutil
import tempfile
import threading
import weakref
from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager

from linwave.io.audio.containers import Part
from linwave.io.audio.readers import AudioReader, RawReader
from linwave.util.atomic import SpoolFile
from linwave.util.errors import InputError


def _decode_into(spool: SpoolFile, reader: AudioReader) -> RawReader:
    offset, size = spool.append(block.tobytes() for block in reader.blocks())
    samples = Part(spool.file.fileno(), offset, size)
    copy = RawReader(samples, reader.name, reader.rate, reader.channels, "float32")
    copy.subtype, copy.surround = reader.subtype, reader.surround
    return copy


class _Recording:
    """A recording's samples, or why they cannot be had. The first thread that needs them decodes them."""

    def __init__(self, spool: SpoolFile | None) -> None:
        self._spool, self._lock = spool, threading.Lock()
        self._outcome: AudioReader | str | None = None

    def decoded(self, open_reader: Callable[[], AbstractContextManager[AudioReader]]) -> AudioReader:
        with self._lock:
            if self._outcome is None:
                self._spool = self._spool or SpoolFile()
                try:
                    with open_reader() as reader:
                        self._outcome = _decode_into(self._spool, reader)
                except InputError as error:
                    self._outcome = str(error)
        if isinstance(self._outcome, str):
            raise InputError(self._outcome)
        return self._outcome


class SegmentCache:
    """Decoded recordings, shared by threads. A `key` stands for one's content, and `start` for a segment."""

    def __init__(self) -> None:
        self._clear()
        os.register_at_fork(after_in_child=self._clear)

    def _clear(self) -> None:
        self._lock, self._latest = threading.Lock(), threading.local()
        self._in_use: weakref.WeakValueDictionary[Hashable, _Recording] = weakref.WeakValueDictionary()
        self._first_starts: dict[Hashable, float | None] = {}
        self._shared: SpoolFile | None = None
        self._kept: list[_Recording] = []

    def __contains__(self, key: Hashable) -> bool:
        """Whether the recording has ever been asked for."""
        return key in self._first_starts

    def read(
        self,
        key: Hashable,
        start: float | None,
        open_reader: Callable[[], AbstractContextManager[AudioReader]],
    ) -> AudioReader:
        """Return the recording, decoded. It is not to be closed, and serves until this thread asks again."""
        with self._lock:
            if not (recording := self._in_use.get(key)):
                # The same segment as at first is only another pass over the corpus.
                returned = self._first_starts.setdefault(key, start) != start
                self._in_use[key] = recording = self._add_lasting() if returned else _Recording(None)
            self._latest.recording = recording
        return recording.decoded(open_reader)

    def _add_lasting(self) -> _Recording:
        # A spool that has taken half of the room is given up.
        if not self._shared or self._shared.file.tell() > shutil.disk_usage(tempfile.gettempdir()).free:
            self._shared, self._kept = SpoolFile(), []
        self._kept.append(_Recording(self._shared))
        return self._kept[-1]
