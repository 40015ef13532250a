import pytest

from linwave.reports.plots import suits_log_axis
from linwave.reports.studies import write_study
from linwave.util.errors import InputError


def study(tmp_path, *rows):
    lines = ["figure,title,x_label,curve,x,system", *rows]
    (tmp_path / "study.tsv").write_text("".join(line.replace(",", "\t") + "\n" for line in lines))
    return write_study(tmp_path / "exp", tmp_path / "study.tsv", tmp_path / "out")


def test_each_kind_of_figure(decode, tmp_path):
    for system, snr, wrong in [("a", "quiet", 10), ("a", "0", 60), ("b", "quiet", 20), ("b", "6", 35)]:
        decode(system, snr, wrong)
    decode("a", "quiet", 99, set="dev")
    text = study(
        tmp_path,
        *("six,Starts,components,split,16,a", "six,Starts,components,split,4,b"),
        *("seven,Length,frames,by SNR,1,a", "seven,Length,frames,by SNR,3,b"),
        *("eight,Noise,SNR,First,-,a", "eight,Noise,SNR,-,-,b"),
    )
    assert [" ".join(line.split()) for line in text.splitlines() if line] == [
        *("Starts: word error (%), quiet", "components 4 16", "split 20.0 10.0"),
        *(
            "Length: word error (%), pink noise",
            "frames 1 3",
            "quiet 10.0 20.0",
            "6 dB - 35.0",
            "0 dB 60.0 -",
        ),
        *(
            "Noise: word error (%), pink noise",
            "system quiet 6 dB 0 dB",
            "First 10.0 - 60.0",
            "b 20.0 35.0 -",
        ),
    ]
    for name in ("six", "seven", "eight"):
        assert (tmp_path / "out" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert f"]({name}.png)" in (tmp_path / "out" / "STUDIES.md").read_text()


def test_each_noise_gets_a_panel(decode, tmp_path):
    decode("a", "0", 60)
    decode("a", "0", 70, noise="white")
    pink, white = study(tmp_path, "f,T,frames,by SNR,1,a").split("\n\n")
    assert "pink noise" in pink and pink.endswith("60.0")
    assert "white noise" in white and white.endswith("70.0")


def test_values_that_grow_by_factors_get_a_log_axis():
    assert suits_log_axis([1, 2, 4, 16]) and suits_log_axis([0.01, 0.1, 0.5])
    assert not any(map(suits_log_axis, [[1, 3, 5], [1, 2], [0, 1, 2]]))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("g,T,SNR,c,-,absent", '"absent" has no decode of the test set;'),
        ("g,T,frames,c,1,a", "test set in quiet"),
        ("g,T,frames,c,-,a", '"-" is not a number'),
        ("g,T,SNR,a", "has 4 tab-separated fields"),
        ("../g,T,SNR,c,-,a", "names a file"),
        ("f,T,SNR,c,-,a", "line 2 has the same curve"),
        ("f,Other,SNR,d,-,a", "differs from line 2"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_written(decode, tmp_path, row, message):
    decode("a", "0", 60)
    with pytest.raises(InputError, match=f"study.tsv, line 3: .*{message}"):
        study(tmp_path, "f,T,SNR,c,-,a", row)
    assert not (tmp_path / "out").exists()


def test_a_system_may_have_a_test_set_of_its_own_but_not_two(decode, tmp_path):
    for system, name, wrong in [("a", "test", 10), ("a", "test_men", 30), ("b", "test_women", 20)]:
        decode(system, "quiet", wrong, set=name)
    rows = "f,T,size,c,1,a", "f,T,size,c,2,b"
    assert study(tmp_path, *rows).split()[-2:] == ["10.0", "20.0"]
    decode("b", "quiet", 40, set="test_men")
    with pytest.raises(InputError, match='"b" has the test sets test_men and test_women'):
        study(tmp_path, *rows)
