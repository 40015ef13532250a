import numpy as np
import pytest

from linwave.corpora import arctic
from linwave.data.datadir import read_data_dir
from linwave.io.audio.files import Audio, write_wav
from linwave.io.ctm import Segment, read_ctm
from linwave.util.errors import InputError

HTK = "0 2000000 pau\n2000000 9000000 aa\n"
FESTIVAL = "separator ;\n#\n0.2 125 pau\n0.9 125 aa\n"


def prepared(root, labels):
    (root / "corpus/lab").mkdir(parents=True)
    for number in (1, 500, 550):
        write_wav(root / f"corpus/wav/arctic_a{number:04}.wav", Audio(np.zeros(16000, np.float32), 16000))
        (root / f"corpus/lab/arctic_a{number:04}.lab").write_text(labels)
    arctic.prepare(root / "corpus", root / "data")
    return read_ctm(root / "data/dev/phones.ctm")


@pytest.mark.parametrize("labels", [HTK, FESTIVAL, HTK.replace("\n", "\r\n")])
def test_either_form_of_labels(tmp_path, labels):
    assert prepared(tmp_path, labels) == {"arctic_a0500": [Segment(0, 0.2, "pau"), Segment(0.2, 0.7, "aa")]}


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (HTK.replace("2000000 9", "1000000 9"), "line 2: .*overlap"),
        (HTK.replace("aa", "xx"), 'line 2: "xx"'),
        (HTK.replace("9000000", "19000000"), "line 2: .*past the end"),
        (FESTIVAL.replace("0.9", "0.1"), "line 4: .*overlap"),
        (FESTIVAL.replace("aa", "xx"), 'line 4: "xx"'),
        (FESTIVAL.replace("0.9", "1.9"), "line 4: .*past the end"),
    ],
)
def test_a_bad_label_is_named_with_its_line(tmp_path, labels, message):
    with pytest.raises(InputError, match=rf"a0001\.lab, {message}"):
        prepared(tmp_path, labels)


def test_the_real_split(outside_data, tmp_path):
    arctic.prepare(outside_data / "arctic_slt", tmp_path)
    assert [len(read_data_dir(tmp_path / name).utterances) for name in arctic.SENTENCES] == [493, 50, 50]
