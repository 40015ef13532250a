import pytest
import soundfile

import linwave
from linwave.data.folders import read_input
from linwave.util.errors import InputError

# The table, and where its clips lie.
LAYOUTS = {
    "first": (
        "dev.csv",
        'filename,text,up_votes\ndev/a1.mp3,"""Shut it, please",1\ndev/a2.mp3,no,2\n',
        "dev",
    ),
    "no suffixes": ("dev.tsv", 'client_id\tpath\tsentence\nc1\ta1\t"Shut it, please\nc1\ta2\tno\n', "clips"),
    "recent": (
        "dev.tsv",
        "client_id\tpath\tsentence_id\tsentence\tsentence_domain\tup_votes\tsegment\n"
        'c1\ta2.mp3\ts2\tno\t\t2\t\nc1\ta1.mp3\ts1\t"Shut it, please\t\t2\t\n',
        "clips",
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_of_common_voice_is_read(tmp_path, layout):
    name, text, clips = LAYOUTS[layout]
    (tmp_path / name).write_text(text)
    (tmp_path / clips).mkdir()
    for stem in ("a1", "a2", "unlisted"):
        soundfile.write(tmp_path / clips / f"{stem}.mp3", [0.1, -0.1] * 4000, 16000)
    first, second = read_input(tmp_path / name, need_text=True).utterances
    assert (first.id, first.words, second.id, second.words) == (
        "a1",
        ('"Shut', "it,", "please"),
        "a2",
        ("no",),
    )
    summary = linwave.validate_data_dir(tmp_path / name)
    assert (summary.utterances, summary.speakers, summary.words) == (2, 1 + (layout == "first"), 4)


def test_recordings_of_one_stem_keep_their_folders_and_need_no_text(tmp_path):
    (tmp_path / "list.csv").write_text("file\nzoe/1.wav\nmax/1.wav\nmax/2.wav\n")
    found = [(each.id, each.words) for each in read_input(tmp_path / "list.csv").utterances]
    assert found == [("2", None), ("max-1", None), ("zoe-1", None)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a.wav,yes\n", 'no table of recordings: name the columns .* "path" and "text"'),
        ("path,text\n", "lists no recordings"),
        ("path,text\na.wav,yes\na.wav,no\n", 'line 3: "a" is on line 2 already'),
        ("path,text\n,yes\n", "line 2: names no recording"),
        ("path,start,end,text\na.wav,2.5,4,yes\n", "line 2: is for a part of a recording"),
    ],
)
def test_a_bad_table_is_named(tmp_path, text, message):
    (tmp_path / "list.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_input(tmp_path / "list.csv", need_text=True)


def test_a_cell_is_never_run(tmp_path):
    (tmp_path / "list.csv").write_text(f"path,text\ntouch {tmp_path}/ran |,yes\n")
    with pytest.raises(InputError):
        linwave.validate_data_dir(tmp_path / "list.csv")
    assert not (tmp_path / "ran").exists()
