"""Alignments as a CTM file of phones: a corpus's own, or a model's."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from linwave.data.datadir import DataDir
from linwave.data.features.sets import SLACK_SECONDS, SLACK_SHARE, refuse_length
from linwave.data.features.utterance import FeatureUtterance
from linwave.data.timeline import read_labels
from linwave.data.utterance import Utterance
from linwave.frontends.dsp.silence import sounding_frames
from linwave.frontends.frames import silent_rows
from linwave.frontends.grid import FRAME_SECONDS
from linwave.hmm.alignment import Alignment
from linwave.io.ctm import Segment, write_ctm
from linwave.lang.lang import Lang
from linwave.util.errors import InputError

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class PhoneTimes:
    file: Path
    lang: Lang
    data: DataDir

    @cached_property
    def alignments(self) -> dict[str, Alignment]:
        path, data, numbers, alignments = self.file, self.data, self.lang.phone_numbers, {}
        for utterance, segments in read_labels(path, data).items():
            if unknown := [segment.label for segment in segments if segment.label not in numbers]:
                raise InputError(
                    f'{path}: "{utterance}" has the phone "{unknown[0]}", which is not in {self.lang.source}'
                )
            times = np.array([(segment.start, segment.end) for segment in segments])
            starts, ends = np.rint(times.T / FRAME_SECONDS).astype(int)
            alignments[utterance] = Alignment(np.array([numbers[s.label] for s in segments]), starts, ends)
        unlabelled = [utterance.id for utterance in data.utterances if utterance.id not in alignments]
        if len(unlabelled) == len(data.utterances):
            raise InputError(f"{path}: labels none of the training utterances: correct its ids, or remove it")
        given = path.parent == data.path  # by the corpus, and not by an aligner of ours
        if given:
            labelled = (utterance for utterance in data.utterances if utterance.id in alignments)
            alignments |= {u.id: _without_silence(alignments[u.id], u) for u in labelled}
        # One with no words, and nothing but digital silence, is no loss.
        wordless = {u.id for u in data.utterances if not u.words and not given}
        if unlabelled := [id for id in unlabelled if id not in wordless]:
            cause = f"{path} does not label" if given else "are too short for their transcripts"
            count, first = len(unlabelled), unlabelled[0]
            log.warning('Training leaves out %d utterances that %s, such as "%s"', count, cause, first)
        return alignments


def _without_silence(alignment: Alignment, utterance: Utterance) -> Alignment:
    """Count the frames as training does. A label that holds only digital silence goes."""
    if isinstance(utterance, FeatureUtterance):
        sounding = ~silent_rows(utterance.read())
        found, labelled = len(sounding) * FRAME_SECONDS, alignment.ends.max() * FRAME_SECONDS
        if found and labelled - found > SLACK_SECONDS + SLACK_SHARE * labelled:
            raise refuse_length(utterance, found, labelled)
    else:
        audio = utterance.load()
        sounding = sounding_frames(audio.samples, audio.rate)
    if sounding.all():
        return alignment
    before = np.concatenate([[0], np.cumsum(sounding)])
    starts, ends = (before.take(frames, mode="clip") for frames in (alignment.starts, alignment.ends))
    kept = ends > starts if (ends > starts).any() else slice(1)
    return Alignment(alignment.phones[kept], starts[kept], ends[kept])


def write_alignments(path: Path, alignments: Mapping[str, Alignment], phones: Sequence[str]) -> None:
    def segments(alignment: Alignment) -> list[Segment]:
        spans = zip(alignment.phones, alignment.starts, alignment.ends, strict=True)
        return [Segment(a * FRAME_SECONDS, (b - a) * FRAME_SECONDS, phones[phone]) for phone, a, b in spans]

    write_ctm(path, ((utterance, segments(alignment)) for utterance, alignment in alignments.items()))
