"""One utterance: where its audio is, who speaks it, and its words."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

import numpy as np

from linwave.data.channels import ChannelLevels
from linwave.io.audio.decoding import Decoder
from linwave.io.audio.files import Audio, LongAudio, as_audio, one_channel, open_bytes
from linwave.io.kaldi.pipes import command_output
from linwave.util.errors import InputError

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Utterance:
    """A recording, or the part of one from `start` to `end` seconds.

    `source` is an entry of wav.scp: a file, "<archive>:<offset>", or a shell command followed by "|".
    `words` is None where there is no transcript. `scp`, `scp_line` and `text_line` say where it was read,
    for messages. `gender` is the speaker's, "f" or "m", where spk2gender gives it. In a folder of
    recordings, the words come from the file `transcript`, and if that has intervals, from its `tier`.
    `channel` counts from 0. Without one, the channels are mixed. Copies of one utterance, such as those at
    other speeds, have the same `original`, which is their entry in utt2uniq.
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

    @property
    def is_piped(self) -> bool:
        """Whether loading runs a command. Only a wav.scp can ask for that: a bare file name never does."""
        return self.scp is not None and self.source.endswith("|")

    @property
    def is_segment(self) -> bool:
        return self.start is not None or self.end is not None

    @property
    def text_place(self) -> str:
        """Where the words were read, for messages."""
        if self.transcript:
            return f"{self.transcript}" + (f", at {self.start:g} s" if self.start is not None else "")
        if self.scp and self.text_line:
            return f"{self.scp.with_name('text')}, line {self.text_line}"
        return self.source

    def load(self, rate: int | None = None) -> Audio:
        """Read the audio, and resample it if a `rate` is given."""
        with self.decoder() as decoder:
            audio = as_audio(decoder, self.start, self.end, self.channel)
        return audio if rate is None else audio.resampled(rate)

    def open(self, rate: int | None = None) -> LongAudio:
        """Like `load`, in bounded memory, for audio of any length."""
        with self.decoder() as decoder:
            return self._mixed(decoder.blocks(self.start, self.end), decoder.rate, rate)

    @contextmanager
    def decoder(self) -> Iterator[Decoder]:
        """Open the whole recording. An InputError inside the block is given this utterance's id and line."""
        name = f'the output of "{self.source}"' if self.is_piped else self.source
        with self.file() as file, closing(Decoder(file, name)) as decoder:
            if (self.channel or 0) >= decoder.channels:
                cause = f"has no channel {self.channel}: they count from 0, and it has {decoder.channels}"
                raise InputError(f"{name}: {cause}")
            yield decoder

    @contextmanager
    def file(self) -> Iterator[IO[bytes]]:
        """Like `decoder`, for the recording's bytes."""
        try:
            with self._open_bytes() as file:
                yield file
        except InputError as error:
            raise self.error(str(error)) from None

    def error(self, cause: str) -> InputError:
        """Return an error about this utterance's audio, at its line of wav.scp if it has one."""
        cause = f'utterance "{self.id}": {cause}'
        return InputError(cause) if self.scp is None else InputError.at(self.scp, self.scp_line, cause)

    def _mixed(self, blocks: Iterable[np.ndarray], rate: int, resample_to: int | None) -> LongAudio:
        levels = ChannelLevels(rate)
        blocks = levels.measured(blocks) if self.channel is None else blocks
        audio = LongAudio((one_channel(block, self.channel) for block in blocks), rate, resample_to)
        if levels.differ():
            log.warning(
                "%s: its channels seem to hold different speakers, and are mixed into one. To keep them "
                "apart, transcribe with --channels each, or align a TextGrid with a tier for each speaker",
                self.source,
            )
        return audio

    def _open_bytes(self) -> AbstractContextManager[IO[bytes]]:
        if self.is_piped:
            return command_output(self.source[:-1].strip(), keep=self.is_segment)
        return open_bytes(self.source)
