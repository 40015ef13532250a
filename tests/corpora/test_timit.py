import re
import shutil
import string
import subprocess
from itertools import islice, product

import numpy as np
import pytest
import soundfile

from linwave.corpora import timit
from linwave.data.datadir import read_data_dir
from linwave.data.validation import validate_data_dir
from linwave.experiment.preparation import prepare_corpus
from linwave.io.ctm import Segment, read_ctm
from linwave.io.kaldi.transcripts import read_transcripts
from linwave.io.lexicon import read_lexicon
from linwave.util.errors import InputError
from tests.files import contents
from tests.recipes.scripts import ROOT, run

SETS = ("train", "dev", "test")
SAMPLE = sorted(set().union(*timit.SAMPLE_SPEAKERS.values()))
SENTENCES = ["SA1", "SA2", "SI1", "SI2", "SI3", "SX1", "SX2", "SX3", "SX4", "SX5"]
CONTENTS = {"PHN": "0 801 h#\r\n801 1000 q\r\n1000 1600 ax-h\r\n", "WRD": "801 1600 a\r\n"}


def make_disc(root, **halves):
    """Lay out silent audio and one sentence's labels as the disc does. Links keep it quick."""
    root.mkdir()
    for kind, text in CONTENTS.items():
        (root / kind).write_text(text)
    soundfile.write(root / "WAV", np.zeros(1600), 16000, format="NIST")
    for half, speakers in halves.items():
        for speaker in speakers:
            folder = root / half / "DR1" / speaker.upper()
            folder.mkdir(parents=True)
            for sentence, kind in product(SENTENCES, [*CONTENTS, "WAV"]):
                (folder / f"{sentence}.{kind}").hardlink_to(root / kind)
    return root


def sizes(out):
    return [len(read_data_dir(out / name).utterances) for name in SETS]


def speakers(out):
    """Each set's speakers. No two sets may share one."""
    sets = [set(read_transcripts(out / name / "spk2utt")) for name in SETS]
    assert len(set().union(*sets)) == sum(map(len, sets))
    return sets


def described(out):
    return subprocess.check_output([ROOT / "egs/timit/local/describe.sh", out], text=True)


def test_speakers_and_phone_map_are_the_standard_ones(outside_data):
    lists = outside_data / "timit_lists"
    assert set((lists / "dev_spk.list").read_text().split()) == timit.DEV_SPEAKERS
    assert set((lists / "test_spk.list").read_text().split()) == timit.CORE_TEST_SPEAKERS
    ours = {label: (phone, timit.TO_39[phone]) for label, phone in timit.TO_48.items()} | {"q": ()}
    assert read_transcripts(lists / "phones.60-48-39.map") == ours


def test_the_full_corpus_gives_the_standard_sets(tmp_path):
    invented = ("fz" + "".join(letters) + "0" for letters in product(string.ascii_lowercase, repeat=2))
    test = [*timit.DEV_SPEAKERS, *timit.CORE_TEST_SPEAKERS, *islice(invented, 94)]
    disc = make_disc(tmp_path / "disc", TRAIN=[*SAMPLE, *islice(invented, 462 - 16)], TEST=test)
    timit.prepare(disc, tmp_path / "out")
    assert sizes(tmp_path / "out") == [3696, 400, 192]
    assert set(read_transcripts(tmp_path / "out/test/spk2utt")) == timit.CORE_TEST_SPEAKERS

    assert "the core test set" in described(tmp_path / "out")
    timit.prepare(disc, tmp_path / "out", test_set="complete")
    assert sizes(tmp_path / "out") == [3504, 192, 1344]
    assert speakers(tmp_path / "out")[2] == set(test)
    assert "The complete test set" in described(tmp_path / "out")

    shutil.rmtree(disc / "TEST/DR1/MDAB0")
    with pytest.raises(InputError, match=r"it lacks speaker mdab0: .*--partial"):
        timit.prepare(disc, tmp_path / "out")
    shutil.rmtree(disc / "TEST/DR1" / test[-1].upper())
    with pytest.raises(InputError, match="it lacks 1 of the 94 other speakers under TEST, speaker mdab0"):
        timit.prepare(disc, tmp_path / "out", test_set="complete")
    with pytest.raises(InputError, match="has 0 speakers under TRAIN, and TIMIT has 462"):
        timit.prepare(disc / "TEST", tmp_path / "out")


def test_labels_are_folded_to_48_and_q_leaves_a_gap(tmp_path):
    timit.prepare(make_disc(tmp_path / "disc", TRAIN=SAMPLE[:9], TEST=SAMPLE[9:]), tmp_path / "out")
    out = tmp_path / "out"
    assert sizes(out) == [80, 16, 32]
    assert read_transcripts(out / "dev/text")["fapb0-si1"] == ("sil", "ax")
    assert read_transcripts(out / "dev/words")["fapb0-si1"] == ("a",)
    assert read_ctm(out / "dev/words.ctm")["fapb0-si1"][0].label == "a"
    assert (out / "dev/spk2gender").read_text() == "fapb0 f\nmbma1 m\n"
    timed = [Segment(0, 801 / 16000, "sil"), Segment(1000 / 16000, 600 / 16000, "ax")]
    assert read_ctm(out / "dev/phones.ctm")["fapb0-si1"] == timed
    folding = read_transcripts(out / "local/scoring.map")
    assert (len(folding), len(set(folding.values()))) == (48, 39)
    assert read_lexicon(out / "local/lexicon.txt") == {phone: ((phone,),) for phone in folding}


@pytest.mark.parametrize(
    ("removed", "message"),
    [
        ("FAPB0/SX2.WAV", "it lacks fapb0/sx2.wav"),
        ("FAPB0/SX2.*", "it lacks 1 of the 8 SI and SX sentences of fapb0"),
        ("FAPB0/*", "it lacks speaker fapb0"),
        ("*/*.PHN", "it lacks faem0/si1.phn, .* and 125 more"),
        ("*/*", "is not TIMIT"),
    ],
)
def test_an_incomplete_copy_says_what_is_missing(tmp_path, removed, message):
    disc = make_disc(tmp_path / "disc", TRAIN=SAMPLE)
    for path in list((disc / "TRAIN/DR1").glob(removed)):
        path.unlink()
    with pytest.raises(InputError, match=message):
        timit.prepare(disc, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_partial_copy_is_used_as_far_as_it_goes_and_is_marked_until_it_is_whole(tmp_path):
    disc, out = make_disc(tmp_path / "disc", TRAIN=SAMPLE), tmp_path / "out"
    shutil.copytree(disc, tmp_path / "whole")
    shutil.rmtree(disc / "TRAIN/DR1/FAEM0")
    for name in ("FAPB0/SX2.WAV", "FALR0/SX1.PHN", "FALR0/SX2.WRD"):
        (disc / "TRAIN/DR1" / name).unlink()
    prepare_corpus("timit39", disc, out, partial=True)
    assert sizes(out) == [72, 15, 31]
    assert "fapb0/sx2.wav" in (out / "local/missing.txt").read_text()
    assert "not the standard split" in described(out)
    prepare_corpus("timit39", tmp_path / "whole", out, partial=True)
    assert sizes(out) == [80, 16, 32] and described(out).startswith("A sample")


@pytest.mark.parametrize(
    ("test", "expected"),
    [
        (["fadg0", "fdhc0", "mzzz0"], [17, {"fadg0"}, {"fdhc0"}]),
        (["mzzy0", "mzzz0"], [17, {"mzzz0"}, {"mzzy0"}]),
        ([], [15, {"falk0"}, {"faem0"}]),
    ],
)
def test_a_partial_copy_with_no_dev_or_test_speakers_takes_others(tmp_path, test, expected):
    disc = make_disc(tmp_path / "disc", TRAIN=[*SAMPLE, "fzzz0"], TEST=test)
    timit.prepare(disc, tmp_path / "out", partial=True)
    train, *others = speakers(tmp_path / "out")
    assert [len(train), *others] == expected


def test_the_recipe_marks_every_table_of_a_partial_copy(outside_data, tmp_path):
    for speaker in ("dr1-fvmh0", "dr6-fapb0", "dr4-falr0"):
        shutil.copytree(outside_data / "timit_sample" / speaker, tmp_path / "copy" / speaker)
    recipe = ROOT / "egs/timit/run.sh", "--corpus", tmp_path / "copy", "--work", tmp_path / "work"
    assert "--partial" in run(*recipe, check=False).stderr
    result = run(*recipe, "--partial", "--systems", "mfcc", "--snrs", "quiet", "--nj", 1)
    assert "test set (not the standard split)" in result.stdout
    assert "%PER" in result.stderr and "%WER" not in result.stderr
    for name in ("RESULTS.md", "report.html"):
        assert "(not the standard split)" in (tmp_path / "work" / name).read_text()
    assert "strong-fricatives" in (tmp_path / "work/classes.tsv").read_text()
    assert (tmp_path / "work/exp/mfcc/decode_test/hyp.trn").read_text().count("(falr0-") == 8


def test_run_sh_lists_the_papers_systems_as_its_default():
    (systems,) = re.findall("^systems=(.*)", (ROOT / "egs/timit/run.sh").read_text(), re.MULTILINE)
    assert systems.split(",") == ["mfcc", "mfcc-vts", "mfcc-afe", "wave", "awfa", "awfa-afe", "robust"]


def test_options_that_do_not_apply_are_refused(tmp_path):
    disc = make_disc(tmp_path / "disc", TRAIN=SAMPLE)
    with pytest.raises(InputError, match="is the sample, which has no complete test set"):
        timit.prepare(disc, tmp_path / "out", test_set="complete")
    with pytest.raises(InputError, match="the corpus an4 has no option --partial"):
        prepare_corpus("an4", disc, tmp_path / "out", partial=True)


def test_missing_training_speakers_are_counted_by_region(tmp_path):
    with pytest.raises(
        InputError, match=r"lacks 21 of the 38 speakers of TRAIN/DR1, 76 of the 76 .* and 79 more"
    ):
        timit.prepare(make_disc(tmp_path / "disc", TRAIN=[*SAMPLE, "fzzz0"]), tmp_path / "out")


@pytest.mark.parametrize(
    ("kind", "content", "message"),
    [
        ("PHN", b"0 900 h#\n800 1600 aa\n", "SI1.PHN, line 2: .*overlaps line 1"),
        ("PHN", b"0 800 h#\n800 1600 zz\n", 'SI1.PHN, line 2: "zz" is not a phone'),
        ("PHN", b"0 800 h#\n800 3200 aa\n", "SI1.PHN, line 2: .*past the end of the audio"),
        ("WAV", b"NIST_1A\n   1024\n", "SI1.WAV: is truncated"),
    ],
)
def test_a_damaged_file_is_named_and_nothing_is_written(tmp_path, kind, content, message):
    disc = make_disc(tmp_path / "disc", TRAIN=SAMPLE)
    (disc / kind).write_bytes(content)
    with pytest.raises(InputError, match=message):
        timit.prepare(disc, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def lower_case(disc):
    for path in sorted(disc.rglob("*"), reverse=True):
        path.rename(path.with_name(path.name.lower()))


def with_versions(disc):
    for path in list(disc.rglob("*.*")):
        path.rename(f"{path};1")


def partly_riff(disc):
    for path in disc.rglob("SX1.WAV"):
        path.unlink()
        soundfile.write(path, np.zeros(1600), 16000, format="WAV")


def twins_only(disc):
    for path in list(disc.rglob("*.WAV")):
        path.rename(f"{path}.wav")


def resaved_labels(disc):
    (disc / "PHN").write_bytes(CONTENTS["PHN"].upper().replace(" ", "\t").rstrip().encode("utf-16"))


def with_strays(disc):
    for name in ("._SX1.WAV", "Thumbs.db", "SX1.PHN~", "SX1 (copy).WAV", "SX99.WAV", "SX1.TXT"):
        (disc / "TRAIN/DR1/FAPB0" / name).write_text("stray")


def read_only(disc):
    for path in [disc, *disc.rglob("*")]:
        path.chmod(0o555)


@pytest.mark.parametrize(
    "change", [lower_case, with_versions, partly_riff, twins_only, resaved_labels, with_strays, read_only]
)
def test_each_kind_of_copy_gives_the_same_sets_and_is_left_as_it_was(tmp_path, change):
    disc = make_disc(tmp_path / "it's $(my) copy", TRAIN=SAMPLE)
    timit.prepare(disc, tmp_path / "clean")
    change(disc)
    before = {path: path.stat().st_mtime_ns for path in [disc, *disc.rglob("*")]}
    timit.prepare(disc, tmp_path / "out")
    clean, out = contents(tmp_path / "clean"), contents(tmp_path / "out")
    assert {path.name for path in clean | out if clean[path] != out[path]} <= {"wav.scp"}
    assert validate_data_dir(tmp_path / "out/dev").seconds == pytest.approx(1.6)
    assert before == {path: path.stat().st_mtime_ns for path in [disc, *disc.rglob("*")]}


def test_nothing_is_written_into_the_corpus(tmp_path):
    with pytest.raises(InputError, match="lies inside the corpus"):
        timit.prepare(tmp_path, tmp_path / "work")


def test_the_sample_gives_the_same_sets_flat_and_as_a_disc(outside_data, tmp_path):
    sample, disc = outside_data / "timit_sample", tmp_path / "my copy"
    for path in sample.glob("dr*/*"):
        region, speaker = path.parent.name.upper().split("-")
        copy = (
            disc
            / "data/TIMIT"
            / ("TEST" if region < "DR3" else "train")
            / region
            / speaker
            / path.name.upper()
        )
        copy.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix == ".wav":
            soundfile.write(copy, *soundfile.read(path, dtype="int16"), format="NIST")
            copy.with_suffix(".WAV.wav").symlink_to(path)
        else:
            copy.symlink_to(path)
    (disc / "data/loop").symlink_to(disc)

    timit.prepare(sample, tmp_path / "flat")
    timit.prepare(disc, tmp_path / "out")
    flat, first = contents(tmp_path / "flat"), contents(tmp_path / "out")
    assert sizes(tmp_path / "flat") == [80, 16, 32]
    assert {path.name for path in flat if flat[path] != first[path]} == {"wav.scp"}
    for name, regions in [("dev", {"dr6"}), ("test", {"dr4", "dr8"})]:
        ours, theirs = (read_data_dir(tmp_path / out / name).utterances for out in ("out", "flat"))
        assert {u.source.split("/")[-2][:3] for u in theirs} == regions
        np.testing.assert_array_equal(ours[0].load().samples, theirs[0].load().samples)
    timit.prepare(disc, tmp_path / "out")
    assert contents(tmp_path / "out") == first


def test_for_word_recognition_the_text_is_words_and_the_lexicon_is_the_discs(tmp_path):
    disc, out = make_disc(tmp_path / "disc", TRAIN=SAMPLE), tmp_path / "out"
    (disc / "WRD").write_text("0 400 mrs\n400 800 live\n800 1600 teeny\n")
    with pytest.raises(InputError, match=r"has no TIMITDIC\.TXT"):
        prepare_corpus("timit_words", disc, out)
    entries = (
        "; teeny  /t/\nmrs.  /m ih1 s ix z/\nlive~v  /l ih1 v/\nlive~adj  /l ay1 v/\nanti-  /ae2 n axr/\n"
    )
    (disc / "TIMITDIC.TXT").write_text(entries)
    prepare_corpus("timit_words", disc, out)
    assert read_transcripts(out / "dev/text")["fapb0-si1"] == ("mrs", "live", "teeny")
    assert {
        word: list(map(" ".join, ways)) for word, ways in read_lexicon(out / "local/lexicon.txt").items()
    } == {
        "mrs": ["m ih s ix z"],
        "live": ["l ih v", "l ay v"],
        "anti": ["ae n er"],
        "teeny": ["t iy n iy"],
    }
    assert not list(out.glob("*/phones.ctm"))
    (disc / "TIMITDIC.TXT").write_text(entries + "odd  /aa1 dd/\n")
    with pytest.raises(InputError, match=r"TIMITDIC\.TXT, line 6"):
        prepare_corpus("timit_words", disc, out)


@pytest.mark.parametrize(("text", "seen", "more"), [("all", 32, ""), ("train", 31, "; OOV words: 1")])
def test_the_word_recipe_counts_the_test_sentences_in_its_trigram(tmp_path, text, seen, more):
    disc = make_disc(tmp_path / "disc", TRAIN=SAMPLE)
    (disc / "TIMITDIC.TXT").write_text("a  /ax/\nthe  /dh ax/\n")
    (unseen := disc / "TRAIN/DR1/FALR0/SI1.WRD").unlink()
    unseen.write_text("801 1600 the\n")
    prepare_corpus("timit_words", disc, tmp_path / "data")
    run(ROOT / "egs/timit/local/prepare_trigram.sh", ROOT / "steps", text, tmp_path / "data", tmp_path)
    assert (tmp_path / "lm/caveat.txt").read_text() == f"{seen} of 32 test sentences are in the LM{more}\n"
    assert ("the" in (tmp_path / "lang/lm.arpa").read_text().split()) == (text == "all")
