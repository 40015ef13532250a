import subprocess
import sys

import pytest

from linwave.io.nist import format_trn
from linwave.lang.folding import fold, read_folding
from linwave.scoring.counts import Counts
from linwave.scoring.files import score_files
from linwave.scoring.normalisation import normalise_words
from linwave.util.errors import InputError


@pytest.fixture
def file(tmp_path):
    def write(name, text, encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


def test_order_and_the_way_a_file_was_saved_change_nothing(file):
    ref = file("ref", "a one two\nb three\nc\n")
    hyp = file("hyp", "c uh\r\n\r\nb\tthree\r\na  one too", "utf-16")
    assert score_files(ref, hyp) == Counts(3, 1, 0, 1)


def test_missing_utterances_are_deleted_with_one_warning(file, caplog):
    assert score_files(file("ref", "a x\nb x y\nc z\n"), file("hyp", "a x\n")) == Counts(4, 0, 3, 0)
    (warning,) = caplog.messages
    assert "2 of the 3" in warning and '"b"' in warning


def test_an_utterance_that_is_not_in_the_reference_is_named(file):
    with pytest.raises(InputError, match='hyp, line 3: utterance "z" is not in'):
        score_files(file("ref", "a x\n"), file("hyp", "a x\n\nz x\n"))


def test_a_reference_without_tokens_is_refused(file):
    with pytest.raises(InputError, match="ref: has no tokens"):
        score_files(file("ref", "a\n"), file("hyp", "a x\n"))
    with pytest.raises(InputError, match="every token is dropped"):
        score_files(file("ref", "a1 q\n"), file("hyp", "a1 x\n"), fold=file("map", "q\n"))


def test_both_sides_are_folded_and_case_counts_unless_ignored(file):
    ref, hyp, folding = (
        file("ref", "u1 ao q IX\n"),
        file("hyp", "u1 aa ih q\n"),
        file("map", "ao aa\nq\nix ih\n"),
    )
    assert score_files(ref, hyp, fold=folding) == Counts(2, 1, 0, 0)
    assert score_files(ref, hyp, fold=folding, ignore_case=True) == Counts(2, 0, 0, 0)


def test_three_columns_fold_both_the_corpus_labels_and_the_trained_ones(file):
    mapping = read_folding(file("map", "bcl vcl sil\ndcl vcl sil\nq\n"))
    assert fold(["bcl", "q", "vcl", "aa"], mapping) == ("sil", "sil", "aa")


@pytest.mark.parametrize(
    ("text", "message"),
    [("a b\na c\n", 'line 2: "a" folds to "b"'), ("a\na c\n", "is dropped"), ("a b c d\n", "has 4 columns")],
)
def test_a_bad_folding_is_named(file, text, message):
    with pytest.raises(InputError, match=message):
        read_folding(file("map", text))


def test_kaldis_timit_map_gives_39_classes(outside_data):
    mapping = read_folding(outside_data / "timit_lists" / "phones.60-48-39.map")
    assert len(set(fold(mapping, mapping))) == 39
    assert mapping["q"] is None


REF = "u1 i don't know\nu2 turn left here\nu3\n"


@pytest.mark.parametrize(
    "text",
    [
        ";; a comment\ni don't know (u1)\nturn left here(u2 -4711)\n(u3)\n",
        'u1\t"i don\'t know"\nu2\t"turn left\nhere"\nu3\t\n',
        '"u1","i don\'t know"\n"u2","turn left here"\n"u3",""\n,\n',
        "u1;i don't know;\nu2;turn left here;\nu3;;\n",
        "sep=,\nResults,,\nSpeaker,Text,ID\nanna,i don't know,u1\nben,turn left here,u2\nben,,u3\n",
        '"u1 i don\'t know"\nu2 turn left here\nu3\n',
        "ID TEXT\n" + REF,
        "path\tsentence\nclips/u1.mp3\ti don't know\nclips/u2.mp3\tturn left here\nclips/u3.mp3\t\n",
        '#!MLF!#\n"*/u1.lab"\ni\ndon\'t\nknow\n.\n"*/u3.rec"\n???\n.\n'
        '"*/u2.rec"\n0 10 t -1.5 turn\n10 20 n -2\n20 30 l -1 left\n30 40 h -1 here\n.\n',
    ],
    ids=["trn", "quoted", "all quoted", "semicolons", "titles", "one column", "heading", "files", "mlf"],
)
def test_every_form_gives_the_same_transcripts(file, caplog, text):
    assert score_files(file("ref", REF), file("hyp", text)) == Counts(6)
    assert score_files(file("ref", text), file("hyp", REF + "\n")) == Counts(6)
    assert not caplog.text


def test_what_only_looks_like_another_form(file):
    for text, tokens in [("u1 yes (laughs)\n", 2), ('u1\t"Yes," she said\n', 3), ("u1 a, b\nu2 c, d\n", 4)]:
        assert score_files(file("ref", text), file("hyp", text)) == Counts(tokens)
    with pytest.raises(InputError, match=r"ref\.trn, line 2: expected"):
        score_files(file("ref.trn", "a (u1)\nb\nc (u3)"), file("hyp", "u1 yes\n"))
    with pytest.raises(InputError, match="has 3 columns"):
        score_files(file("ref", "u1,anna,yes\nu2,ben,no\n"), file("hyp", "u1 yes\n"))


def test_our_own_trn_reads_back(file):
    words = ["(uh)", "a;b", "{x}", "@", "/", "50%25", "<alt"]
    assert score_files(file("ref", " ".join(["u1", *words])), file("hyp", format_trn("u1", words))) == Counts(
        7
    )


def test_files_with_no_ids(file, caplog):
    ref = file("ref", "the cat sat\nmy dog ran\n")
    assert score_files(ref, file("hyp", "the cat sat\nmy dog run\n"), ids=False) == Counts(6, 1)
    assert not caplog.text
    assert score_files(ref, file("hyp", "the cat sat\nmy dog run\n"), ids=True) == Counts(4, 1)
    with pytest.raises(InputError, match='such as "the", may or may not be its id: give --ids or --no-ids'):
        score_files(ref, file("hyp", "the cat sat\nmy dog run\n"))
    assert score_files(ref, file("hyp", "a cat sat\n\nmy dog ran")) == Counts(6, 1)
    assert score_files(ref, file("hyp", "\nthy dog ran\n")) == Counts(6, 1, 3)
    assert score_files(file("ref", "Well, yes\nWell, no\n"), file("hyp", "Well, yes\nno\n")) == Counts(
        4, 0, 1
    )
    assert score_files(file("ref", "yes\nno\n"), file("hyp", "yes\nno\n")) == Counts(2)
    with pytest.raises(InputError, match="2 and 1 lines"):
        score_files(ref, file("hyp", "yes\n"), ids=False)


@pytest.mark.parametrize(
    ("prose", "plain"),
    [
        ("“I don\u2019t know…” — she said. [door slams] (laughs)", "i don't know she said"),
        ("'Well-known': 3.5, -2 and 1,000%.", "well known 3.5 -2 and 1,000%"),
        ("!SIL so ++UM++ <sil> the(2) sil {breath} +NSN+ c++ SENT-END", "so the c++"),
        ("¿Qué? STRAßE <unk> हिन्दी।", "qué straße हिन्दी"),
    ],
)
def test_normalising_and_its_hint(file, caplog, prose, plain):
    assert normalise_words(prose) == plain.split()
    ref, hyp = file("ref", f"u1 {plain}"), file("hyp", f"u1 {prose}")
    assert score_files(ref, hyp, normalise=True).errors == 0
    assert not caplog.text
    assert score_files(ref, hyp).errors
    assert "--normalise gives 0.00 %" in caplog.text


@pytest.mark.parametrize("case", [str.lower, str.upper])
def test_clean_transcripts_are_scored_once_and_without_numba(file, case):
    ref, hyp = file("ref", case("u1 it's a dog\nu2 no\n")), file("hyp", case("u1 it's the dog\nu2 no\n"))
    program = f"""
import sys
from linwave.scoring import files
calls, sum_errors = [], files.sum_errors
files.sum_errors = lambda pairs: calls.append(pairs) or sum_errors(pairs)
print(files.score_files({str(ref)!r}, {str(hyp)!r}).errors, len(calls), "numba" in sys.modules)"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == ["1", "1", "False"]


@pytest.mark.parametrize(
    ("limit", "ref", "unit"),
    [("TEXT_LINES", "\n\n\na (u-1)\n", "lines"), ("SCORED_TOKENS", "a b (u-1)", "tokens in"),
     ("EDIT_CELLS", "a (b) (u-1)", "tokens of a reference with alternatives")],
)  # fmt: skip
def test_files_past_a_limit_are_refused(file, monkeypatch, limit, ref, unit):
    monkeypatch.setattr(f"linwave.util.limits.{limit}", 3)
    with pytest.raises(InputError, match=f"ref: is past the limit of 3 {unit}"):
        score_files(file("ref", ref), file("hyp", "u-1 a b\n"))


def test_characters_and_their_hint(file, caplog):
    ref, hyp = file("ref", "u1 明天会下雨\n"), file("hyp", "u1 明天 不下雨\n")
    assert score_files(ref, hyp, unit="char").summary("char").startswith("%CER 20.00 [ 1 / 5,")
    assert not caplog.text
    assert score_files(ref, hyp).tokens == 1
    assert "--unit char" in caplog.text


def test_a_mistyped_id_is_named_although_the_ids_look_like_words(file):
    ref = file("ref", "zoe shut it\nmax go on\nida yes\n")
    with pytest.raises(InputError, match='line 2: utterance "Zoe" is not in'):
        score_files(ref, file("hyp", "max go on\nZoe shut it\nida yes\n"))
    with pytest.raises(InputError, match="give --ids or --no-ids"):
        score_files(ref, file("hyp", "zo shut it\nmax go on\nida yes\n"))


def test_the_text_of_a_data_directory_has_ids_and_needs_no_audio(file, tmp_path):
    file("utt2spk", "zoe zoe\n")
    for ref in (file("text", "zoe shut it\n"), tmp_path):
        assert score_files(ref, file("hyp", "zoe shut up\n")) == Counts(2, 1)


def test_ctm_is_scored_by_id_or_by_the_segments_of_a_data_directory(file, tmp_path):
    hyp = file("hyp", "r 1 2.5 0.5 on\nr 1 0.1 0.5 shut\nr 1 2.0 0.4 it\n")
    assert score_files(file("ref", "r shut it on\n"), hyp) == Counts(3)
    file("wav.scp", "r r.wav\n")
    file("segments", "a r 0 2\nb r 2 4\n")
    file("text", "a shut it\nb on\n")
    assert score_files(tmp_path, hyp) == Counts(3, 0, 1, 1)


@pytest.mark.parametrize(
    ("ref", "hyp", "message"),
    [
        ("r A x 0.0 1.5 yes\n", "r yes\n", "hyp: has no times"),
        ("r A x 0.0 1.5 yes\n", "r B 0.1 0.5 yes\n", 'the file and channel "r B" is not in'),
        ("r A x 2.0 1.5 yes\n", "r A 0.1 0.5 yes\n", "ref, line 1: the segment ends before it starts"),
        ("yes (u1)\n{ no / nope (u2)\n", "u1 yes\n", 'ref, line 2: has a "{" too many'),
        ("yes (u1)\n", "{ yes / no } (u1)\n", "hyp: has alternatives"),
    ],
)
def test_what_sclite_could_not_score_is_named(file, ref, hyp, message):
    with pytest.raises(InputError, match=message):
        score_files(file("ref", ref), file("hyp", hyp))


@pytest.mark.parametrize("text", ["a shut it\nb yes\n", "zoe SHUT IT\nmax YES\n", "zoe\tshut it\nmax\tyes\n"])
def test_ids_that_stand_apart_from_the_words_need_no_option(file, text):
    assert score_files(file("ref", text), file("hyp", text)) == Counts(3)
