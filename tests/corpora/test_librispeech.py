import subprocess
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import soundfile

from linwave.corpora import librispeech, librispeech_phones
from linwave.data.datadir import read_data_dir
from linwave.data.utterance import Utterance
from linwave.io.ctm import read_ctm
from linwave.util.errors import InputError
from tests import toy

PROTOCOL = [*librispeech.HELD_OUT["dev"], *librispeech.HELD_OUT["test"]]


def write_part(root, part, speakers, count=1, rng=None):
    for speaker in speakers:
        (chapter := root / "LibriSpeech" / part / str(speaker) / "7").mkdir(parents=True)
        lines = []
        for id in (f"{speaker}-7-{number:04}" for number in range(count)):
            words = list(rng.choice(list(toy.LEXICON), 3)) if rng else ["IT'S", "SO"]
            soundfile.write(
                chapter / f"{id}.flac", toy.speak(words, rng)[0] if rng else np.zeros(9), toy.RATE
            )
            lines.append(" ".join([id, *words]) + "\n")
        (chapter / f"{speaker}-7.trans.txt").write_text("".join(lines))
    return root


def prepared(corpus, out, **options):
    librispeech.prepare(corpus, out, **options)
    return {name: read_data_dir(out / name).utterances for name in ("train", "dev", "test")}


def speakers(sets):
    return {name: {int(u.speaker) for u in utterances} for name, utterances in sets.items()}


def test_a_training_part_alone_gives_the_protocols_sets(tmp_path):
    corpus = write_part(tmp_path / "corpus", "train-clean-5", [*PROTOCOL, 118], 17)
    (corpus / "LibriSpeech/SPEAKERS.TXT").write_text(
        ";ID |SEX| SUBSET\n118  | M | train-clean-100 | 25 | |x|\n"
    )
    sets = prepared(corpus, tmp_path / "out")
    assert speakers(sets) == {
        "train": {118},
        "dev": {32, 1737, 7312},
        "test": {19, 226, 669, 2136, 3664, 6848},
    }
    assert [len(utterances) for utterances in sets.values()] == [17, 45, 90]
    assert max(u.id[-4:] for u in sets["dev"] + sets["test"]) == "0014"
    assert sets["train"][0].words == ("it's", "so")
    assert (tmp_path / "out/train/spk2gender").read_text() == "118 m\n"


def test_the_corpuss_own_parts_are_used_and_can_be_chosen(tmp_path):
    parts = {
        "train-clean-5": [1],
        "train-other-500": [1, 2],
        "dev-clean": [3],
        "dev-other": [4],
        "test-clean": [5],
    }
    for part, own in parts.items():
        corpus = write_part(tmp_path / "corpus", part, own)
    sets = prepared(corpus, tmp_path / "all")
    assert (speakers(sets), len(sets["train"])) == ({"train": {1, 2}, "dev": {3, 4}, "test": {5}}, 2)
    sets = prepared(corpus, tmp_path / "some", parts="train-clean-5,dev-other,test-clean")
    assert speakers(sets) == {"train": {1}, "dev": {4}, "test": {5}}
    with pytest.raises(InputError, match='has no part "test-other"'):
        prepared(corpus, tmp_path / "none", parts="train-clean-5,test-other")


@pytest.mark.parametrize(
    ("lost", "named"), [("*0.flac", "the audio of 1-7-0000"), ("1-7.trans.txt", "the transcript of 1-7-0000")]
)
def test_an_incomplete_copy_is_refused(tmp_path, lost, named):
    corpus = write_part(tmp_path / "corpus", "train-clean-5", range(1, 9))
    min(corpus.rglob(lost)).unlink()
    with pytest.raises(InputError, match=named):
        prepared(corpus, tmp_path / "out")


def test_the_recipe_needs_only_the_corpus(tmp_path):
    """The toy's words are in CMUdict, whose phones then stand for the toy's sounds."""
    corpus = write_part(tmp_path / "corpus", "train-clean-5", range(1, 9), 8, np.random.default_rng(0))
    run = Path(__file__).parents[2] / "egs/librispeech/run.sh"
    options = "--corpus", corpus, "--work", tmp_path / "work", "--systems", "mfcc-tri", "--snrs", "quiet"
    done = subprocess.run([run, *options], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert "\\3-grams:" in (tmp_path / "work/exp/mfcc-tri/model/lang/lm.arpa").read_text()
    rows = [line.split("\t") for line in (tmp_path / "work/results.tsv").read_text().splitlines()[1:]]
    assert [(row[1], float(row[-1]) < 10) for row in rows] == [("dev", True), ("test", True)]


def test_phones_are_chosen_evenly_from_the_speakers(tmp_path):
    soundfile.write(path := tmp_path / "second.flac", np.ones(8000) / 2, 8000)
    own = {"1": 9, "2": 9, "3": 2}
    utterances = [Utterance(f"{s}-7-{n}", s, str(path), ("so",)) for s in own for n in range(own[s])]
    chosen = librispeech_phones._choose(
        [*utterances, Utterance("4-7-0", "4", str(path), ("xq",))], 10, {"so"}
    )
    assert Counter(u.speaker for u in chosen) == {"1": 4, "2": 4, "3": 2}


def test_the_phone_recipe_labels_real_speech_and_says_so(outside_data, tmp_path):
    """Some speakers of the TIMIT sample are laid out as LibriSpeech, and its own labels check ours."""
    folders = sorted(path.parent for path in (outside_data / "timit_sample").glob("*/sa1.wav"))[:4]
    parts, starts = ("train-clean-5", "dev-other", "dev-clean", "test-clean"), {}
    for speaker, (folder, part) in enumerate(zip(folders, parts, strict=True), 1):
        (chapter := tmp_path / "corpus" / part / str(speaker) / "7").mkdir(parents=True)
        lines = []
        for number, labels in enumerate(sorted(folder.glob("sx*.wrd"))[:3]):
            rows, id = [line.split() for line in labels.read_text().splitlines()], f"{speaker}-7-{number}"
            soundfile.write(chapter / f"{id}.flac", *soundfile.read(labels.with_suffix(".wav")))
            lines.append(" ".join([id, *(row[2].upper() for row in rows)]) + "\n")
            starts[id] = int(rows[0][0]) / 16000
        (chapter / f"{speaker}-7.trans.txt").write_text("".join(lines))

    run, work = Path(__file__).parents[2] / "egs/librispeech/phones.sh", tmp_path / "work"
    options = "--corpus", tmp_path / "corpus", "--work", work, "--systems", "mfcc", "--snrs", "quiet"
    done = subprocess.run([run, *options], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    sets = {name: read_data_dir(work / "data" / name).utterances for name in ("train", "dev", "test")}
    assert speakers(sets) == {"train": {1, 2}, "dev": {3}, "test": {4}}
    for id, (pause, first, *_) in read_ctm(work / "data/train/phones.ctm").items():
        assert (pause.label, first.start) == ("sil", pytest.approx(starts[id], abs=0.1))
    assert "model-labelled" in (work / "RESULTS.md").read_text()

    # By hand, a step takes this experiment's system files, and so has nothing to do.
    model = work / "exp/mfcc/model/model.json"
    stored, step = model.read_text(), run.parents[2] / "steps/train_hmms.sh"
    subprocess.run([step, work / "data/train", work / "lang", work / "exp"], check=True)
    assert model.read_text() == stored and "128" in stored
