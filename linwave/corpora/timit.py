"""TIMIT, for phone recognition: the whole corpus, or the sample of 16 speakers that NLTK ships.

The 61 labels become 48 for training and 39 for scoring, as in Lee and Hon (1989).
"""

import logging
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from linwave.corpora.layout import (
    corpus_root,
    incomplete,
    list_files,
    name_some,
    write_phone_lexicon,
    write_sets,
)
from linwave.data.utterance import Utterance
from linwave.io.audio.files import audio_duration
from linwave.io.ctm import Segment, write_ctm
from linwave.io.kaldi.transcripts import write_transcripts
from linwave.io.timed_labels import read_labels
from linwave.util.atomic import atomic_write
from linwave.util.errors import InputError

log = logging.getLogger(__name__)


def _split_names(text: str) -> frozenset[str]:
    return frozenset(text.split())


DEV_SPEAKERS = _split_names("""
    fadg0 faks0 fcal1 fcmh0 fdac1 fdms0 fdrw0 fedw0 fgjd0 fjem0 fjmg0 fjsj0 fkms0 fmah0 fmml0 fnmr0
    frew0 fsem0 majc0 mbdg0 mbns0 mbwm0 mcsh0 mdlf0 mdls0 mdvc0 mers0 mgjf0 mglb0 mgwt0 mjar0 mjfc0
    mjsw0 mmdb1 mmdm2 mmjr0 mmwh0 mpdf0 mrcs0 mreb0 mrjm4 mrjr0 mroa0 mrtk0 mrws1 mtaa0 mtdt0 mteb0
    mthc0 mwjg0
""")
CORE_TEST_SPEAKERS = _split_names("""
    fdhc0 felc0 fjlm0 fmgd0 fmld0 fnlp0 fpas0 fpkt0 mbpm0 mcmj0 mdab0 mgrt0 mjdh0 mjln0 mjmp0 mklt0
    mlll0 mlnt0 mnjm0 mpam0 mtas1 mtls0 mwbt0 mwew0
""")
TRAINING_SPEAKERS_BY_REGION = {f"dr{n}": count for n, count in enumerate([38, 76, 76, 68, 70, 35, 77, 22], 1)}
TRAINING_SPEAKER_COUNT = sum(TRAINING_SPEAKERS_BY_REGION.values())
TEST_SPEAKER_COUNT = 168
# The complete test set holds the dev speakers, so with it every 20th training speaker is dev instead.
HOLD_OUT_STRIDE = 20
# On the disc all 16 are training speakers. Here region 6 is dev, and regions 4 and 8 are test.
SAMPLE_SPEAKERS = {
    "train": _split_names("fvmh0 mcpm0 faem0 marc0 falk0 madc0 ftlg0 mbgt0 fblv0 madd0"),
    "dev": _split_names("fapb0 mbma1"),
    "test": _split_names("falr0 maeb0 fbcg1 mbcg0"),
}

PHONES = _split_names("""
    aa ae ah ao aw ax ay b ch cl d dh dx eh el en epi er ey f g hh ih ix iy jh k l m n ng ow oy p r s sh
    sil t th uh uw v vcl w y z zh
""")
# These phones stand for several labels, and each other phone for its own. The glottal stop, q, is dropped.
_MERGED = {
    "ax": "ax ax-h",
    "cl": "pcl tcl kcl",
    "er": "er axr",
    "hh": "hh hv",
    "m": "m em",
    "n": "n nx",
    "ng": "ng eng",
    "sil": "h# pau",
    "uw": "uw ux",
    "vcl": "bcl dcl gcl",
}
_FOLDED = {"aa": "ao", "ah": "ax", "ih": "ix", "l": "el", "n": "en", "sh": "zh", "sil": "cl vcl epi"}
TO_48 = {label: phone for phone in PHONES for label in _MERGED.get(phone, phone).split()}
TO_39 = {phone: phone for phone in PHONES} | {old: new for new in _FOLDED for old in _FOLDED[new].split()}

_LABEL_RATE = 16000
# Every speaker also reads the same two SA sentences, which would bias the phones' contexts.
_SENTENCES_EACH = 8
_SPEAKER = re.compile(r"(?:dr[1-8]-)?([fm][a-z]{3}\d)")
_FILE = re.compile(r"(s[ix]\d+)\.(phn|wrd|wav|wav\.wav|sph|flac)(?:;1)?")  # some discs show a ";1"
_KINDS = ("wav", "phn", "wrd")

Sentences = dict[str, dict[str, Path]]  # one speaker's files, by sentence and kind
Relabel = Callable[[Sequence[Segment]], list[Segment]]


@dataclass(frozen=True)
class _Sentence:
    utterance: Utterance
    phones: list[Segment]
    words: list[Segment]


def _map_to_48(labels: Sequence[Segment]) -> list[Segment]:
    return [replace(phone, label=TO_48[phone.label]) for phone in labels if phone.label != "q"]


def prepare(
    corpus: Path,
    out: Path,
    relabel: Relabel = _map_to_48,
    scored: Mapping[str, str] = TO_39,
    *,
    test_set: str = "core",
    partial: bool = False,
) -> None:
    """Write out/{train,dev,test}, out/local/lexicon.txt and out/local/scoring.map.

    In each set, `text` holds the phones, and `words` the words. phones.ctm and words.ctm have their times.
    With `partial`, an incomplete copy is used as far as it goes, and out/local/missing.txt lists its gaps.
    """
    if test_set not in ("core", "complete"):
        raise InputError(f'--test-set is core or complete, not "{test_set}"')
    files, regions, testing = _index(corpus_root(corpus, out))
    speakers, missing = _choose_speakers(corpus, set(files), regions, testing, test_set == "complete")
    missing += sorted(gap for group in speakers.values() for name in group for gap in _find_gaps(name, files))
    if missing and not partial:
        raise incomplete(corpus, missing, "copy it again, or give run.sh --partial to use what is there")
    if missing:
        log.warning("%s: lacks %s, so this is not the standard split", corpus, name_some(missing))
        files = {speaker: kept for speaker in files if (kept := _keep_usable(files[speaker]))}
        speakers = _keep_available(speakers, set(files), testing)
    sets = {
        name: [
            _read(speaker, *entry, relabel)
            for speaker in sorted(group)
            for entry in sorted(files[speaker].items())
        ]
        for name, group in speakers.items()
    }
    write_sets(out, {name: [s.utterance for s in sentences] for name, sentences in sets.items()})
    for name, sentences in sets.items():
        write_ctm(out / name / "phones.ctm", ((s.utterance.id, s.phones) for s in sentences))
        words = {s.utterance.id: s.words for s in sentences if s.words}
        write_transcripts(out / name / "words", {id: [word.label for word in words[id]] for id in words})
        write_ctm(out / name / "words.ctm", words.items())
    if missing:
        with atomic_write(out / "local" / "missing.txt") as file:
            file.writelines(f"{gap}\n" for gap in missing)
    else:
        (out / "local" / "missing.txt").unlink(missing_ok=True)
    write_phone_lexicon(out, scored)
    write_transcripts(out / "local" / "scoring.map", {phone: [TO_39[phone]] for phone in TO_39})


def _index(root: Path) -> tuple[dict[str, Sentences], dict[str, str], set[str]]:
    """Return each speaker's files, the region of each speaker under TRAIN, and the speakers under TEST."""
    files: dict[str, Sentences] = defaultdict(lambda: defaultdict(dict))
    training, testing = {}, set()
    for path in list_files(root):
        speaker, name = _SPEAKER.fullmatch(path.parent.name.lower()), _FILE.fullmatch(path.name.lower())
        if speaker and name:
            # Of SX3.WAV and its converted twin SX3.WAV.wav, the original comes first and stays.
            files[speaker[1]][name[1]].setdefault(name[2] if name[2] in ("phn", "wrd") else "wav", path)
            halves = [part for part in map(str.lower, path.parts[-4:]) if part in ("train", "test")]
            if halves[-1:] == ["train"]:
                training[speaker[1]] = path.parent.parent.name.lower()
            elif halves:
                testing.add(speaker[1])
    for speaker_id, sentences in files.items():
        whole = {sentence: kinds for sentence, kinds in sentences.items() if len(kinds) == len(_KINDS)}
        if len(whole) >= _SENTENCES_EACH:  # so the rest are strays
            files[speaker_id] = whole
    return dict(files), training, testing


def _choose_speakers(
    corpus: Path, found: set[str], regions: Mapping[str, str], testing: set[str], complete: bool
) -> tuple[dict[str, frozenset[str]], list[str]]:
    """Return each set's speakers, and what is lacking of those whose names we do not know."""
    if not found:
        raise InputError(f"{corpus}: is not TIMIT: found no file like TRAIN/DR1/FVMH0/SX26.PHN at any depth")
    if found <= frozenset().union(*SAMPLE_SPEAKERS.values()):
        if complete:
            raise InputError(f"{corpus}: is the sample, which has no complete test set: leave out --test-set")
        return SAMPLE_SPEAKERS, []
    listed = DEV_SPEAKERS | CORE_TEST_SPEAKERS
    training, missing = frozenset(regions) - listed, []
    counts = Counter(regions[speaker] for speaker in training)
    if len(training) > TRAINING_SPEAKER_COUNT or not (found - testing - listed):
        raise InputError(
            f"{corpus}: has {len(training)} speakers under TRAIN, and TIMIT has {TRAINING_SPEAKER_COUNT}: "
            "give the directory that holds TRAIN and TEST, or the sample of 16 speakers alone"
        )
    if absent := TRAINING_SPEAKER_COUNT - len(training):
        missing = [f"{absent} of the {TRAINING_SPEAKER_COUNT} speakers under TRAIN"]
        if training and counts.keys() <= TRAINING_SPEAKERS_BY_REGION.keys():
            missing = [
                f"{number} of the {TRAINING_SPEAKERS_BY_REGION[region]} speakers of TRAIN/{region.upper()}"
                for region, number in (Counter(TRAINING_SPEAKERS_BY_REGION) - counts).items()
            ]
        training = training or frozenset(found - testing - listed)  # a copy with no folder TRAIN
    if not complete:
        return {"train": training, "dev": DEV_SPEAKERS, "test": CORE_TEST_SPEAKERS}, missing
    test, dev = (listed | testing) - training, frozenset(sorted(training)[::HOLD_OUT_STRIDE])
    if len(test) > TEST_SPEAKER_COUNT:
        raise InputError(f"{corpus}: has {len(test)} test speakers, and TIMIT has {TEST_SPEAKER_COUNT}")
    if absent := TEST_SPEAKER_COUNT - len(test):
        missing.append(f"{absent} of the {TEST_SPEAKER_COUNT - len(listed)} other speakers under TEST")
    return {"train": training - dev, "dev": dev, "test": test}, missing


def _keep_usable(sentences: Sentences) -> Sentences:
    return {name: kinds for name, kinds in sentences.items() if "wav" in kinds and "phn" in kinds}


def _keep_available(
    speakers: Mapping[str, frozenset[str]], found: set[str], testing: set[str]
) -> dict[str, frozenset[str]]:
    """Keep the speakers that are there. An empty test or dev set takes spare ones, or else training ones."""
    sets = {name: group & found for name, group in speakers.items()}
    spare = sorted((testing & found).difference(*sets.values()))
    for name, share in (("test", spare[::2]), ("dev", spare[1::2])):
        if not sets[name]:
            sets[name] = frozenset(share or sorted(sets["train"])[::HOLD_OUT_STRIDE])
            sets["train"] -= sets[name]
    return sets


def _find_gaps(speaker: str, files: Mapping[str, Sentences]) -> Iterator[str]:
    if speaker not in files:
        yield f"speaker {speaker}"
        return
    if (absent := _SENTENCES_EACH - len(files[speaker])) > 0:
        yield f"{absent} of the {_SENTENCES_EACH} SI and SX sentences of {speaker}"
    for sentence, kinds in files[speaker].items():
        yield from (f"{speaker}/{sentence}.{kind}" for kind in _KINDS if kind not in kinds)


def _read(speaker: str, sentence: str, files: Mapping[str, Path], relabel: Relabel) -> _Sentence:
    duration = audio_duration(files["wav"])
    phones = relabel(read_labels(files["phn"], _LABEL_RATE, phones={*TO_48, "q"}, duration=duration))
    # The words' times overlap where two share a phone, as in "gas station". Only the report shows them.
    timed = read_labels(files["wrd"], _LABEL_RATE, check_times=False) if "wrd" in files else []
    words = [Segment(word.start, max(word.duration, 0), word.label.lower()) for word in timed]
    labels = tuple(phone.label for phone in phones)
    utterance = Utterance(f"{speaker}-{sentence}", speaker, str(files["wav"]), labels, gender=speaker[0])
    return _Sentence(utterance, phones, words)
