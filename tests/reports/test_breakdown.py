from linwave.data.datadir import write_data_dir
from linwave.data.utterance import Utterance
from linwave.io.ctm import Segment
from linwave.reports.report import write_report
from linwave.scoring.decodes import DecodeInfo, write_decode


def test_recognition_rate_and_accuracy_by_gender(tmp_path):
    said, heard = {"f1": "abcd", "m1": "ab", "u1": "ab"}, {"f1": "axcdy", "m1": "a", "u1": "ab"}
    genders = {"f1": "f", "m1": "m", "u1": None}
    write_data_dir(tmp_path / "test", [Utterance(id, id, "x.wav", gender=g) for id, g in genders.items()])
    info = DecodeInfo("s", "", "test", "none", "quiet", "none", "word", str(tmp_path / "test"))
    write_decode(
        tmp_path / "s/decode_test", info, said, {k: [Segment(0, 1, w) for w in v] for k, v in heard.items()}
    )
    write_report(tmp_path, tmp_path / "out", title="Title")
    table = (tmp_path / "out/breakdown.tsv").read_text()
    rows = [line.split("\t")[4:] for line in table.splitlines()[1:]]
    assert rows == [
        ["all", "8", "1", "1", "1", "75.00", "62.50"],
        ["female", "4", "1", "0", "1", "75.00", "50.00"],
        ["male", "2", "0", "1", "0", "50.00", "50.00"],
    ]
