"""One utterance: where its audio is, who speaks it, and its words."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import IO, ClassVar

import numpy as np

from linwave.data.channels import ChannelLevels
from linwave.io.audio.files import Audio, LongAudio, gather_audio, open_bytes, take_channel
from linwave.io.audio.readers import AudioReader, choose_reader
from linwave.io.audio.segment_cache import SegmentCache
from linwave.io.kaldi.pipes import find_command_files, run_command
from linwave.io.text import split_offset
from linwave.util.errors import InputError

Opener = Callable[[IO[bytes], str], AudioReader]  # from a file and its name

_cache = SegmentCache()


@dataclass(frozen=True)
class Utterance:
    """A recording, or the part of one from `start` to `end` seconds.

    `source` is an entry of wav.scp: a file, "<archive>:<offset>", or a shell command followed by "|".
    `words` is None where there is no transcript. `scp`, `scp_line` and `text_line` say where it was read,
    for messages. `gender` is the speaker's, "f" or "m", where spk2gender gives it. In a folder of
    recordings, the words come from the file `transcript`, and if that has intervals, from its `tier`.
    `channel` counts from 0. Without one, the channels are mixed, but those of different speakers only with
    `mix`. Copies of one utterance, such as at other speeds, have the same `original`, from utt2uniq.
    """

    id: str
    speaker: str
    source: str
    words: tuple[str, ...] | None = None
    start: float | None = None
    end: float | None = None
    recording: str | None = None
    scp: Path | None = field(default=None, compare=False)
    scp_line: int = field(default=0, compare=False)
    text_line: int = field(default=0, compare=False)
    gender: str | None = None
    transcript: Path | None = field(default=None, compare=False)
    tier: str | None = field(default=None, compare=False)
    channel: int | None = None
    original: str | None = None
    mix: bool = False

    has_audio: ClassVar[bool] = True  # a FeatureUtterance has only features

    @property
    def is_piped(self) -> bool:
        """Whether loading runs a command. Only a wav.scp can ask for that: a bare file name never does."""
        return self.scp is not None and self.source.endswith("|")

    @property
    def command(self) -> str:
        """The command of an utterance that `is_piped`."""
        return self.source.removesuffix("|").strip()

    @property
    def files(self) -> list[Path]:
        """The file of the audio, or those that its command names."""
        return find_command_files(self.command) if self.is_piped else [Path(split_offset(self.source)[0])]

    @property
    def is_segment(self) -> bool:
        return self.start is not None or self.end is not None

    @property
    def text_place(self) -> str:
        """Where the words were read, for messages."""
        if self.transcript and self.text_line:
            return f"{self.transcript}, line {self.text_line}"
        if self.transcript:
            return f"{self.transcript}" + (f", at {self.start:g} s" if self.start is not None else "")
        if self.scp and self.text_line:
            return f"{self.scp.with_name('text')}, line {self.text_line}"
        return self.source

    def load(self, rate: int | None = None) -> Audio:
        """Read the audio, and resample it if a `rate` is given."""
        with self.open_reader() as reader:
            audio = gather_audio(reader, self.start, self.end, self._read_samples(reader))
        return audio if rate is None else audio.resampled(rate)

    def open(self, rate: int | None = None, opener: Opener = choose_reader) -> LongAudio:
        """Like `load`, in bounded memory, for audio of any length."""
        with self.open_reader(opener) as reader:
            sound = reader.view(self.start, self.end, self.channel) or self._read_samples(reader)
            return LongAudio(sound, reader.rate, rate)

    @contextmanager
    def open_reader(self, opener: Opener = choose_reader) -> Iterator[AudioReader]:
        """Open the whole recording. An InputError inside the block is given this utterance's id and line."""
        try:
            with self._open_for_segment(opener) if self.is_segment else self._open(opener) as reader:
                if (self.channel or 0) >= reader.channels:
                    cause = f"has no channel {self.channel}: they count from 0, and it has {reader.channels}"
                    raise InputError(f"{reader.name}: {cause}")
                yield reader
        except InputError as error:
            raise self.error(str(error)) from None

    def error(self, cause: str) -> InputError:
        """Return an error about this utterance's audio, at its line of wav.scp if it has one."""
        cause = f'utterance "{self.id}": {cause}'
        return InputError(cause) if self.scp is None else InputError.at(self.scp, self.scp_line, cause)

    def _read_samples(self, reader: AudioReader) -> Iterator[np.ndarray]:
        return self._make_mono(reader.blocks(self.start, self.end), reader.rate, reader.surround)

    def _make_mono(
        self, blocks: Iterable[np.ndarray], rate: int, surround: bool = False
    ) -> Iterator[np.ndarray]:
        """Yield the chosen channel of each block, or else their mean."""
        levels = ChannelLevels(rate)
        checked = self.channel is None and not self.mix and not surround
        for block in levels.measured(blocks) if checked else blocks:
            yield take_channel(block, self.channel)
        if not levels.can_be_mixed():
            raise InputError(
                f"{self.source}: its channels hold different speakers, and mixing them would lose words: "
                "transcribe with --channels each, or give each speaker a tier in a TextGrid or a channel in "
                "segments. To transcribe or align their mean all the same, give --channels mix"
            )

    @contextmanager
    def _open(self, opener: Opener) -> Iterator[AudioReader]:
        name = f'the output of "{self.source}"' if self.is_piped else self.source
        with self._open_bytes() as file, closing(opener(file, name)) as reader:
            yield reader

    @contextmanager
    def _open_for_segment(self, opener: Opener) -> Iterator[AudioReader]:
        """Open the recording. A command's output, or a file that cannot seek, is decoded only once."""
        key = self.source, opener, *map(_read_version, self.files)
        if not self.is_piped and key not in _cache:
            with self._open(opener) as reader:
                if reader.seeks:
                    yield reader
                    return
        yield _cache.read(key, self.start, partial(self._open, opener))

    def _open_bytes(self) -> AbstractContextManager[IO[bytes]]:
        return run_command(self.command) if self.is_piped else open_bytes(self.source)


def _read_version(file: Path) -> tuple[int, ...]:
    with suppress(OSError, ValueError):
        status = file.stat()
        return status.st_dev, status.st_ino, status.st_size, status.st_ctime_ns
    return ()
