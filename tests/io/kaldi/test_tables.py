import gzip
import io
import sys
from concurrent.futures import ThreadPoolExecutor

import kaldi_native_io
import numpy as np
import pytest

from linwave.io.kaldi.specifiers import parse_rspecifier, parse_wspecifier
from linwave.io.kaldi.tables import Archive, read_integer_table, read_table, write_table
from linwave.util.errors import InputError

RANDOM = np.random.default_rng(0)
TABLE = {
    "single": RANDOM.normal(size=(12, 3)).astype(np.float32),
    "empty": np.zeros((0, 0), np.float32),
    "double": RANDOM.normal(size=(2, 4)),
    "żółć": np.asfortranarray(RANDOM.normal(size=(3, 2)), np.float32),
}
PLAIN = ["mfcc", "mfcc_centred", "mfcc_cmvn_deltas", "plp", "fbank", "cmvn", "with_empty"]
COMPRESSED = ["mfcc_cm", "mfcc_cm2", "mfcc_cm3"]
FORMS = [("ark", False, 0), ("ark,t", False, 1e-6), ("ark", True, 0.05)]


def assert_same(items, expected, **tolerance):
    table = dict(items)
    assert list(table) == list(expected)
    for key, matrix in table.items():
        assert matrix.shape == expected[key].shape
        np.testing.assert_allclose(matrix, expected[key], **{"rtol": 0, **tolerance})


@pytest.mark.parametrize(("form", "compress", "tolerance"), FORMS)
def test_round_trip(here, form, compress, tolerance):
    assert write_table(f"{form},scp:a, b/x.ark,a, b/x.scp", TABLE.items(), compress=compress) == len(TABLE)
    for source in ("ark,s,cs:a, b/x.ark", "scp:a, b/x.scp"):
        assert_same(read_table(source), TABLE, atol=tolerance)


def test_precision_is_kept_and_the_empty_matrix_is_kaldis(here):
    write_table("ark:x.ark", TABLE.items())
    assert [m.dtype for _, m in read_table("ark:x.ark")] == [m.dtype for m in TABLE.values()]
    write_table("ark:x.ark", [("a", np.zeros((0, 13), np.float32))])
    assert (here / "x.ark").read_bytes() == b"a \0BFM \4\0\0\0\0\4\0\0\0\0"


@pytest.mark.parametrize(("form", "compress", "tolerance"), FORMS)
def test_kaldis_reader_takes_what_we_write(here, form, compress, tolerance):
    table = {key: matrix for key, matrix in TABLE.items() if matrix.size and matrix.dtype == np.float32}
    write_table(f"{form},scp:x.ark,x.scp", table.items(), compress=compress)
    with kaldi_native_io.SequentialFloatMatrixReader("scp:x.scp") as reader:
        assert_same(((key, matrix.copy()) for key, matrix in reader), table, atol=tolerance)


def test_standard_output_and_input(capfdbinary, monkeypatch):
    write_table("ark:-", TABLE.items(), compress=True)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(capfdbinary.readouterr().out)))
    assert_same(read_table("ark:-"), TABLE, atol=0.05)


@pytest.mark.parametrize(("form", "compress"), [form[:2] for form in FORMS])
def test_an_archive_cut_anywhere_gets_one_message_naming_the_key(here, capfd, form, compress):
    write_table(
        f"{form},scp:x.ark,x.scp", [("a", TABLE["double"]), ("b", TABLE["single"])], compress=compress
    )
    whole = (here / "x.ark").read_bytes()
    offset = int((here / "x.scp").read_text().rpartition(":")[2])
    for size in range(offset - 1, len(whole) - (form == "ark,t")):  # text is whole without its last newline
        (here / "x.ark").write_bytes(whole[:size])
        for source in ("ark:x.ark", "scp:x.scp"):
            with pytest.raises(InputError, match=r'x.ark: the matrix of "b" is truncated'):
                list(read_table(source))
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"a \0BFM \4\xff\xff\xff\xff\4\1\0\0\0", '"a" has a corrupt header'),
        (b"a \0BFM \4\xff\xff\xff\x7f\4\xff\xff\xff\x7f", '"a" has a corrupt header'),
        (b"a \0BFV \4\1\0\0\0\0\0\0\0", '"a" is corrupt, or is some other Kaldi object'),
        (b"a [ 1 2\n 3 ]\n", '"a" has rows of different lengths'),
        (b"a [ 1,5 ]\n", '"a" has a value that is not a number'),
        (b"a [ 1 ]\rb [ 2 ]\r", '"a" ends its line with a carriage return'),
        (b"a x.ark:2\n", '"a" starts with neither'),
        (b"a [ 1 ]\n\0\0\0\0", 'is corrupt after the entry of "a"'),
        (b"\x1f\x8b\x08\0", "gzip data is truncated"),
        (b"\xff\0\1 ", "is not a Kaldi archive"),
        (b"a \0BFM \4\0\0\1\0\4\0\0\1\0", "over 1,073,741,824 values"),
    ],
)
def test_corrupt_archives_are_named(here, data, message):
    (here / "x.ark").write_bytes(data)
    with pytest.raises(InputError, match=f"x.ark: .*{message}"):
        list(read_table("ark:x.ark"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_text_archive_saved_on_windows(here, encoding):
    (here / "x.ark").write_bytes("a\t[\r\n 1 2\r\n\r\n 3 4 ]\r\n\r\nb [ 5 ]".encode(encoding))
    assert [(key, m.tolist()) for key, m in read_table("ark:x.ark")] == [
        ("a", [[1, 2], [3, 4]]),
        ("b", [[5]]),
    ]


@pytest.mark.parametrize("key", ["single", "two words", None])
def test_a_failed_write_changes_nothing(here, key):
    def items():
        yield "single", TABLE["single"]
        if key is None:
            raise InputError("no audio")
        yield key, TABLE["single"]

    write_table("ark,scp:x.ark,x.scp", TABLE.items())
    before = {path: path.read_bytes() for path in here.iterdir()}
    with pytest.raises(InputError):
        write_table("ark,scp:x.ark,x.scp", items())
    assert {path: path.read_bytes() for path in here.iterdir()} == before


def test_archive_serves_threads_in_any_order(here):
    write_table("ark,scp:x.ark,x.scp", TABLE.items())
    archive = Archive("x.scp")
    keys = np.random.default_rng(1).choice(list(TABLE), 400).tolist()
    with ThreadPoolExecutor(4) as pool:
        for key, matrix in zip(keys, pool.map(archive.__getitem__, keys), strict=True):
            np.testing.assert_array_equal(matrix, TABLE[key])
    assert (len(archive), "single" in archive, archive.get("absent")) == (4, True, None)
    (here / "x.ark").unlink()
    with pytest.raises(InputError, match=r'x.scp, line 3: "double": x.ark: no such file'):
        archive["double"]


def test_ranges_include_both_ends(here):
    write_table("ark:x.ark", [("a", TABLE["single"])])
    (here / "x.scp").write_text("rows x.ark:2[1:2]\ncolumns x.ark:2[:,0:1]\npast x.ark:2[0:99]\n")
    archive = Archive("x.scp")
    np.testing.assert_array_equal(archive["rows"], TABLE["single"][1:3])
    np.testing.assert_array_equal(archive["columns"], TABLE["single"][:, :2])
    with pytest.raises(InputError, match="line 3: the range does not fit"):
        archive["past"]


@pytest.mark.parametrize("specifier", ["x.ark", "ark: ", "ark,scp:x", "ark,scp:x,x", "ark,q:x", "ark:| x |"])
@pytest.mark.parametrize("parse", [parse_rspecifier, parse_wspecifier])
def test_bad_specifiers_are_quoted(parse, specifier):
    with pytest.raises(InputError) as error:
        parse(specifier)
    assert f'"{specifier}"' in str(error.value)


def test_commands_in_specifiers_and_in_scp_files(here, monkeypatch):
    write_table("ark:| gzip > x.gz", TABLE.items())
    for source in ("ark:gunzip -c x.gz |", "ark:x.gz"):
        assert_same(read_table(source), TABLE)
    (here / "x.scp").write_text("a echo '[ 1 2 ]' |\n")
    with pytest.raises(InputError, match="--allow-commands"):
        list(read_table("scp:x.scp"))
    monkeypatch.setenv("LINWAVE_ALLOW_COMMANDS", "1")
    for source in ("scp:x.scp", "scp:cat x.scp |"):
        assert_same(read_table(source), {"a": np.array([[1, 2]])})
    monkeypatch.setenv("LINWAVE_NO_PIPES", "1")
    for source in ("ark:touch ran |", "scp:x.scp"):
        with pytest.raises(InputError, match="--no-pipes"):
            list(read_table(source))
    with pytest.raises(InputError, match="--no-pipes"):
        write_table("ark:| touch ran", TABLE.items())
    assert not (here / "ran").exists()


def test_a_failed_command_is_the_cause(here):
    with pytest.raises(InputError, match="failed with status 3"):
        list(read_table("ark:(echo 'a [ 1'; exit 3) | cat |"))
    with pytest.raises(InputError, match="failed with status 4"):
        write_table("ark:| cat >/dev/null; exit 4", TABLE.items())
    with pytest.raises(InputError, match="stopped reading"):
        write_table("ark:| true", [("a", np.zeros((1000, 1000)))])


def test_a_permissive_table_leaves_out_what_is_lost(here, caplog):
    write_table("ark,scp:x.ark,x.scp", TABLE.items())
    (here / "x.ark").write_bytes((here / "x.ark").read_bytes()[:-1])
    for source in ("ark,p:x.ark", "scp,p:x.scp"):
        assert [key for key, _ in read_table(source)] == list(TABLE)[:-1]
    assert caplog.text.count('"żółć" is truncated') == 2


def test_kaldis_compressed_empty_matrix_does_not_hide_the_next(here):
    (here / "x.ark").write_bytes(b"b \0BCM \xc0<&\xe3" + bytes(16) + b"c [ 1 ]\n")
    assert [(key, m.shape) for key, m in read_table("ark:x.ark")] == [("b", (0, 0)), ("c", (1, 1))]


@pytest.mark.parametrize("form", ["ark", "ark,t"])
def test_alignments_that_kaldis_code_wrote(here, form):
    table = {"a": [0, 0, 70000], "none": [], "b": [5]}
    with kaldi_native_io.Int32VectorWriter(f"{form},scp:x.ark,x.scp") as writer:
        for key, values in table.items():
            writer.write(key, values)
    (here / "x.gz").write_bytes(gzip.compress((here / "x.ark").read_bytes()))
    for source in ("ark:x.ark", "scp:x.scp", "ark:x.gz"):
        assert {key: values.tolist() for key, values in read_integer_table(source)} == table
    (here / "x.ark").write_bytes(b"a \0B\4\xff\xff\xff\x7f")
    with pytest.raises(InputError, match="over 16,777,216 values"):
        list(read_integer_table("ark:x.ark"))


@pytest.mark.parametrize("name", PLAIN + COMPRESSED)
def test_kaldis_archives_read_as_kaldi_prints_them(outside_data, name):
    stem = outside_data / "kaldi_features" / name
    printed = {}
    for entry in stem.with_suffix(".txt.ark").read_text().split("]")[:-1]:
        key, numbers = entry.split("[")
        printed[key.strip()] = (
            np.loadtxt(io.StringIO(numbers), ndmin=2) if numbers.strip() else np.zeros((0, 0))
        )
    for source in (f"ark:{stem}.ark", f"scp:{stem}.scp", f"ark,t:{stem}.txt.ark"):
        assert_same(read_table(source), printed, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "form", "compress", "expected"),
    [(name, "ark", False, f"{name}.ark") for name in PLAIN]
    + [(name, "ark,t", False, f"{name}.txt.ark") for name in ("mfcc", "with_empty")]
    + [("mfcc", "ark", True, "mfcc_cm.ark")],
)
def test_copies_have_kaldis_bytes(outside_data, here, name, form, compress, expected):
    features = outside_data / "kaldi_features"
    write_table(f"{form},scp:{expected},x.scp", read_table(f"ark:{features / name}.ark"), compress=compress)
    assert (here / expected).read_bytes() == (features / expected).read_bytes()
    if form == "ark":
        assert (here / "x.scp").read_bytes() == (features / expected).with_suffix(".scp").read_bytes()
