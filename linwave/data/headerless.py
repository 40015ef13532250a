"""Audio with no header, which only a configuration can describe: HTK's NOHEAD."""

import numpy as np

from linwave.data.utterance import Utterance
from linwave.io.audio.files import Audio
from linwave.io.htk.parameters import ByteOrder
from linwave.util import limits

_HEADERS = (b"RIFF", b"RIFX", b"RF64", b"NIST", b"fLaC", b"OggS", b"FORM", b".snd")


def load_headerless(utterance: Utterance, rate: int, byte_order: ByteOrder) -> Audio:
    """Read 16-bit samples at `rate`. A file that does have a header is read by it."""
    source = utterance.source
    with utterance.file() as file:
        samples = file.seek(0, 2) // 2
        file.seek(0)
        data = file.read(4)
        if not data.startswith(_HEADERS):
            limits.check_limit(source, samples, limits.SAMPLES_IN_MEMORY, "samples", "cut it into parts")
            data += file.read()
    if data.startswith(_HEADERS):
        return utterance.load()
    if len(data) % 2:
        raise utterance.error(f"{source}: has an odd number of bytes, so it is not whole 16-bit samples")
    whole = np.frombuffer(data, ">i2" if byte_order == "big" else "<i2")
    part = whole[
        round((utterance.start or 0) * rate) : round(utterance.end * rate) if utterance.end else None
    ]
    if not len(part):
        raise utterance.error(f"{source}: has no samples")
    return Audio(part / np.float32(32768), rate)
