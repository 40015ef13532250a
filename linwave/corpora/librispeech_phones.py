"""A phone recognition task of TIMIT's size, cut from LibriSpeech.

The phones and their times are model-labelled: the built-in English model aligns each transcript.
"""

import logging
from collections import defaultdict
from collections.abc import Container, Sequence
from dataclasses import replace
from itertools import chain, zip_longest
from pathlib import Path

from linwave.alignment.align import align
from linwave.corpora.layout import corpus_root, incomplete, list_files, write_phone_lexicon, write_sets
from linwave.corpora.librispeech import find_parts, read_parts
from linwave.data.utterance import Utterance
from linwave.io.audio.files import audio_duration
from linwave.io.ctm import Segment, write_ctm
from linwave.io.kaldi.transcripts import write_transcripts
from linwave.jobs.keys import fingerprint
from linwave.lang.english import Cmudict
from linwave.model.model import Model
from linwave.model.storage import load_model

log = logging.getLogger(__name__)

PARTS = {"dev": "dev-clean", "test": "test-clean"}
SECONDS = {"train": 3 * 3600, "dev": 800, "test": 800}
MAX_SPEAKERS = 462  # in a set, as in TIMIT's training set


def prepare(corpus: Path, out: Path) -> None:
    """Write out/{train,dev,test} and out/local/lexicon.txt.

    In each set, `text` holds the phones, `phones.ctm` their times, and `words` the words.
    Training takes the speakers of every part but dev-clean and the test parts.
    """
    files = list_files(corpus_root(corpus, out))
    found = find_parts(corpus, files, [])
    parts = {name: [found[part]] for name, part in PARTS.items() if part in found}
    parts["train"] = [found[part] for part in found if not part.startswith(("dev-clean", "test-"))]
    if absent := [PARTS.get(name, "a training part") for name in SECONDS if not parts.get(name)]:
        raise incomplete(corpus, absent, "add that from OpenSLR's resource 12")

    model, lexicon, sets = load_model("english"), Cmudict(), {}
    for name, seconds in SECONDS.items():
        chosen = _choose(read_parts(corpus, files, parts[name]), seconds, lexicon)
        speakers = {utterance.speaker for utterance in chosen}
        log.info("Aligning %s: %d utterances of %d speakers", name, len(chosen), len(speakers))
        phones = _label(model, chosen)
        write_ctm(out / name / "phones.ctm", phones.items())
        write_transcripts(out / name / "words", {u.id: u.words or () for u in chosen})
        sets[name] = [replace(u, words=tuple(phone.label for phone in phones[u.id])) for u in chosen]
    write_sets(out, sets)
    write_phone_lexicon(out, {phone for own in sets.values() for u in own for phone in u.words or ()})


def _choose(utterances: Sequence[Utterance], seconds: float, lexicon: Container[str]) -> list[Utterance]:
    """Take an utterance from each speaker in turn, until there are enough. None has an unknown word."""
    by_speaker = defaultdict(list)
    for utterance in sorted(utterances, key=lambda u: fingerprint(u.id)):
        if all(word in lexicon for word in utterance.words or ()):
            by_speaker[utterance.speaker].append(utterance)
    chosen = []
    for utterance in chain.from_iterable(zip_longest(*list(by_speaker.values())[:MAX_SPEAKERS])):
        if utterance and seconds > 0:
            chosen.append(utterance)
            seconds -= audio_duration(Path(utterance.source))
    return sorted(chosen, key=lambda u: u.id)


def _label(model: Model, utterances: Sequence[Utterance]) -> dict[str, list[Segment]]:
    """Return each utterance's phones, with its pauses."""
    aligned = align(model, utterances, exact=True)
    return {each.id: [replace(phone, label=phone.label.lower()) for phone in each.phones] for each in aligned}
