"""Damage a sound file at random. Its reader must give a result or name the file, and do nothing else."""

import gzip
import io

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from linwave.data.datadir import read_data_dir, write_data_dir
from linwave.io.arpa import read_arpa, write_arpa
from linwave.io.audio.files import read_audio
from linwave.io.ctm import read_ctm
from linwave.io.documents import read_document
from linwave.io.lexicon import read_lexicon
from linwave.io.timed_labels import read_labels
from linwave.lang.folding import read_folding
from linwave.systems.files import load_system
from linwave.util.errors import InputError
from tests.io.audio.shorten_encoder import DIFF0, DIFF3, LPC, shortened

TOKENS = [
    *(b"", b" ", b"\n", b"\r", b"\0", b"-", b"|", b"#", b'"', b"\\", b"/", b"(2)"),
    *(b"nan", b"1e999", b"1e300"),
    *(b"-1", b"0", b"9" * 5000, b"\xe9", b"\xff\xfe", b"\xff" * 4, bytes(4), "\u00b2\u0663\u2028".encode()),
]
# Where to edit, how many bytes to remove, and what to put there. None overwrites.
EDITS = st.lists(
    st.tuples(
        st.integers(0, 255), st.none() | st.integers(0, 8), st.sampled_from(TOKENS) | st.binary(max_size=4)
    ),
    min_size=1,
    max_size=3,
)
ARPA = (
    b"\\data\\\nngram 1=3\nngram 2=1\n\\1-grams:\n-9 <s> -1\n-1 </s>\n-2 a\n\\2-grams:\n-1 <s> a\n\\end\\\n"
)
DATA = {
    "wav.scp": b"r a.wav\n",
    "segments": b"u r 0 1\nv r 1 -1\n",
    "text": b"u a\nv\n",
    "utt2spk": b"u s\nv s\n",
}
SYSTEM = b'[[streams]]\nfrontend = "mfcc"\noptions = {num_ceps = 12}\nframes = [1, 3]\nweight = 0.5\n'
LEVELS = np.arange(-40, 40)


def encoded(container, subtype=None):
    buffer = io.BytesIO()
    soundfile.write(buffer, np.tile(LEVELS / 50, (2, 1)).T, 8000, format=container, subtype=subtype)
    return buffer.getvalue()


def audio(path):
    for span in [(), (0.002, 0.004)]:
        samples = read_audio(path, *span).samples
        assert samples.dtype == np.float32 and 0 <= np.abs(samples).max() <= 1


def arpa(path):
    write_arpa(path.with_name("copy"), model := read_arpa(path))
    assert read_arpa(path.with_name("copy")) == model


def data_dir(path):
    write_data_dir(path.parent / "copy", utterances := read_data_dir(path.parent).utterances)
    assert [u.words for u in read_data_dir(path.parent / "copy").utterances] == [u.words for u in utterances]


def lexicon(path):
    assert all(word and variants and all(variants) for word, variants in read_lexicon(path).items())


def ctm(path):
    assert all(s.start >= 0 <= s.duration for segments in read_ctm(path).values() for s in segments)


def labels(path):
    assert all(0 <= s.start <= s.end < 2.1 for s in read_labels(path, 100, duration=2))


SHORTEN = [(DIFF3, 0, LEVELS[:20]), (LPC, 1, LEVELS[20:40]), (DIFF0, 0, LEVELS[40:])]
# The reader, the file, and the first byte to damage.
FILES = {
    **{kind: (audio, encoded(kind), 0) for kind in ("WAV", "RF64", "NIST", "FLAC", "MP3", "OGG")},
    "float": (audio, encoded("WAV", "FLOAT"), 0),
    "shorten header": (audio, shortened(SHORTEN), 0),
    "shorten": (audio, shortened(SHORTEN), 1024),
    "shorten mu-law": (audio, shortened(SHORTEN, kind=8), 1024),
    "arpa": (arpa, ARPA, 0),
    "gzip": (arpa, gzip.compress(ARPA, mtime=0), 0),
    "utf-16": (arpa, ARPA.decode().encode("utf-16"), 0),
    "lexicon": (lexicon, b";;; c\nA 0.5 AH\nA(2) [a] EY # c\nB 1.0 0.1 1 1 B IY\n", 0),
    "ctm": (ctm, b";; c\nu 1 0.0 0.5 a 0.9\nu 2 0.5 1 b\n", 0),
    "labels": (labels, b"0 100 a\n100 200 b\n", 0),
    "scoring.map": (read_folding, b"ao aa\nq\nbcl vcl sil\n", 0),
    "system.toml": (lambda path: load_system(str(path)), SYSTEM, 0),
    "json": (
        lambda path: read_document(path, 1, dict[str, list]),
        b'{"format": 1, "a": [1.5, {"b": null}]}',
        0,
    ),
    **{name: (data_dir, data, 0) for name, data in DATA.items()},
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_gives_a_result_or_a_message(tmp_path, name):
    read, sound, first = FILES[name]
    for other, data in {**DATA, name: sound}.items():
        (tmp_path / other).write_bytes(data)
    read(tmp_path / name)

    @given(EDITS)
    def check(edits):
        data = bytearray(sound)
        for place, removed, inserted in edits:
            place = first + place % (len(sound) - first)
            data[place : place + (len(inserted) if removed is None else removed)] = inserted
        (tmp_path / name).write_bytes(data)
        try:
            read(tmp_path / name)
        except InputError as error:
            assert str(error).startswith(str(tmp_path)) and "copy/" not in str(error)

    check()
