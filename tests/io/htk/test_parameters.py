import struct

import numpy as np
import pytest

from linwave import copy_feats
from linwave.io.htk.parameters import Kind, Parameters, read_htk, write_htk
from linwave.io.kaldi.tables import read_table, write_table
from linwave.util.errors import InputError
from tests.toy import assert_refused, linwave

FRAMES = np.column_stack([np.random.default_rng(0).normal(size=(20, 3)), np.full(20, 7)]).astype(np.float32)
KINDS = ["USER", "MFCC_E_K", "PLP_0_C", "FBANK_C_K"]


@pytest.mark.parametrize("order", ["big", "little"])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("count", [0, 1, 20])
def test_round_trip(here, order, kind, count):
    write_htk("x", Parameters(FRAMES[:count], Kind.parse(kind), 125_000), order)
    found = read_htk("x")
    assert (found.kind, found.period, found.frames.shape) == (Kind.parse(kind), 125_000, (count, 4))
    np.testing.assert_allclose(found.frames, FRAMES[:count], atol=1e-4 * ("_C" in kind), rtol=0)


def test_every_file_of_hcopys_has_the_size_of_its_header_and_is_written_back(outside_data, here):
    paths = [p for p in (outside_data / "formats/htk").rglob("*") if p.suffix in (".htk", ".mfc")]
    assert len(paths) == 15
    for path in paths:
        found, data = read_htk(path), path.read_bytes()
        write_htk("x", found)
        if "C" in found.kind:  # compressing twice finds a slightly different range
            assert (here / "x").read_bytes()[:12] == data[:12]
            np.testing.assert_allclose(read_htk("x").frames, found.frames, atol=1e-3)
        else:
            assert found.frames.ravel().tolist() == np.frombuffer(data, ">f4", offset=12).tolist()
            assert (here / "x").read_bytes() == data


def test_a_file_of_hcopys_with_its_bytes_swapped(outside_data, here):
    original = outside_data / "formats/htk/compressed/s70.mfc"
    data, scales = original.read_bytes(), 12 + 2 * 39 * 4
    header = struct.pack("<iihH", *struct.unpack(">iihH", data[:12]))
    # The checksum is over 16-bit words, so swapping floats changes it. Without _K, none is looked for.
    header = header[:10] + struct.pack("<H", struct.unpack("<H", header[10:])[0] & ~0o10000)
    body = np.frombuffer(data[12:scales], "u4").byteswap(), np.frombuffer(data[scales:-2], "u2").byteswap()
    (here / "x").write_bytes(header + b"".join(part.tobytes() for part in body))
    np.testing.assert_array_equal(read_htk("x").frames, read_htk(original).frames)


def test_our_files_have_the_values_of_kaldis_copy_feats_to_htk(outside_data, here):
    theirs = outside_data / "kaldi_features"
    assert linwave("copy-feats", "--htk-out", "ours", f"ark:{theirs}/mfcc.ark").returncode == 0
    for path in (theirs / "htk").iterdir():
        ours, data = (here / "ours" / path.name).read_bytes(), path.read_bytes()
        assert (ours[:10], ours[12:]) == (data[:10], data[12:])
    assert linwave("copy-feats", "--htk-in", theirs / "htk", "ark:back.ark").returncode == 0
    assert (here / "back.ark").read_bytes() == (theirs / "mfcc.ark").read_bytes()


@pytest.mark.parametrize("kind", KINDS)
def test_a_file_cut_anywhere_is_named(here, kind):
    write_htk("x", Parameters(FRAMES[:3], Kind.parse(kind)))
    whole = (here / "x").read_bytes()
    for size in range(len(whole)):
        (here / "x").write_bytes(whole[:size])
        with pytest.raises(InputError, match=r"^x: "):
            read_htk("x")


def test_the_checksum_finds_any_changed_byte(here):
    write_htk("x", Parameters(FRAMES[:3], Kind.parse("MFCC_K")))
    whole = (here / "x").read_bytes()
    for place in range(12, len(whole)):
        (here / "x").write_bytes(whole[:place] + bytes([whole[place] ^ 0x10]) + whole[place + 1 :])
        with pytest.raises(InputError, match="fails its checksum"):
            read_htk("x")


def test_sizes_past_the_limits(here):
    (here / "x.ark").write_bytes(b"a " + struct.pack(">iihH", 2**31 - 1, 1, 32764, 9))
    with pytest.raises(InputError, match="over 1,073,741,824 values"):
        copy_feats("ark:x.ark", "ark:y.ark", htk_in=True)
    with pytest.raises(InputError, match="8191 values a frame at most"):
        write_htk("x", Parameters(np.zeros((1, 8192))))


def test_ids_stay_inside_the_directory_and_come_back(here):
    keys = sorted(["../up", f"{here}/root", "..", ".hidden", "$(x)", "a%2Fb", "a/b", "a.b", "żółć"])
    write_table("ark:x.ark", ((key, FRAMES) for key in keys))
    copy_feats("ark:x.ark", htk_out="deep/out")
    assert {p.parent for p in here.rglob("*") if p.is_file()} == {here, here / "deep/out"}
    assert sorted(p.name for p in here.iterdir()) == ["deep", "x.ark"]
    copy_feats("deep/out", "ark:y.ark", htk_in=True)
    assert (here / "y.ark").read_bytes() == (here / "x.ark").read_bytes()


def test_lists_in_kaldis_way_and_in_htks(here):
    for name in ("a.mfc", "my b.mfc"):
        write_htk(name, Parameters(FRAMES))
    (here / "list").write_text('a.mfc\nid my b.mfc\n"my b.mfc"\npart.mfc=a.mfc[2,4]\n')
    copy_feats("scp:list", "ark:x.ark", htk_in=True)
    table = dict(read_table("ark:x.ark"))
    assert list(table) == ["a", "id", "my_b", "part"]
    np.testing.assert_array_equal(table["part"], FRAMES[2:5])


def test_a_bad_file_is_named_and_the_rest_are_copied(here):
    write_htk("in/good.htk", Parameters(FRAMES))
    (here / "in/bad.htk").write_text("not features at all")
    result = linwave("copy-feats", "--htk-in", "in", "ark:x.ark")
    assert result.returncode == 1 and "bad.htk" in result.stderr and "Traceback" not in result.stderr
    assert [key for key, _ in read_table("ark:x.ark")] == ["good"]
    assert_refused(linwave("copy-feats", "--htk-in", "in/bad.htk", "ark:y.ark"), "bad.htk")
    assert not (here / "y.ark").exists()
