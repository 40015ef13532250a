"""Each case runs in one child process, whose memory and file sizes are capped."""

import gzip
import io
import json
import struct
import subprocess
import sys
import zipfile

import numpy as np
import pytest
import soundfile

from linwave.io.audio.files import read_audio
from linwave.io.text import read_text
from linwave.util import limits
from linwave.util.errors import InputError
from tests.io.audio.shorten_encoder import BLOCK_SIZE, long, rice, shortened, sphere

CAPPED = """
import json, resource, sys
from pathlib import Path
import numpy as np
from linwave.util.errors import InputError
from linwave.io import arpa, documents, lexicon
from linwave.io.audio import files as audio
import linwave.io.audio.shorten

def write(path):
    audio.write_wav(path, audio.Audio(np.zeros(int(path.stem)), 8000))

audio.read_audio("warm-up")
used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 100_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_FSIZE, (100_000,) * 2)
actions = {"arpa": arpa.read_arpa, "npz": documents.read_arrays, "txt": lexicon.read_lexicon, "out": write}
messages = {}
for name in sys.argv[1:]:
    try:
        actions.get(Path(name).suffix[1:], audio.read_audio)(Path(name))
    except (InputError, MemoryError) as error:
        messages[name] = str(error)
print(json.dumps(messages))
"""


def wav(rate=8000, channels=1, chunks=b""):
    form = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, channels, rate, 2 * channels * rate, 2 * channels, 16)
    return b"RIFF\xff\xff\xff\xffWAVE" + form + chunks + b"data\xff\xff\xff\xff" + bytes(4000)


def flac(stated):
    buffer = io.BytesIO()
    soundfile.write(buffer, np.zeros(100), 8000, format="FLAC")
    data = buffer.getvalue()
    return data[:22] + stated.to_bytes(4) + data[26:]


def npz(shape, stated=None):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        with archive.open("means.npy", "w") as member:
            header = {"descr": "<f8", "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(member, header)
        archive.filelist[0].file_size = stated or archive.filelist[0].file_size
    return buffer.getvalue()


SHORTEN = "".join(map(long, [5, 1, 256, 0, 0, 0]))
CASES = {
    "slow.wav": (wav(rate=1), "limits are 1,000 to 768,000 Hz"),
    "fast.wav": (wav(rate=10**9), "limits are 1,000 to 768,000 Hz"),
    "wide.wav": (wav(channels=1000), "limit of 256 channels"),
    "chunks.wav": (wav(chunks=b"junk\0\0\0\0" * 2000), "first 1000 chunks"),
    "header.sph": (b"NIST_1A\n9999999\n", "limit of 1,048,576 bytes of header"),
    "block.sph": (sphere(SHORTEN + rice(BLOCK_SIZE, 2) + long(2**31), 1000), "shorten stream breaks off"),
    "long.sph": (sphere(SHORTEN, 900_000_000), "limit of 250,000,000 samples"),
    "long.flac": (flac(300_000_000), "limit of 250,000,000 samples"),
    "longer.flac": (flac(4_000_000_000), "limit of 100 hours"),
    "many.arpa": (b"\\data\\\nngram 1=9000000\nngram 2=9000000\n", "limit of 10,000,000 n-grams"),
    "deep.arpa": (b"\\data\\\nngram 999999999=1\n", "limit of 20 words"),
    "bomb.txt": (gzip.compress(b"a b\n" * 250_000) * 600, "limit of 500,000,000 bytes"),
    "shape.npz": (npz((10**6, 10**6)), "does not hold numbers of shape"),
    "large.npz": (npz((10**9,), 8 * 10**9 + 128), "limit of 4,000,000,000 bytes"),
    "sparse.txt": (b"", "limit of 500,000,000 bytes"),
    "60000.out": (b"old", "60000.out: cannot be written: File too large: make room"),
    "2000000.out": (b"old", "a temporary file (set TMPDIR to move it): cannot be written"),
}


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("needs Linux's cap on memory")
    directory = tmp_path_factory.mktemp("limits")
    for name, (data, _) in CASES.items():
        (directory / name).write_bytes(data)
    (directory / "warm-up").write_bytes(shortened([(1, 0, np.arange(9))]))
    with (directory / "sparse.txt").open("wb") as file:
        file.truncate(limits.TEXT_BYTES + 1)
    result = subprocess.run([sys.executable, "-c", CAPPED, *CASES], cwd=directory, capture_output=True)
    assert (result.returncode, result.stderr.decode()) == (0, "")
    return directory, json.loads(result.stdout)


@pytest.mark.parametrize("name", CASES)
def test_what_is_past_a_limit_or_fills_the_disk_gets_a_message(capped, name):
    directory, messages = capped
    assert CASES[name][1] in messages[name]
    if name.endswith(".out"):
        assert (directory / name).read_bytes() == b"old" and not list(directory.glob(".*"))
    else:
        assert messages[name].startswith(name)


def test_a_stream_of_unstated_length_is_stopped_at_the_limit(monkeypatch, tmp_path):
    (tmp_path / "a").write_bytes(flac(0))
    monkeypatch.setattr(limits, "SAMPLES_IN_MEMORY", 99)
    with pytest.raises(InputError, match="a: is past the limit of 99 samples"):
        read_audio(tmp_path / "a")


def test_an_endless_device_is_not_text():
    with pytest.raises(InputError, match="is not a text file"):
        read_text("/dev/zero")
