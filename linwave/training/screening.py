"""Refuse, before any work is done, a set that nothing can be learned from or that is past the limits."""

from linwave.data.datadir import DataDir
from linwave.data.features.utterance import FeatureUtterance
from linwave.data.utterance import Utterance
from linwave.frontends.grid import FRAME_SECONDS
from linwave.io.audio.files import audio_duration
from linwave.util import limits
from linwave.util.errors import InputError

MIN_WORD_SECONDS = 0.1
_SPLIT = "list its sentences in a segments file, or as the intervals of a TextGrid"


def check_trainable(data: DataDir) -> None:
    """Refuse a set that is past the limits, or has no speech.

    Only headers are read, and so the length of a command's output, or of features, is left to `check_length`.
    """
    for utterance in data.utterances:
        place = utterance.text_place
        limits.check_limit(place, len(utterance.words or ()), limits.TRAINING_WORDS, "words", _SPLIT)
        if utterance.end is not None:
            check_length(utterance, utterance.end - (utterance.start or 0))
        elif utterance.has_audio and not utterance.is_piped:
            check_length(utterance, _duration(utterance) - (utterance.start or 0))
    check_has_speech(data)


def check_length(utterance: Utterance, seconds: float) -> None:
    if seconds > limits.TRAINING_SECONDS:
        limit = f"the limit of {limits.TRAINING_SECONDS} s for training"
        raise utterance.error(f"lasts {seconds:.0f} s, which is past {limit}: {_SPLIT}")


def check_has_speech(data: DataDir) -> None:
    """Refuse a set in which every utterance is silent, or has no words."""
    spoken = [utterance for utterance in data.utterances if utterance.words != ()]
    if not spoken:
        expected = "them in the transcripts" if data.text == data.path else '"<id> <words>" on each line'
        raise InputError(f"{data.text}: has no words: expected {expected}")
    if not any(_measure_sound(utterance) >= MIN_WORD_SECONDS for utterance in spoken):
        raise InputError(
            f"{data.path}: every utterance with words is silent, or shorter than {MIN_WORD_SECONDS} s: "
            "check the audio, and that any segments are in seconds"
        )


def _measure_sound(utterance: Utterance) -> float:
    """Return an utterance's seconds, or 0 if nothing in it ever changes."""
    if isinstance(utterance, FeatureUtterance):
        features = utterance.read()
        return len(features) * FRAME_SECONDS if (features != features[:1]).any() else 0.0
    audio = utterance.load()
    return audio.duration if (audio.samples != audio.samples[:1]).any() else 0.0


def _duration(utterance: Utterance) -> float:
    try:
        return audio_duration(utterance.source)
    except InputError as error:
        raise utterance.error(str(error)) from None
