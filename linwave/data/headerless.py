"""Audio with no header, which only a configuration can describe: HTK's NOHEAD."""

from dataclasses import dataclass
from typing import IO

from linwave.data.utterance import Utterance
from linwave.io.audio.containers import Part
from linwave.io.audio.files import LongAudio
from linwave.io.audio.readers import AudioReader, RawReader, choose_reader
from linwave.io.htk.parameters import ByteOrder
from linwave.util.errors import InputError

_HEADERS = (b"RIFF", b"RIFX", b"RF64", b"NIST", b"fLaC", b"OggS", b"FORM", b".snd")


def open_headerless(utterance: Utterance, rate: int, byte_order: ByteOrder) -> LongAudio:
    """Open 16-bit samples at `rate`. A file that does have a header is read by it."""
    return utterance.open(opener=_HeaderlessOpener(rate, byte_order))


@dataclass(frozen=True)
class _HeaderlessOpener:
    """Opens such audio. Equal settings compare equal, so that segments share their cached recording."""

    rate: int
    byte_order: ByteOrder

    def __call__(self, opened: IO[bytes], name: str) -> AudioReader:
        file = Part.of(opened)
        if file.read_at(0, 4) in _HEADERS:
            return choose_reader(opened, name)
        if file.size % 2:
            raise InputError(f"{name}: has an odd number of bytes, so it is not whole 16-bit samples")
        return RawReader(file, name, self.rate, 1, ">i2" if self.byte_order == "big" else "<i2")
