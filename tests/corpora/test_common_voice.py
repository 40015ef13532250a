import pytest

from linwave.corpora import common_voice
from linwave.data.datadir import read_data_dir
from linwave.util.errors import InputError

SENTENCE = '"Grüß Gott", sagt\'s: Übung!'


def make_language(folder, counts, absent=()):
    """Write a language in which speaker n has counts[n] clips."""
    (folder / "clips").mkdir(parents=True)
    rows = ["client_id\tpath\tsentence\tup_votes\tgender"]
    for speaker, count in reversed(list(enumerate(counts))):
        for name in (f"common_voice_de_{speaker}x{n}.mp3" for n in range(count)):
            rows.append(f"{speaker:02}{'f' * 126}\t{name}\t{SENTENCE}\t2\t")
            if speaker not in absent:
                (folder / "clips" / name).touch()
    (folder / "validated.tsv").write_text("\n".join(rows), "utf-8")


def test_dev_is_twenty_speakers_of_some_clips_and_training_has_the_rest(tmp_path):
    make_language(tmp_path / "corpus/cv-corpus-13.0/de", [1, 21, *[5] * 22])
    common_voice.prepare(tmp_path / "corpus", tmp_path / "data")
    train, dev = (read_data_dir(tmp_path / "data" / name).utterances for name in ("train", "dev"))
    assert {int(u.speaker[:2]) for u in dev} == set(range(2, 22))
    assert {int(u.speaker[:2]) for u in train} == {0, 1, 22, 23}
    assert len(train) + len(dev) == 132
    assert {u.words for u in dev} == {("grüß", "gott", "sagt's", "übung")}


def test_clips_that_a_copy_lacks_are_counted_and_left_out(tmp_path, caplog):
    make_language(tmp_path, [2, 3], absent=[1])
    assert len(common_voice.read_clips(tmp_path)) == 2
    assert "leaving out 3 clips" in caplog.text


@pytest.mark.parametrize(
    ("languages", "cause"),
    [([], "it lacks validated.tsv"), (["de"], "it lacks the clips"), (["de", "en"], "in de, en: give one")],
)
def test_anything_but_one_language_with_clips_is_refused(tmp_path, languages, cause):
    for language in languages:
        make_language(tmp_path / language, [1], absent=[0])
    with pytest.raises(InputError, match=cause):
        common_voice.read_clips(tmp_path)
