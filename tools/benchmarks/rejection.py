"""What saying nothing gains and costs.

Usage: python tools/benchmarks/rejection.py MODEL_DIR DATA_DIR first|second NOISE...

Commands: the set's different transcripts are dealt into lists of a dozen phrases. With each list, its own
utterances are commands, and as many others, drawn at random, are other speech. Each file is heard alone.

Noise: clips of 2 and 5 s from the `first` or the `second` half of each recording, with a list of phrases
and with any grammar of the model's own. The first half is for choosing, with dev, and the second for testing.

Cost: word errors with that grammar and speaker labels, with and without rejection, in quiet
and at 0 dB in pink noise, in babble and in the first NOISE.
"""

import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

import linwave
from linwave.data.conditions import QUIET, Condition, parse_conditions
from linwave.data.datadir import read_data_dir
from linwave.data.speech import SpeechSet, write_noisy_set
from linwave.data.utterance import Utterance
from linwave.io.audio.files import read_audio
from linwave.scoring.counts import Counts, count_errors

PHRASES = 12
CLIP_SECONDS = (5, 2) * 4
COMMAND_CONDITIONS = parse_conditions("pink", "quiet,12")


def lists(utterances: Sequence[Utterance]) -> Iterator[tuple[list[str], list[Utterance], list[Utterance]]]:
    """Yield a dozen phrases, the utterances that are one of them, and as many that are not."""
    rng, texts = np.random.default_rng(0), sorted({" ".join(u.words or ()) for u in utterances})
    order = rng.permutation(len(texts))
    for first in range(0, len(texts) - PHRASES + 1, PHRASES):
        phrases = [texts[n] for n in order[first : first + PHRASES]]
        commands = [u for u in utterances if " ".join(u.words or ()) in phrases]
        others = [utterances[n] for n in rng.permutation(len(utterances)) if utterances[n] not in commands]
        yield phrases, commands, others[: len(commands)]


def clips(path: str, half: str, rate: int) -> list[np.ndarray]:
    """A recording that is too short for two halves gives the clips nearest to its start, or to its end."""
    samples = read_audio(path).resampled(rate).samples
    length = max(len(samples) // 2, max(CLIP_SECONDS) * rate)
    samples = samples[:length] if half == "first" else samples[-length:]
    starts = np.linspace(0, 1, len(CLIP_SECONDS)) * (length - rate * np.array(CLIP_SECONDS))
    return [
        samples[int(start) :][: seconds * rate] for start, seconds in zip(starts, CLIP_SECONDS, strict=True)
    ]


def heard(model: linwave.Model, sounds: list[np.ndarray], phrases: Path | None) -> list[tuple[str, ...]]:
    return [
        each.words for each in linwave.transcribe(model, sounds, rate=model.rate, phrases=phrases, jobs=1)
    ]


def commands(model: linwave.Model, speech: SpeechSet, condition: Condition, file: Path) -> None:
    missed = accepted = count = 0
    for phrases, own, others in lists(speech.utterances):
        file.write_text("\n".join(phrases))
        sounds = [condition.applied(u.id, u.load(model.rate)).samples for u in own + others]
        found = heard(model, sounds, file)
        missed += sum(words != u.words for words, u in zip(found, own, strict=False))
        accepted, count = accepted + sum(map(bool, found[len(own) :])), count + len(own)
    name = condition.suffix[1:] or "quiet"
    print(f"{name}: {missed} of {count} commands missed or wrong, {accepted} of {count} others accepted")


def cost(model: linwave.Model, speech: SpeechSet, condition: Condition, work: Path) -> None:
    directory = speech.data.path if condition == QUIET else write_noisy_set(speech, condition, work, 1)
    references = [utterance.words or () for utterance in speech.utterances]
    found = plain = [each.words for each in linwave.transcribe(model, directory, jobs=1)]
    if not all(found):
        plain = [each.words for each in linwave.transcribe(model, directory, reject=0, jobs=1)]
    before, after = (sum(map(count_errors, references, each), Counts()).rate for each in (plain, found))
    print(f"{condition.suffix[1:] or 'quiet'}: {before:.1f} % word errors, {after:.1f} % with rejection")


if __name__ == "__main__":
    if len(sys.argv) < 5 or sys.argv[3] not in ("first", "second"):
        sys.exit(__doc__)
    model, speech = linwave.load_model(sys.argv[1]), SpeechSet(read_data_dir(sys.argv[2]), "speech")
    with tempfile.TemporaryDirectory() as work:
        file = Path(work, "phrases.txt")
        for condition in COMMAND_CONDITIONS:
            commands(model, speech, condition, file)
        texts = sorted(
            {" ".join(u.words or ()) for u in speech.utterances}, key=lambda text: (len(text), text)
        )
        file.write_text("\n".join(texts[:PHRASES]))  # noise is most easily taken for the shortest
        for path in sys.argv[4:]:
            sounds = clips(path, sys.argv[3], model.rate)
            grammars = {"a phrase": file} | ({"words": None} if model.lang.words else {})
            counts = (
                f"{sum(map(bool, heard(model, sounds, g)))} give {name}" for name, g in grammars.items()
            )
            print(f"{Path(path).stem}: of {len(sounds)} clips", *counts, sep=", ", flush=True)
        for condition in (
            parse_conditions(f"pink,babble,{sys.argv[4]}", "quiet,0") if model.lang.words else ()
        ):
            cost(model, speech, condition, Path(work))
