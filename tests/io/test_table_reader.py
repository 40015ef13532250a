import pytest

from linwave.io.tables import ID, TEXT, parse_table, read_column
from linwave.util.errors import InputError

ROWS = [["a1", "well, shut it"], ["a2", "yes"]]


def cells(name, text):
    rows = parse_table(text, name, [ID, TEXT])
    return rows and [row for _, row in rows]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("t.csv", 'a1,"well, shut it"\na2,yes\n'),
        ("t.csv", "a1,well, shut it\na2,yes\n"),
        ("t.csv", "id,text\na1,well, shut it\na2,yes\n"),
        ("t.csv", 'File name, Label\na1, "well, shut it"  \na2, yes\n'),
        ("t.csv", "filename;words\na1;well, shut it\n;\na2;yes\n"),
        ("t.csv", 'sep=,\nMy set,,\nBy,Anna,\nText,Speaker,Utterance ID\n"well,\nshut it",x,a1\nyes,y,a2\n'),
        ("t.tsv", "id\ttext\na1\twell, shut it\nid\ttext\na2\tyes\n"),
        ("t.txt", "a1\t\twell, shut it\na2\tyes\t\n"),
        ("t.txt", "a1|well, shut it\na2|yes\n"),
        ("t.txt", "id,utterance,path\na1,well, shut it,x.wav\na2,yes,y.wav\n"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(name, text):
    assert cells(name, text) == ROWS


@pytest.mark.parametrize(
    "text",
    ["a1 well, yes\na2 no\n", "Well, yes\nDon't, no\n", "a1\tshut\tit\na2\tyes\n", "a,b-1 x\na,b-2 y\n"],
)
def test_plain_lines_are_no_table(text):
    assert cells("t.txt", text) is None


def test_between_tabs_stray_quotes_are_text():
    for first, second in [('"Go," I said', "yes"), ('"Go', "yes"), ('"Go', 'yes"')]:
        assert cells("t.tsv", f"id\ttext\na1\t{first}\na2\t{second}\n") == [["a1", first], ["a2", second]]


def test_a_spoken_word_is_no_title():
    assert cells("t.tsv", "a1\ttext\na2\tlabel\n") == [["a1", "text"], ["a2", "label"]]
    assert cells("t.txt", "audio\tshut it\nclip\tno\n") == [["audio", "shut it"], ["clip", "no"]]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("t.txt", "a1\tzoe\tshut it\na2\tmax\tyes\n", 'line 1: has 3 columns: name .* "id" and "text"'),
        ("t.txt", "a1\tzoe\tno\na2\tmax\tyes\n", "has 3 columns"),
        ("t.csv", "a1,shut it\na2,yes,loud\n", "line 2: has 3 columns"),
        ("t.csv", "a1, zoe, no\na2, max, yes\n", "has 3 columns"),
        ("t.csv", "id,text\na1,yes,loud\n", "line 2: has more cells than titles"),
        ("t.csv", "id,text,prediction\na1,yes,no\n", '"text" and "prediction" could both be the text'),
        ("t.csv", "id,who,what\na1,zoe,no\n", 'has no column "text"'),
        ("t.csv", "id,speaker\na1,zoe\n", 'has no column "text"'),
        ("t.csv", "shut it,a1\nyes,a2\n", "line 1: does not start with an id"),
        ("t.csv", "take,said\na1,no\na2,yes\n", '"take" is unlike the ids below it'),
        ("t.csv", 'id,text\na1,yes\na2,"Go," I said\n', "line 3: has a stray quote"),
        ("t.txt", '{"id": "a1", "text": "yes"}\n', "is JSON"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_remedy(name, text, message):
    with pytest.raises(InputError, match=message):
        cells(name, text)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("list.txt", "well, shut it\ntext\n"),
        ("list.csv", "well, shut it\ntext\n"),
        ("list.csv", 'Phrases\n"well, shut it"\ntext\n'),
        ("list.txt", "action\tcommand\nclose\twell, shut it\nsend\ttext\nnone\t\n"),
    ],
)
def test_a_list_is_its_lines_or_a_tables_column(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert [line for _, line in read_column(tmp_path / name)] == ["well, shut it", "text"]


@pytest.mark.parametrize(
    ("name", "text"), [("l.csv", "shut it,close\ngo,run\n"), ("l.txt", "shut it\tx\ngo\ty\n")]
)
def test_a_list_with_an_unnamed_column_is_refused(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=r'has 2 columns: name .* "text"'):
        read_column(tmp_path / name)
