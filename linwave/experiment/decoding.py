"""Run the recogniser on a set, with no rejection, and write a decode directory."""

from collections.abc import Collection
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta

from linwave.decoder.weights import DEFAULT_SIGMOID, Curve, Sigmoid, Weights
from linwave.io.documents import write_document
from linwave.io.kaldi.transcripts import write_transcripts
from linwave.io.typed import convert_settings
from linwave.jobs.tasks import Task
from linwave.lang.folding import fold
from linwave.recognition.search import WordSearch, WordSearchConfig
from linwave.scoring.decodes import SPEAKERS, DecodeInfo, write_decode
from linwave.systems.config import System
from linwave.tuning.stored_scores import StoredScores
from linwave.util.errors import InputError
from linwave.util.options import split_list

FORMAT = 1


@dataclass(frozen=True)
class FixedWeights:
    """Weights in the place of tuned ones. With no `alpha`, a combination's follows the SNR, as untuned."""

    scale: Annotated[float, Meta(gt=0, le=10**6)]
    penalty: Annotated[float, Meta(ge=-1000, le=1000)]
    alpha: Annotated[float, Meta(ge=0, le=1)] | None = None

    @classmethod
    def parse(cls, text: str) -> "FixedWeights":
        """Read a list such as scale=4,penalty=2."""
        try:
            pairs = [item.split("=") for item in split_list(text)]
            return convert_settings({name.strip(): float(value) for name, value in pairs}, cls)
        except InputError as error:
            raise InputError(f"--weights: {error}") from None
        except (ValueError, TypeError):
            cause = "give a scale, a penalty and perhaps an alpha, as in scale=4,penalty=2"
            raise InputError(f'--weights is "{text}": {cause}') from None

    def __str__(self) -> str:
        return ",".join(f"{name}={value:g}" for name, value in asdict(self).items() if value is not None)

    def for_system(self, system: System) -> Weights | Curve:
        if not system.members[-1].part:
            return Weights(self.scale, self.penalty)
        if self.alpha is not None:
            return Weights(self.scale, self.penalty, self.alpha)
        sigmoid = DEFAULT_SIGMOID if system.members[0].config.units == "triphones" else Sigmoid()
        return Curve(scales=(self.scale,), penalties=(self.penalty,), sigmoid=sigmoid)


def decode_task(
    scores: StoredScores, directory: Path, weights: Weights | Curve,
    unscored: Collection[str] = (), **details: Any,
) -> Task:  # fmt: skip
    """Return the task that decodes with fixed weights, or with those of each utterance's estimated SNR.

    The `unscored` tokens are left out of the hypotheses. `details` are fields of the `DecodeInfo`.
    """
    model, speech = scores.model, scores.speech
    system, lang = model.system, model.lang
    info = DecodeInfo(
        system=system.name,
        description=system.description,
        set=speech.stem,
        noise=speech.condition.noise,
        snr=speech.condition.level,
        noise_model=scores.noise_model.kind,
        unit=lang.unit,
        data=str(speech.data.path.absolute()),
        settings=system.resolved(),
    )
    info = replace(info, **details)

    def make(_: Path) -> None:
        create_search = partial(WordSearch, WordSearchConfig(lang, scores.decoder(scores.streams), weights))
        found = {
            transcript.id: [
                replace(word, label=label)
                for word in transcript.segments
                for label in fold([word.label], lang.folding)
                if label not in unscored
            ]
            for transcript, _ in scores.recognise(create_search, scores.streams, speech.utterances)
        }
        references = {u.id: fold(lang.as_listed(u.words or ()), lang.folding) for u in speech.utterances}
        write_transcripts(directory / SPEAKERS, {u.id: [u.speaker] for u in speech.utterances})
        write_decode(directory, info, references, found)
        write_document(directory / "weights.json", FORMAT, asdict(weights))

    return Task(directory, (scores.key(scores.streams), weights, info), make)
