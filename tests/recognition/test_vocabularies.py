"""What `transcribe`, `align` and `train` make of the user's lexicons, word lists and language models."""

import subprocess

import pytest

import linwave
from linwave.data.datadir import read_data_dir
from linwave.io.arpa import NgramModel, write_arpa
from linwave.io.kaldi.lattices import format_symbols
from linwave.lang.lang import Lang
from linwave.lang.vocabulary import set_vocabulary
from linwave.lang.written import MIN_WORDS_TO_GUESS
from linwave.training.make_lang import make_lang
from linwave.util.errors import InputError
from tests import toy

# Every word is said as it is spelt.
SPELT = [f"{a}{b}{c}{d}" for a in "bdkmt" for b in "aeiou" for c in "bdklmnst" for d in "aeiou"]
LARGE = Lang({word: (tuple(word),) for word in SPELT})


@pytest.fixture
def utterance(toy_corpus):
    return read_data_dir(toy_corpus / "test").utterances[0]


def unigrams(path, *words):
    write_arpa(path, NgramModel(1, {(word,): (-1.0, 0.0) for word in ("<s>", "</s>", *words)}))
    return path


def test_words_outside_a_large_lexicon_are_guessed(tmp_path, toy_corpus):
    assert len(SPELT) >= MIN_WORDS_TO_GUESS
    lm = unigrams(tmp_path / "lm", "bada", "Kamilo", "toba,", "[bat]", "!SIL", "<unk>")
    (tmp_path / "words").write_text("bada\nKamilo\ntoba,\n")
    mixed = Lang({**LARGE.lexicon, **{word: (tuple(said.split()),) for word, said in toy.LEXICON.items()}})
    for lang in (
        set_vocabulary(LARGE, lm, None),
        set_vocabulary(LARGE, None, tmp_path / "words"),
        make_lang(mixed, read_data_dir(toy_corpus / "train"), lm=lm, guess=True),
    ):
        said = {"".join(lang.lexicon[word][0]) for (word,) in lang.ngrams.ngrams if word in lang.lexicon}
        assert said == {"bada", "kamilo", "toba"}


def test_a_name_in_a_language_model_is_recognised(outside_data, tmp_path):
    lm = unigrams(tmp_path / "lm", "will", "we", "evvur", "forget", "it")
    audio = outside_data / "arctic_slt/flac/arctic_a0005.flac"
    (found,) = linwave.transcribe("english", audio, lm=lm)
    assert found.words[:4] == ("will", "we", "evvur", "forget")


def test_htks_short_pause_is_no_phone_in_training_or_alignment(toy_corpus, toy_model, utterance, tmp_path):
    path = tmp_path / "dict"
    path.write_text("".join(f"{word} [{word}] {phones} sp\n" for word, phones in toy.LEXICON.items()))
    lang = make_lang(path, read_data_dir(toy_corpus / "train"))
    assert lang.lexicon == dict(linwave.load_model(toy_model).lang.lexicon)
    path.write_text(f"\\'NEW {toy.LEXICON[utterance.words[0]]} sp\n")
    words = ["'NEW", *utterance.words[1:]]
    (found,) = linwave.align(toy_model, utterance.source, " ".join(words), lexicon=path)
    assert [word.label for word in found.words] == words and not found.suspect


def test_kaldi_reads_the_symbols_of_phrases(toy_model, utterance, program, tmp_path):
    first, second, *rest = utterance.words
    (tmp_path / "more").write_text(f"{first} {second}\t{toy.LEXICON[first]} sil {toy.LEXICON[second]}\n")
    (tmp_path / "phrases").write_text(f"{' '.join(utterance.words)}\n(ONE TWO THREE)\n")
    options = {"phrases": tmp_path / "phrases", "lexicon": tmp_path / "more", "reject": 0}
    table, lattices = tmp_path / "words.txt", f"ark:{tmp_path / 'lat'}"
    list(
        linwave.transcribe(toy_model, utterance.source, lattices=lattices, word_symbol_table=table, **options)
    )
    command = [program("lattice-best-path"), f"--word-symbol-table={table}", lattices, "ark:/dev/null"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert " ".join([utterance.id, f"{first}_{second}", *rest]) in log
    assert format_symbols(["a b", "a_b"]) == "<eps> 0\na_b_ 1\na_b 2\n"


@pytest.mark.parametrize("output", ["word_symbol_table", "lattices"])
def test_no_output_replaces_an_input(toy_model, utterance, tmp_path, output):
    (words := tmp_path / "words").write_text("ONE\nTWO\n")
    target = {output: f"ark:{words}" if output == "lattices" else words}
    with pytest.raises(InputError, match="is an input"):
        list(linwave.transcribe(toy_model, utterance.source, words=words, **target))
    assert words.read_text() == "ONE\nTWO\n"
