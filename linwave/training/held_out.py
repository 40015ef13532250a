"""Choose the utterances of a training set that the decoder's weights are tuned on."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from linwave.data.datadir import DataDir
from linwave.data.utterance import Utterance
from linwave.jobs.keys import fingerprint
from linwave.util.errors import InputError

HELD_OUT_SHARE = 10  # one in ten
MAX_HELD_OUT = 150

Copies = Sequence[Utterance]  # an utterance, and any that utt2uniq says were made from it


def hold_out(data: DataDir) -> tuple[DataDir, DataDir]:
    """Return the utterances to train on, and about a tenth to tune on. Copies stay together.

    Training keeps at least half the examples of each word. Where too few utterances can be spared so, as when
    most have a word of their own, the tenth is taken all the same: see `has_every_word`.
    """
    spoken = _shuffle(u for u in data.utterances if u.words)
    if len(spoken) < 2:
        raise InputError(f"{data.path}: one utterance is too few both to train and to tune on: give --dev")
    step = max(HELD_OUT_SHARE, len(data.utterances) // MAX_HELD_OUT)
    wanted = math.ceil(len(spoken) / step)

    speakers = defaultdict(list)
    for copies in spoken:
        speakers[frozenset(utterance.speaker for utterance in copies)].append(copies)
    if len(speakers) >= step:  # new speakers are what the model will meet
        groups = [own for own in speakers.values() if len(own) <= 2 * wanted]
    else:
        groups = [[copies] for copies in spoken]
    chosen = _spare(groups, Counter(word for copies in spoken for word in _words(copies)), wanted)
    if 2 * len(chosen) < wanted:
        chosen = spoken[:wanted]

    held = {utterance.original or utterance.id for copies in chosen for utterance in copies}
    return (
        replace(data, utterances=tuple(u for u in data.utterances if (u.original or u.id) not in held)),
        replace(data, utterances=tuple(u for u in data.utterances if (u.original or u.id) in held)),
    )


def has_every_word(part: DataDir, whole: DataDir) -> bool:
    return _words(part.utterances) == _words(whole.utterances)


def _spare(groups: Iterable[Sequence[Copies]], examples: Counter[str], wanted: int) -> list[Copies]:
    """Take from each group in turn all that training can spare, until there is as much as is `wanted`."""
    chosen: list[Copies] = []
    taken = Counter[str]()
    for group in groups:
        if len(chosen) >= wanted:
            break
        for copies in group:
            if all(2 * (taken[word] + 1) <= examples[word] for word in _words(copies)):
                chosen.append(copies)
                taken.update(_words(copies))
    return chosen


def _shuffle(utterances: Iterable[Utterance]) -> list[Copies]:
    """Group the copies, in an order that comes from their words and recordings.

    The order of the ids may follow a script of prompts.
    """
    originals = defaultdict(list)
    for utterance in utterances:
        originals[utterance.original or utterance.id].append(utterance)

    def place(copies: Copies) -> str:
        return min(fingerprint(u.words, _name(u), u.start, u.end) for u in copies)

    return sorted(originals.values(), key=place)


def _name(utterance: Utterance) -> str:
    """Return the name of the recording. A place in an archive would depend on how features were stored."""
    return Path(utterance.source).name if utterance.has_audio else utterance.id


def _words(utterances: Iterable[Utterance]) -> set[str]:
    return {word for utterance in utterances for word in utterance.words or ()}
