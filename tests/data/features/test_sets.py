"""A feats.scp in each of its forms, how it is put on the grid, and what is refused."""

import struct
import subprocess

import numpy as np
import pytest
from scipy.io import savemat

import linwave
from linwave.data.datadir import read_data_dir
from linwave.data.overlap import check_disjoint
from linwave.io.kaldi.tables import write_table
from linwave.util.errors import InputError
from tests.feature_dirs import random_features, write_features

MATRIX = random_features((30, 4))["u0"]


def write_htk(path, matrix, period=100_000):
    """As VOICEBOX's writehtk does."""
    header = struct.pack(">iihh", len(matrix), period, 4 * matrix.shape[1], 9)
    path.write_bytes(header + matrix.astype(">f4").tobytes())


def read(directory):
    return [utterance.read() for utterance in read_data_dir(directory, features=True).utterances]


WRITERS = {
    "a.npy": lambda path: np.save(path, np.asfortranarray(MATRIX, float)),
    "a.npz": lambda path: np.savez_compressed(path, MATRIX),
    "a.mat": lambda path: savemat(path, {"fs": 16000, "times": np.arange(30), "coeffs": MATRIX}),
    "a b.mfc": lambda path: write_htk(path, MATRIX),
    "a.txt": lambda path: np.savetxt(path, MATRIX, header="made by numpy"),
    "a.csv": lambda path: np.savetxt(path, MATRIX, delimiter=",", newline="\r\n", encoding="utf-16"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_for_each_utterance_is_found_beside_the_list(tmp_path, name):
    WRITERS[name](tmp_path / name)
    (tmp_path / "feats.scp").write_text(f"a {name}\n")
    (tmp_path / "utt2dur").write_text("a 0.3\n")
    np.testing.assert_array_equal(read(tmp_path)[0], MATRIX)


@pytest.mark.parametrize(
    ("options", "form"), [([], "ark,t"), ([], "ark"), (["--compress=true"], "ark")], ids=str
)
def test_archives_that_kaldi_wrote_are_read_with_their_ranges(here, program, options, form):
    write_table("ark:in.ark", [("a", MATRIX)])
    command = [program("copy-feats"), *options, "ark:in.ark", f"{form},scp:out.ark,out.scp"]
    subprocess.run(command, check=True, capture_output=True)
    place = (here / "out.scp").read_text().split()[1]
    (here / "feats.scp").write_text(f"a {place}\nb {place}[10:19,1:2]\n")
    whole, part = read(here)
    np.testing.assert_allclose(whole[1:-1], MATRIX, atol=0.05 if options else 1e-5)
    np.testing.assert_array_equal(part[1:-1], whole[11:21, 1:3])


def test_a_command_runs_only_if_it_is_allowed(here, program, monkeypatch):
    write_features(here, {"a": MATRIX})
    (here / "feats.scp").write_text(f"a {program('copy-feats')} feats.ark:2 - |\n")
    with pytest.raises(InputError, match="--allow-commands"):
        read(here)
    monkeypatch.setenv("LINWAVE_ALLOW_COMMANDS", "1")
    np.testing.assert_array_equal(read(here)[0][1:-1], MATRIX)


@pytest.mark.parametrize(
    ("first", "shift", "count", "tables"),
    [
        (0.0125, 0.01, 198, {}),  # Kaldi's default
        (0.0125, 0.01, 198, {"segments": "a r 3 5\n"}),
        (0.005, 0.01, 200, {"utt2dur": "a 2\n"}),  # --snip-edges=false
        (0.0125, 0.02, 99, {"frame_shift": "0.02\n"}),
        (0.0125, 0.005, 396, {"frame_shift": "0.005\n", "utt2dur": "a 2\n"}),
    ],
)
def test_each_frame_of_the_grid_gets_the_features_of_its_time(tmp_path, first, shift, count, tables):
    write_features(tmp_path, {"a": first + shift * np.arange(count)[:, None]})
    for name, text in tables.items():
        (tmp_path / name).write_text(text)
    (times,) = read(tmp_path)
    assert abs(len(times) - 200) <= (shift != 0.01)
    np.testing.assert_allclose(times[1:198, 0], 0.005 + 0.01 * np.arange(1, 198), atol=0.003)


def test_the_header_of_an_htk_file_gives_its_frame_shift(tmp_path):
    write_htk(tmp_path / "a.fea", MATRIX, period=300_000)
    (tmp_path / "feats.scp").write_text("a a.fea\n")
    np.testing.assert_allclose(read(tmp_path)[0][1::3], MATRIX, atol=1e-5)


def test_segments_cut_the_features_of_a_whole_recording(tmp_path):
    write_features(tmp_path, {"r": MATRIX})
    (tmp_path / "segments").write_text("a r 0.05 0.1\nb r 0.2 -1\n")
    first, second = read(tmp_path)
    np.testing.assert_array_equal(first, MATRIX[4:9])
    np.testing.assert_array_equal(second[:-1], MATRIX[19:])


def with_nan(matrices):
    matrices["u1"][4, 2] = np.nan
    return matrices


@pytest.mark.parametrize(
    ("matrices", "tables", "cause"),
    [
        (random_features((4, 50), (4, 60), (4, 70)), {}, "all have 4 rows.*transpose"),
        (random_features((50, 4), (4, 60), (70, 4)), {}, 'line 2: utterance "u1": has 60 .* 4: transpose'),
        (random_features((50, 4), (60, 5), (70, 4)), {}, '"u1": has 5 features a frame, and its set has 4'),
        (with_nan(random_features((50, 4), (60, 4))), {}, '"u1".*row 5, column 3 is NaN'),
        (random_features((50, 4)), {"utt2dur": "u0 1\n"}, "lasts 1.00 s.*0.50 s.*frame_shift"),
        (random_features((50, 4)), {"frame_shift": "10\n"}, "frame_shift: is 10: give seconds"),
        (random_features((50, 4)), {"text": "u0 A\nu1 B\n"}, '"u1" is not in .*feats.scp'),
        (random_features((50, 4)), {"feats.scp": "u0 gone.ark:3\n"}, "gone.ark: no such file"),
        (random_features((50, 4)), {"feats.ark": "u0 \0BFM \4"}, "truncated"),
        ({}, {"feats.scp": "u0 a.txt\n", "a.txt": "1,5\t2,5\n"}, "a.txt: .*numbers with spaces or commas"),
        ({}, {"feats.scp": "u0 a.txt\n", "a.txt": "1 2\n#N/A 3\n"}, "a.txt: .*#N/A"),
        ({}, {"feats.scp": "u0 a.mat\n", "a.mat": "MATLAB 7.3 MAT-file"}, "save it with -v7"),
        ({}, {"feats.scp": "u0 a.mat\n", "a.mat": "MATLAB 5.0 MAT-file"}, "a.mat: is damaged"),
    ],
)
def test_faulty_features_are_refused_with_their_cause(tmp_path, matrices, tables, cause):
    write_features(tmp_path, matrices)
    for name, text in tables.items():
        (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        linwave.validate_data_dir(tmp_path)


def test_audio_that_is_still_there_shows_a_wrong_frame_shift(toy_corpus, tmp_path):
    utterance = read_data_dir(toy_corpus / "test").utterances[0]
    write_features(tmp_path, {"a": np.ones((round(utterance.load().duration / 0.02), 3))})
    (tmp_path / "wav.scp").write_text(f"a {utterance.source}\n")
    assert "of audio at 8000 Hz" in str(linwave.validate_data_dir(tmp_path))
    with pytest.raises(InputError, match="frame_shift"):
        linwave.validate_data_dir(tmp_path, features=True)
    (tmp_path / "frame_shift").write_text("0.02\n")
    assert "of features, 3 a frame" in str(linwave.validate_data_dir(tmp_path, features=True))


def test_sets_that_share_a_matrix_are_refused_under_any_id(tmp_path):
    matrices = random_features((50, 4), (60, 4), (0, 0))
    train = read_data_dir(write_features(tmp_path / "train", matrices))
    others = random_features((50, 4), (60, 4), (0, 0), seed=1)
    check_disjoint(train, read_data_dir(write_features(tmp_path / "test", others)))
    with pytest.raises(InputError, match='"copy" shares audio with "u1"'):
        check_disjoint(train, read_data_dir(write_features(tmp_path / "test", {"copy": matrices["u1"]})))


def test_ranges_of_one_matrix_overlap_only_where_their_rows_do(here):
    write_features(here, {"r": MATRIX})
    for name, rows in {"train": "0:9", "dev": "10:19", "test": "15:29"}.items():
        (here / name).mkdir()
        (here / name / "feats.scp").write_text(f"{name} feats.ark:2[{rows}]\n")
    check_disjoint(read_data_dir("train"), read_data_dir("dev"))
    with pytest.raises(InputError, match="shares"):
        check_disjoint(read_data_dir("dev"), read_data_dir("test"))
