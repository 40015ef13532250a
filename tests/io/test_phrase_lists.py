import pytest

from linwave.io.phrase_lists import read_phrases, read_word_list
from linwave.util.errors import InputError

PHRASES = ["Well, stop.", "room #4", "press #"]


def phrases(path, text):
    path.write_text(text)
    return [" ".join(phrase.words) for _, phrase in read_phrases(path).top.alternatives]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.txt", "Well, stop.\n\nroom #4\npress #\n"),
        ("a.txt", "# The hall\nWell, stop.  # at once\nroom #4\t#upstairs\n  // no more\npress #\n"),
        ("a.csv", 'action,phrase\nhalt,"Well, stop."\ngo,room #4\nkey,press #\n'),
        ("a.txt", "Command\tCode\nWell, stop.\t1\nroom #4\t2\npress #\t3\n"),
    ],
)
def test_only_what_is_said_is_read(tmp_path, name, text):
    assert phrases(tmp_path / name, text) == PHRASES


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.json", '["lights on", "lights off"]', "is JSON"),
        ("a.txt", "lights on\ton\nlights off\toff\n", "line 1: has 2 columns"),
        ("a.txt", "lights on,on\nlights off,off\n", "line 1: has several columns"),
        ("a.txt", "stop\nlights on # hall\n", 'line 2: .*follows "#"'),
        ("a.txt", "lights on => on\n", 'follows "=>"'),
        ("a.txt", "#JSGF V1.0;\n", "--grammar"),
        ("a.txt", "# nothing yet\n", "no phrases"),
    ],
)
def test_what_may_not_be_said_is_refused(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        phrases(tmp_path / name, text)


@pytest.mark.parametrize(
    "text", ["on  # lights\noff\n", "<eps>\t0\non\t1\noff\t2\n#0\t3\n", "word,count\non,7\noff,2\n"]
)
def test_a_word_list_may_be_a_table_or_kaldis(tmp_path, text):
    (tmp_path / "words").write_text(text)
    assert [words for _, words in read_word_list(tmp_path / "words")] == [["on"], ["off"]]
