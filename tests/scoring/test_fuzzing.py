"""Damage each list of transcripts at random. Whatever reads it must give a result or name the file."""

import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from linwave.data.recording_tables import read_recording_table
from linwave.data.transcript_lists import read_sentences
from linwave.io.tables import read_column
from linwave.scoring.files import score_files
from linwave.util.batches import catch_errors
from linwave.util.errors import InputError

CTM = "r 1 0.1 0.4 a 0.9\nr 1 2.5 0.3 b\n"
TEXT = "u1 a b\nu2 c\n"
# Each file, and a sound one to score it with.
FILES = {
    "text": (TEXT, TEXT),
    "no ids": ("a b\na c\n", "a b\n\na\n"),
    "a.csv": ('sep=,\nid,speaker,text\nu1,x,"a, ""b"""\nu2,y,c\n', TEXT),
    "b.csv": ("u1;a; b\nu2;c\n", TEXT),
    "a.tsv": ('client_id\tpath\tsentence\nx\tu1.mp3\t"a b\ny\tu2.mp3\tc\n', TEXT),
    "a.trn": ("a { b / { c / @ } } (u1)\n(c) (u2 -5)\n", TEXT),
    "a.mlf": ('#!MLF!#\n"*/u1.lab"\n0 10 a -1.5 A\n10 20 b\n.\n"*/u2.rec"\n\\303\\251\n.\n', TEXT),
    "a.stm": ("r 1 x 0.0 2.0 <o> a (b)\nr 1 y 2 3.5 ignore_time_segment_in_scoring\n", CTM),
    "a.ctm": (CTM, "r 1 x 0.0 2.0 a b\n"),
}
PIECES = [
    *" \t\n\r,;|\"'\\/.@(){}[]<>+!-0a\x0c\x1c\u0301語",
    "",
    '""',
    ";;",
    "1e999",
    "text",
    "id",
    "\\000",
    "\\040",
]
EDITS = st.lists(
    st.tuples(st.integers(0, 99), st.integers(0, 8), st.sampled_from(PIECES)), min_size=1, max_size=4
)


def read_every_way(path, partner):
    outcomes = [
        catch_errors(score_files)(path, partner),
        catch_errors(score_files)(partner, path, normalise=True, unit="char"),
        catch_errors(score_files)(path, path, ids=False),
        *(catch_errors(read)(path) for read in (read_column, read_sentences, read_recording_table)),
    ]
    for error in outcomes:
        if isinstance(error, InputError):
            assert str(error).startswith(str(path.parent)) and "\n" not in str(error)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_gives_a_result_or_a_message(tmp_path, name):
    path, partner = tmp_path / name, tmp_path / "partner"
    path.write_text(FILES[name][0])
    partner.write_text(FILES[name][1])
    score_files(*([partner, path] if name == "a.ctm" else [path, partner]))

    @given(EDITS)
    def check(edits):
        text = FILES[name][0]
        for place, removed, inserted in edits:
            place %= len(text) + 1
            text = text[:place] + inserted + text[place + removed :]
        path.write_text(text)
        read_every_way(path, partner)

    check()


@pytest.mark.parametrize("name", ["text", "a.csv", "a.trn"])
def test_a_long_run_of_spaces_changes_nothing(tmp_path, name):
    """In quadratic time, this would not end."""
    path, partner = tmp_path / name, tmp_path / "partner"
    path.write_text(FILES[name][0])
    partner.write_text(FILES[name][1])
    expected = score_files(path, partner)
    path.write_text(FILES[name][0].replace(" ", " " * 1_000_000, 1))
    tracemalloc.start()
    counts = score_files(path, partner)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert counts == expected and peak < 50_000_000
