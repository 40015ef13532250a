"""A few utterances to look at and listen to, with each system's tokens in time."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from linwave.data.speech import clean_set_of
from linwave.data.timeline import read_labels
from linwave.io.audio.files import Audio
from linwave.io.ctm import Segment
from linwave.io.kaldi.transcripts import read_transcripts
from linwave.reports.results import group_by_environment, group_by_noise, name_condition, snr_name
from linwave.scoring.counts import align, count_errors
from linwave.scoring.decodes import QUIET, read_decoded, read_times
from linwave.scoring.results import Result
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

# Utterances are picked by their length alone, so that the choice favours no system.
LENGTH_QUANTILES = (0.6, 0.45, 0.75)
EXAMPLE_SNR = 0.0
TIMED_FILES = ("phones.ctm", "words.ctm")


@dataclass(frozen=True)
class TimedEdit:
    """One step of an alignment, in seconds. A deletion has the time of its reference token."""

    start: float
    end: float
    ref: str | None
    hyp: str | None


@dataclass(frozen=True)
class Example:
    """One utterance in one condition."""

    id: str
    condition: str
    audio: Audio | None
    reference: Sequence[Segment]
    own_times: bool  # the reference has those of the corpus, and not those of a hypothesis
    systems: Mapping[str, Sequence[TimedEdit]]


def choose_examples(results: Sequence[Result]) -> list[Example]:
    """Return a few utterances of one set, each in quiet and at one SNR of every noise, for its first seed."""
    first = results[0].first
    references = read_transcripts(first.directory / "ref.txt")
    by_length = sorted((id for id in references if references[id]), key=lambda id: (len(references[id]), id))
    ids = list(dict.fromkeys(by_length[int(quantile * len(by_length))] for quantile in LENGTH_QUANTILES))
    conditions = _choose_conditions(
        [r for r in results if r.first.reference_digest == first.reference_digest]
    )
    timed = _read_timed_transcripts(Path(first.info.data), ids)
    audio = {name: _read_audio(Path(group[0].info.data), ids) for name, group in conditions.items()}
    hypotheses = {
        name: {result.info.system: _read_hypotheses(result, ids) for result in group}
        for name, group in conditions.items()
    }
    examples = []
    for id in ids:
        candidates = [hyp[id] for systems in hypotheses.values() for hyp in systems.values()]
        reference = time_reference(references[id], [timed[id]] if id in timed else candidates)
        if len(timed.get(id, ())) == len(reference):  # folding has only renamed its tokens
            reference = [replace(a, label=b.label) for a, b in zip(timed[id], reference, strict=True)]
        for name, systems in hypotheses.items():
            tokens = {system: mark_errors(reference, hyp[id]) for system, hyp in systems.items()}
            examples.append(Example(id, name, audio[name].get(id), reference, id in timed, tokens))
    return examples


def time_reference(reference: Sequence[str], hypotheses: Sequence[Sequence[Segment]]) -> list[Segment]:
    """Give the reference, which has no times, the times of the closest hypothesis."""

    def distance(hypothesis: Sequence[Segment]) -> tuple[int, int]:
        counts = count_errors(reference, [segment.label for segment in hypothesis])
        return counts.deletions, counts.errors

    closest = min(hypotheses, key=distance)
    segments = iter(closest)
    spans: list[tuple[Segment, list[str]]] = []  # a deleted token shares its neighbour's span
    waiting: list[str] = []
    for ref, hyp in align(reference, [segment.label for segment in closest]):
        segment = next(segments) if hyp else None
        if ref:
            waiting.append(ref)
        if ref and segment:
            spans.append((segment, waiting))
            waiting = []
    if not spans:  # every hypothesis is empty
        spans.append((Segment(0.0, 0.3 * len(waiting), ""), []))
    spans[-1][1].extend(waiting)
    return [
        Segment(span.start + index * span.duration / len(labels), span.duration / len(labels), label)
        for span, labels in spans
        for index, label in enumerate(labels)
    ]


def mark_errors(reference: Sequence[Segment], hypothesis: Sequence[Segment]) -> list[TimedEdit]:
    """Return the alignment that the scores come from, with times."""
    refs, hyps = iter(reference), iter(hypothesis)
    tokens = []
    for ref, hyp in align([s.label for s in reference], [s.label for s in hypothesis]):
        if ref:
            segment = next(refs)
        if hyp:
            segment = next(hyps)
        tokens.append(TimedEdit(segment.start, segment.end, ref, hyp))
    return tokens


def _choose_conditions(results: Sequence[Result]) -> dict[str, list[Result]]:
    """Pick quiet in each room, and of each noise the SNR that most systems have, nearest to EXAMPLE_SNR."""
    conditions = {
        name or name_condition(own[0].info): [result for result in own if result.info.snr == QUIET]
        for name, own in group_by_environment(results).items()
    }
    for noise, group in group_by_noise(results).items():
        if levels := [result.info.level for result in group if result.info.snr != QUIET]:
            *_, level = max((levels.count(snr), -abs(snr - EXAMPLE_SNR), snr) for snr in levels)
            conditions[f"{noise}, {snr_name(level)}"] = [r for r in group if r.info.level == level]
    return {name: group for name, group in conditions.items() if group}


def _read_hypotheses(result: Result, ids: Sequence[str]) -> dict[str, Sequence[Segment]]:
    timed = read_times(result.first.directory)
    return {id: timed.get(id, ()) for id in ids}


def _read_timed_transcripts(decoded: Path, ids: Sequence[str]) -> dict[str, list[Segment]]:
    """Return the transcripts, before any folding, of those utterances whose clean set has their times."""
    clean, timed = clean_set_of(decoded), {}
    for path in filter(Path.is_file, (clean / name for name in TIMED_FILES)):
        try:
            data = read_decoded(clean)
            labels = read_labels(path, data)
        except InputError as error:
            log.warning("report.html goes without the times of %s: %s", path, error)
            continue
        for utterance in (each for each in data.utterances if each.id in ids and each.id in labels):
            if tuple(segment.label for segment in labels[utterance.id]) == utterance.words:
                timed[utterance.id] = labels[utterance.id]
    return timed


def _read_audio(data: Path, ids: Sequence[str]) -> dict[str, Audio]:
    try:
        return {
            each.id: each.load()
            for each in read_decoded(data).utterances
            if each.id in ids and each.has_audio
        }
    except InputError as error:
        log.warning("report.html goes without the audio of %s: %s", data, error)
        return {}
