import pytest
from hypothesis import given
from hypothesis import strategies as st
from praatio import textgrid

from linwave.io.ctm import Segment
from linwave.io.textgrid import read_textgrid, write_textgrid
from linwave.util.errors import InputError


@given(
    st.lists(st.tuples(st.integers(0, 3), st.integers(1, 99), st.text("aé語\"'$(\\", min_size=1)), max_size=9)
)
def test_written_tiers_cover_the_sound_and_read_back(tmp_path_factory, rows):
    path, segments, frame = tmp_path_factory.getbasetemp() / "a.TextGrid", [], 0
    for gap, length, label in rows:
        segments.append(Segment((frame + gap) * 0.01, length * 0.01, label))
        frame += gap + length
    duration = round(frame * 0.01 + 0.0031 * (len(rows) % 2 == 0), 7)
    write_textgrid(path, {"words": segments, "none": []}, duration)
    for tier in textgrid.openTextgrid(path, includeEmptyIntervals=True, reportingMode="error").tiers:
        assert [0, *(entry.end for entry in tier.entries)] == [*(e.start for e in tier.entries), duration]
    read = read_textgrid(path)
    assert ([s.label for s in read["words"]], read["none"]) == ([s.label for s in segments], [])
    assert [s.end for s in read["words"]] == pytest.approx([s.end for s in segments])


def test_other_programs_files_read_alike_in_every_form(outside_data):
    read = {path.stem: read_textgrid(path) for path in (outside_data / "formats/textgrid").iterdir()}
    assert len(read) == 11 and all(any(tiers.values()) for tiers in read.values())
    for family in ("czech", "mary"):
        first, *others = (tiers for name, tiers in read.items() if name.startswith(family))
        assert others and all(tiers == first for tiers in others)
    assert [word.label for word in read["mary_short_utf8"]["word"]] == ["mary", "rolled", "the", "barrel"]
    assert read["mary_short_utf8"]["pitch"][0].duration == 0
    assert read["newlines_long"]['"word"'] == read["newlines_short"]['"word"']
    assert read["newlines_short"][""][2].label == '93\n"p3"'
    for name in ("bobby_long", "bobby_long_elan", "czech_long_utf8"):
        theirs = textgrid.openTextgrid(outside_data / f"formats/textgrid/{name}.TextGrid", False)
        for tier in theirs.tiers:
            assert [(s.start, s.label) for s in read[name][tier.name]] == [
                (e[0], e[-1]) for e in tier.entries
            ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "latin-1"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_encoding_reads_alike(tmp_path, encoding, line_end):
    path, tiers = (
        tmp_path / "a.TextGrid",
        {"mots": [Segment(0.5, 1, "café"), Segment(2, 1, 'item [2] = "3" !')]},
    )
    write_textgrid(path, tiers, 3)
    path.write_bytes(path.read_text("utf-8").replace("\n", line_end).encode(encoding))
    assert read_textgrid(path) == tiers


@given(st.integers(0, 700), st.integers(0, 30), st.text('"0-.e ![]\n', max_size=4))
def test_damage_gives_a_message_or_nothing(tmp_path_factory, place, length, inserted):
    path = tmp_path_factory.getbasetemp() / "b.TextGrid"
    write_textgrid(path, {"words": [Segment(n, 1, "a") for n in range(3)]}, 3)
    path.write_text(path.read_text()[:place] + inserted + path.read_text()[place + length :])
    try:
        assert all(s.duration >= 0 for tier in read_textgrid(path).values() for s in tier)
    except InputError as error:
        assert str(error).startswith(str(path))


@pytest.mark.parametrize("share", [0, 0.1, 0.4, 0.5, 0.7, 0.85, 0.99])
def test_file_cut_short_is_refused(tmp_path, share):
    path, segments = tmp_path / "a.TextGrid", [Segment(n, 1, "a") for n in range(3)]
    write_textgrid(path, {"words": segments, "phones": segments}, 3)
    path.write_text(path.read_text()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match=r"a\.TextGrid, line \d+: .*is cut short"):
        read_textgrid(path)


CHRONOLOGICAL = r'''"Praat chronological TextGrid text file"
0 2   ! Time domain.
3   ! Number of tiers.
"IntervalTier" "Zo\e""" 0 2
"IntervalTier" "Zo\e""" 0 2
"TextTier" "bell" 0 2

! Zoe:
1 0 1
"cr\e`me \o/l \sh\swp \qq"
2 0 2
"s\i'"
3 0.5
"ding"
1 1 2
""
'''


def test_the_chronological_form_with_trigraphs_and_tiers_of_one_name(tmp_path):
    (tmp_path / "a.TextGrid").write_text(CHRONOLOGICAL)
    assert read_textgrid(tmp_path / "a.TextGrid") == {
        "Zoë": [Segment(0, 1, r"crème øl ʃəp \qq")],
        "Zoë 2": [Segment(0, 2, "sí")],
        "bell": [Segment(0.5, 0, "ding")],
    }
    (tmp_path / "a.TextGrid").write_text(CHRONOLOGICAL.partition("1 1 2")[0])
    with pytest.raises(InputError, match="is cut short"):
        read_textgrid(tmp_path / "a.TextGrid")
