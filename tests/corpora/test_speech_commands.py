import pytest

from linwave.corpora import speech_commands
from linwave.data.datadir import read_data_dir
from linwave.util.errors import InputError

TRAINING, DEV, TEST = "00176480", "022cd682", "03401e93"  # the last two are in the corpus's own test set


def make_corpus(root, names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()
    return root


def test_the_full_set_keeps_its_test_speakers_out_of_training(tmp_path):
    speakers = TRAINING, DEV, TEST
    clips = [f"{word}/{speaker}_nohash_0.wav" for word in ("bed", "yes") for speaker in speakers]
    corpus = make_corpus(tmp_path / "corpus", [*clips, "_background_noise_/pink_noise.wav", "README.md"])
    speech_commands.prepare(corpus, tmp_path / "data")
    for name, speaker in zip(("train", "dev", "test"), speakers, strict=True):
        found = read_data_dir(tmp_path / "data" / name).utterances
        assert [(u.speaker, u.words) for u in found] == [(speaker, ("bed",)), (speaker, ("yes",))]


def test_the_test_set_has_other_words_and_silence_and_no_training(tmp_path):
    names = [f"go/{DEV}_nohash_1.wav", f"_unknown_/backward_{DEV}_nohash_1.wav.wav"]
    names += [f"_unknown_/six_{TEST}_nohash_2.wav", *(f"_silence_/{n}.wav" for n in range(100))]
    sets = speech_commands.read_sets(make_corpus(tmp_path, names))
    spoken = {name: [u.words for u in clips if u.words] for name, clips in sets.items()}
    assert spoken == {"dev": [("backward",), ("go",)], "test": [("six",)]}
    dev, test = ({u.speaker for u in sets[name] if not u.words} for name in ("dev", "test"))
    assert len(dev | test) == len(dev) + len(test) == 100 and 40 <= len(dev) <= 60


def test_a_folder_with_no_clips_is_refused(tmp_path):
    with pytest.raises(InputError, match="it lacks clips such as"):
        speech_commands.read_sets(make_corpus(tmp_path, ["yes/1.wav"]))
