"""Sets that the studies make of another: some of its speakers, or all at another rate."""

import numpy as np
import pytest
from scipy.signal import resample_poly

from linwave.data.datadir import read_data_dir
from linwave.io.ctm import read_ctm
from linwave.util.errors import InputError
from tests import toy
from tests.experiment.toy_recipe import step


@pytest.fixture
def data(tmp_path):
    data = toy.write_set(tmp_path / "whole", 4, 0, timed=True)
    (data / "spk2gender").write_text("s00 f\ns01 m\ns02 f\n")
    return data


def test_a_subset_of_one_gender(data, tmp_path):
    part = tmp_path / "part"
    for gender, ids in (("m", ["s01-01"]), ("f", ["s00-00", "s00-03", "s02-02"])):
        step("subset", "--gender", gender, data, part, 100)
        assert [u.id for u in read_data_dir(part).utterances] == list(read_ctm(part / "phones.ctm")) == ids
    with pytest.raises(InputError, match='spk2gender: gives no speaker the gender "m"'):
        step("subset", "--gender", "m", part, tmp_path / "none", 100)
    with pytest.raises(InputError, match="is the set itself"):
        step("subset", part, part, 50)


def test_a_resampled_copy_keeps_all_but_the_upper_band(data, tmp_path):
    step("resample", "--nj", 1, data, copy := tmp_path / "copy", toy.RATE // 2)
    for name in ("text", "utt2spk", "spk2gender"):
        assert (copy / name).read_text() == (data / name).read_text()
    assert read_ctm(copy / "phones.ctm") == read_ctm(data / "phones.ctm")
    before, after = (read_data_dir(each).utterances[0].load() for each in (data, copy))
    assert after.rate == toy.RATE // 2
    expected = resample_poly(before.samples, 1, 2)[: len(after.samples)]
    assert np.corrcoef(expected, after.samples)[0, 1] > 0.98
