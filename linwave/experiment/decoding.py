"""Run the recogniser on a set, with no rejection, and write a decode directory."""

from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

from linwave.decoder.weights import Curve, Weights
from linwave.io.documents import write_document
from linwave.io.kaldi.transcripts import write_transcripts
from linwave.jobs.tasks import Task
from linwave.lang.folding import fold
from linwave.recognition.search import WordSearch, WordSearchConfig
from linwave.scoring.decodes import SPEAKERS, DecodeInfo, write_decode
from linwave.tuning.stored_scores import StoredScores

FORMAT = 1


def decode_task(scores: StoredScores, directory: Path, weights: Weights | Curve) -> Task:
    """Return the task that decodes with fixed weights, or with those of each utterance's estimated SNR."""
    model, speech = scores.model, scores.speech
    system, lang = model.system, model.lang
    info = DecodeInfo(
        system=system.name,
        description=system.description,
        set=speech.stem,
        noise=speech.condition.noise,
        snr=speech.condition.level,
        noise_model=system.noise.kind,
        unit=lang.unit,
        data=str(speech.data.path.absolute()),
    )

    def make(_: Path) -> None:
        create_search = partial(WordSearch, WordSearchConfig(lang, model.decoder, weights))
        found = {
            transcript.id: [
                replace(word, label=label)
                for word in transcript.segments
                for label in fold([word.label], lang.folding)
            ]
            for transcript, _ in scores.recognise(create_search, scores.streams, speech.utterances)
        }
        references = {u.id: fold(lang.as_listed(u.words or ()), lang.folding) for u in speech.utterances}
        write_transcripts(directory / SPEAKERS, {u.id: [u.speaker] for u in speech.utterances})
        write_decode(directory, info, references, found)
        write_document(directory / "weights.json", FORMAT, asdict(weights))

    return Task(directory, (scores.key(scores.streams), weights, info), make)
