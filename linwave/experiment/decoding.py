"""Decode a set from its stored scores, into a decode directory."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from pathlib import Path

from linwave.decoder.weights import Curve, Weights
from linwave.emissions.lazy import Matrix
from linwave.io.ctm import Segment
from linwave.io.documents import write_document
from linwave.io.kaldi.transcripts import write_transcripts
from linwave.jobs.directories import cached
from linwave.jobs.keys import fingerprint
from linwave.lang.folding import fold
from linwave.scoring.decodes import SPEAKERS, DecodeInfo, write_decode
from linwave.tuning.stored_scores import StoredScores

FORMAT = 1


def decode_set(scores: StoredScores, directory: Path, weights: Weights | Curve) -> None:
    """Decode with fixed weights, or with those of each utterance's estimated SNR."""
    model, speech = scores.model, scores.speech
    system, lang = model.system, model.lang
    info = DecodeInfo(
        *(system.name, system.description, speech.stem, speech.condition.noise, speech.condition.level),
        *(system.noise.kind, lang.unit, str(speech.data.path.absolute())),
    )

    def make(_: Path) -> None:
        def recognise(parts: Sequence[Matrix], snr: Callable[[], float]) -> list[Segment]:
            chosen = weights(snr()) if isinstance(weights, Curve) else weights
            segments = lang.segments(decoder.words(parts, chosen))
            return [replace(s, label=label) for s in segments for label in fold([s.label], lang.folding)]

        decoder = model.decoder
        found = scores.map(recognise, scores.streams, speech.utterances)
        references = {u.id: fold(lang.as_listed(u.words or ()), lang.folding) for u in speech.utterances}
        write_transcripts(directory / SPEAKERS, {u.id: [u.speaker] for u in speech.utterances})
        write_decode(directory, info, references, dict(zip(references, found, strict=True)))
        write_document(directory / "weights.json", FORMAT, asdict(weights))

    cached(directory, fingerprint(scores.key(scores.streams), weights, info), make)
