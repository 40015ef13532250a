"""Damage Kaldi's and HTK's files at random. A reader must give a result or name the file, in silence."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from linwave.data.utterance import Utterance
from linwave.interop.copying import copy_feats
from linwave.interop.extractors import make_extractor
from linwave.io.audio.files import Audio
from linwave.io.configs import read_config
from linwave.io.htk.file_lists import read_coding_script
from linwave.io.htk.parameters import Kind, Parameters, read_htk, write_htk
from linwave.io.kaldi.matrices import encode_matrix
from linwave.io.kaldi.tables import read_integer_table, read_table
from linwave.util.errors import InputError

MATRIX = np.random.default_rng(0).normal(size=(9, 2)).astype(np.float32)
TOKENS = [
    b"",
    b" ",
    b"\n",
    b"\0",
    b"-",
    b"[",
    b"]",
    b":",
    b"=",
    b"nan",
    b"1e300",
    b"0",
    b"9" * 30,
    b"\xff" * 4,
]
EDITS = st.lists(
    st.tuples(st.integers(0, 999), st.integers(0, 4), st.sampled_from(TOKENS) | st.binary(max_size=4)),
    min_size=1,
    max_size=3,
)
KALDI = (
    b"--num-ceps=13\n--frame-shift=10\n--frame-length=25\n--low-freq=20\n--energy-floor=1\n--snip-edges=f\n"
)
HCOPY = b"TARGETKIND=PLP_E_D\nTARGETRATE=100000\nSOURCERATE=1250\nNUMCHANS=20\nHIFREQ=3800\nCEPLIFTER=22\n"


def table(path):
    assert all(matrix.ndim == 2 for _, matrix in read_table(f"ark:{path}"))


def configured(name):
    def use(path):
        audio = Audio(np.tile(MATRIX.ravel() / 9, 30), 8000)
        assert (
            make_extractor(name, {}, read_config(path)).analyse(Utterance("a", "a", "a"), audio).frames.ndim
            == 2
        )

    return use


def htk(kind):
    return lambda path: write_htk(path, Parameters(MATRIX, Kind.parse(kind)))


# The reader, and the sound file or its writer.
FILES = {
    "binary": (table, b"a " + encode_matrix(MATRIX)),
    "text": (table, b"a " + encode_matrix(MATRIX, text=True)),
    "compressed": (table, b"a " + encode_matrix(MATRIX, compress=True)),
    "scp": (lambda path: list(read_table(f"scp:{path}")), b"a sound.ark:2[0:3,0:1]\n"),
    "alignment": (lambda path: list(read_integer_table(f"ark:{path}")), b"a \0B\4\1\0\0\0\4\7\0\0\0b 1 2\n"),
    "htk": (read_htk, htk("MFCC")),
    "htk compressed": (read_htk, htk("MFCC_C")),
    "htk list": (lambda path: copy_feats(f"scp:{path}", "ark:/dev/null", htk_in=True), b"b=sound.htk[1,2]\n"),
    "single": (lambda path: copy_feats(str(path), "/dev/null"), encode_matrix(MATRIX)),
    "hcopy script": (read_coding_script, b"a.wav 'my a.mfc'\nb.wav b.mfc\n"),
    "kaldi config": (configured("mfcc"), KALDI),
    "hcopy config": (configured(None), HCOPY),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FILES)
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(edits=EDITS)
def test_a_damaged_file_is_read_or_refused(tmp_path, monkeypatch, capfd, form, edits):
    monkeypatch.setenv("LINWAVE_NO_PIPES", "1")
    read, sound = FILES[form]
    path = tmp_path / "file"
    (tmp_path / "sound.ark").write_bytes(FILES["binary"][1])
    htk("USER")(tmp_path / "sound.htk")
    sound(path) if callable(sound) else path.write_bytes(sound)
    read(path)
    data = bytearray(path.read_bytes())
    for place, length, new in edits:
        place %= len(data) + 1
        data[place : place + length] = new
    path.write_bytes(data)
    try:
        read(path)
    except InputError as error:
        assert str(path) in str(error) or form in ("htk list", "kaldi config", "hcopy config")
    assert capfd.readouterr().err == ""
