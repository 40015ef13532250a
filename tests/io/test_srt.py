from linwave.io.ctm import Segment
from linwave.io.srt import format_srt, make_cues


def test_cues_end_at_pauses_and_at_the_length_of_a_line():
    words = [Segment(0.2 * n, 0.2, "seventeen") for n in range(5)] + [Segment(2, 0.3, "no")]
    assert [len(cue.label.split()) for cue in make_cues(words)] == [4, 1, 1]


def test_times_round_up_whole_and_text_is_no_markup():
    (block,) = format_srt([Segment(3599.9996, 1.25, "<i> --> {\\an8}")])
    assert block.replace("\u2060", "") == "1\n01:00:00,000 --> 01:00:01,250\n<i> --> {\\an8}\n\n"
    assert block.count("-->") == 1
    assert "<i" not in block
    assert "{\\" not in block
