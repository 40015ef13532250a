"""What `align` does to the files that are in its output directory already."""

import os
import shutil

import numpy as np
import pytest

import linwave
from linwave.alignment.reports import HEADERS
from linwave.io.audio.files import Audio, write_wav
from linwave.io.ctm import Segment
from linwave.io.textgrid import write_textgrid
from linwave.util.errors import InputError
from linwave.util.outputs import RECORD
from tests import toy


@pytest.fixture
def align(toy_model, tmp_path):
    """Align one of the folders a, b and twin, whose recording has the same name as a's."""
    for seed, name in enumerate(("a/first", "b/second", "twin/first")):
        samples = toy.speak(["ONE", "ONE"], np.random.default_rng(seed))[0]
        write_wav(tmp_path / f"{name}.wav", Audio(samples, toy.RATE))
        (tmp_path / f"{name}.txt").write_text("ONE ONE")
    model = linwave.load_model(toy_model)

    def run(folder, format="textgrid", out="out", refine=True):
        aligned = linwave.align(model, tmp_path / folder, refine=refine, jobs=1)
        linwave.write_aligned(aligned, tmp_path / out, format, data_dir=tmp_path / folder)
        rows = [(tmp_path / out / name).read_text().splitlines()[1:] for name in HEADERS]
        assert len(rows[1]) == 2 * len(rows[0])
        return [row.split("\t")[0] for row in rows[0]]

    return run


def correct(path):
    path.write_text(path.read_text().replace("ONE", "WON"))
    os.utime(path, (path.stat().st_mtime + 60,) * 2)


def test_the_users_textgrid_is_kept(align, tmp_path):
    own = tmp_path / "a" / "first.TextGrid"
    write_textgrid(own, {"words": [Segment(0, 0.5, "ONE")], "phones": []}, 1)
    before = {path: path.read_bytes() for path in own.parent.iterdir()}
    with pytest.raises(InputError, match=r"first\.TextGrid: was not written by linwave"):
        align("a", out="a")
    assert {path: path.read_bytes() for path in own.parent.iterdir()} == before
    own.unlink()
    assert align("a", out="a") == align("a", out="a") == ["first"]
    correct(own)
    with pytest.raises(InputError, match="has been changed"):
        align("a", out="a")


def test_the_tables_list_every_alignment_in_the_folder(align, tmp_path):
    assert [align("b"), align("a"), align("b")] == [["second"], ["first", "second"], ["first", "second"]]
    with pytest.raises(InputError, match=r"was made from .*a/first\.wav"):
        align("twin")
    (tmp_path / "out" / "first.TextGrid").unlink()
    assert align("b") == ["second"]
    assert [align("a", "ctm", "ctm"), align("b", "ctm", "ctm")] == [["first"], ["second"]]
    assert align("a", "json", "ctm") == ["first", "second"]


@pytest.mark.parametrize(
    ("format", "name"), [("textgrid", "first.TextGrid"), ("json", "first.json"), ("ctm", "words.ctm")]
)
def test_a_folder_with_no_record_is_written_again_unless_it_was_corrected(align, tmp_path, format, name):
    align("a", format)
    (tmp_path / "out" / RECORD).unlink()
    correct(shutil.copytree(tmp_path / "out", tmp_path / "corrected") / name)
    align("b", format)
    assert "first" in align("a", format)
    with pytest.raises(InputError, match=f"{name}: .* would be lost"):
        align("a", format, "corrected")


@pytest.mark.parametrize("format", ["textgrid", "ctm", "mlf"])
def test_a_folder_from_before_there_were_tables_is_written_again(align, tmp_path, format):
    align("a", format, refine=False)
    for name in (RECORD, *HEADERS):
        (tmp_path / "out" / name).unlink()
    assert align("a", format) == ["first"]
