import json
import shutil

import pytest

from linwave.io.kaldi.transcripts import read_transcripts
from linwave.scoring.decodes import read_decodes, read_times
from linwave.util.errors import InputError


def test_decodes_are_found_among_other_directories(decode, tmp_path):
    exp = tmp_path / "exp"
    quiet, noisy = decode("a", "quiet", 0), decode("a", "7.5", 10)
    (exp / "a" / "model").mkdir()
    (exp / "a" / "decode_unfinished").mkdir()
    shutil.copytree(quiet, exp / "a" / ".decode_test.tmp")
    shutil.copytree(exp / "a", exp / ".a.tmp")
    found = read_decodes(exp)
    assert [each.directory for each in found] == [quiet, noisy]
    assert [(each.info.noise, each.info.level) for each in found] == [("none", float("inf")), ("pink", 7.5)]


def test_the_times_belong_to_the_hypotheses(decode):
    directory = decode("a", "0", 30)
    timed = {id: tuple(s.label for s in segments) for id, segments in read_times(directory).items()}
    assert timed == read_transcripts(directory / "hyp.txt") != read_transcripts(directory / "ref.txt")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "upgrade linwave"),
        ({"format": None}, "no format number"),
        ({"unit": None}, '"unit" must be text'),
        ({"snr": "loud"}, '"snr" is "loud"'),
    ],
)
def test_a_description_that_cannot_be_used_is_named(decode, tmp_path, change, message):
    path = decode("a", "quiet", 0) / "decode.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=f"decode.json: .*{message}"):
        read_decodes(tmp_path / "exp")


def test_a_truncated_description_is_named(decode, tmp_path):
    (decode("a", "quiet", 0) / "decode.json").write_text('{\n"format": 1,')
    with pytest.raises(InputError, match="line 2: is not JSON"):
        read_decodes(tmp_path / "exp")
