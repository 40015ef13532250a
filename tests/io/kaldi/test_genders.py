from linwave.io.kaldi.genders import read_genders, write_genders


def test_file_is_kaldis(tmp_path):
    assert read_genders(tmp_path) == {}
    write_genders(tmp_path, {"b": "m", "a": "f"})
    assert (tmp_path / "spk2gender").read_bytes() == b"a f\nb m\n"


def test_other_spellings_are_read(tmp_path):
    (tmp_path / "spk2gender").write_text("b\tM \r\n\r\na Female", encoding="utf-16")
    assert read_genders(tmp_path) == {"a": "f", "b": "m"}


def test_any_other_value_stands_for_unknown(tmp_path):
    (tmp_path / "spk2gender").write_text("a f\nb u\nc\nd f m\n")
    assert read_genders(tmp_path) == {"a": "f"}
