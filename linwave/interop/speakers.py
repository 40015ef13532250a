"""Who speaks each utterance, for a front end that learns from a speaker's other utterances."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Generic, TypeVar

from linwave.data.utterance import Utterance
from linwave.frontends.denoising import Denoising
from linwave.io.audio.files import LongAudio
from linwave.io.kaldi.specifiers import Rspecifier
from linwave.io.text import read_keyed_exactly
from linwave.util.batches import catch_errors
from linwave.util.errors import InputError

Analysis = TypeVar("Analysis")

KEPT_SPEAKERS = 64


def assign_speakers(utterances: Sequence[Utterance], utt2spk: Rspecifier) -> list[Utterance]:
    """Return the utterances with the speakers that a table gives them."""
    if utt2spk.kind != "ark":
        raise InputError(f"{utt2spk.name}: --utt2spk takes an archive: write ark:FILE")
    with utt2spk.listing() as path:
        speakers = {key: speaker for key, (_, speaker) in read_keyed_exactly(path).items()}
    if absent := [utterance.id for utterance in utterances if not speakers.get(utterance.id)]:
        raise InputError(f'{utt2spk.name}: gives "{absent[0]}" no speaker: list every utterance')
    return [replace(utterance, speaker=speakers[utterance.id]) for utterance in utterances]


class SpeakerFrontEnds(Generic[Analysis]):
    """Adapts a front end that denoises to each speaker of a set. Any other is left as it is.

    `utterances` is the whole set, also in a job that computes a part of it, so that every job adapts alike.
    """

    def __init__(
        self, front_end: Analysis, utterances: Iterable[Utterance], load: Callable[[Utterance], LongAudio]
    ) -> None:
        self._front_end, self._load = front_end, load
        self._spoken: dict[str, list[Utterance]] = defaultdict(list)
        if isinstance(front_end, Denoising) and front_end.denoise:
            for utterance in utterances:
                self._spoken[utterance.speaker].append(utterance)
        self._adapted = lru_cache(KEPT_SPEAKERS)(self._adapt)

    def __getitem__(self, speaker: str) -> Analysis:
        return self._adapted(speaker) if len(self._spoken.get(speaker, ())) > 1 else self._front_end

    def _adapt(self, speaker: str) -> Analysis:
        assert isinstance(self._front_end, Denoising)
        return self._front_end.for_speaker(self._read(speaker))

    def _read(self, speaker: str) -> Iterator[LongAudio]:
        """Yield the speaker's audio. What cannot be read is named in its own turn."""
        loaded = map(catch_errors(self._load), self._spoken[speaker])
        return (audio for audio in loaded if isinstance(audio, LongAudio))
