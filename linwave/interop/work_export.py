"""What --store-feats leaves of a recipe for Kaldi: data directories with features, and alignments."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from linwave.data.datadir import write_data_dir
from linwave.data.speech import SpeechSet
from linwave.data.utterance import Utterance
from linwave.decoder.viterbi import align
from linwave.feats.archives import write_archive
from linwave.feats.store import FeatureStore
from linwave.frontends import grid
from linwave.frontends.base import FrontEnd
from linwave.frontends.frames import split_columns
from linwave.interop.cmvn_tables import compute_cmvn_stats
from linwave.io.kaldi.specifiers import parse_wspecifier
from linwave.io.kaldi.tables import table_writer
from linwave.io.kaldi.transcripts import write_transcripts
from linwave.jobs.tasks import Task
from linwave.jobs.threads import run_jobs
from linwave.lang.graphs import transcript_graph
from linwave.model.model import Model
from linwave.recognition.recogniser import Recogniser
from linwave.recognition.scorer import Scores
from linwave.recognition.search import MatrixSearch
from linwave.recognition.stored import SetAnalyser
from linwave.systems.config import StreamConfig
from linwave.util.atomic import atomic_write

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class KaldiExport:
    """Writes `<root>/data/<front end>/<set>` and `<root>/ali/<system>`. No other result depends on them."""

    root: Path
    store: FeatureStore

    def write_data_dir(self, config: StreamConfig, frontend: FrontEnd, rate: int, speech: SpeechSet) -> None:
        """Write a set with its features, unless it is up to date. The archive is a copy of its own."""
        directory = (self.root / "data" / self.store.folder(config) / speech.name).resolve()
        source = config, frontend, rate, speech

        def make(_: Path) -> None:
            read = self.store.features(*source)

            def features(utterance: Utterance) -> np.ndarray:
                frames = read(utterance)
                if not frames.silent.any():
                    return frames.features
                # Kaldi wants features for digital silence too.
                samples = speech.load(utterance).resampled(rate).samples
                return split_columns(frontend, frontend(samples, rate)).features

            utterances = _name_for_kaldi(speech.utterances)
            found = run_jobs(features, list(utterances.values()), self.store.jobs, f"Storing {speech.name}")
            _write_set(directory, utterances, found, grid.frame_shift(rate) / rate)

        Task(
            directory, (speech.key, speech.text_key, directory), make, inputs=[self.store.task(*source)]
        ).run()

    def write_alignments(self, model: Model, speech: SpeechSet) -> None:
        """Write the state and the phone of each frame by forced alignment, unless they are up to date."""

        def make(directory: Path) -> None:
            utterances = _name_for_kaldi(speech.utterances)
            recogniser = Recogniser(SetAnalyser(model.acoustic, speech, self.store, whole=True))
            search, label = partial(_ForcedSearch, model), f"Aligning {speech.name}"
            found = recogniser.recognise(list(utterances.values()), search, label, self.store.jobs)
            _write_labels(directory, zip(utterances, (labels for _, labels in found), strict=True))
            symbols = enumerate(["<eps>", *model.lang.phones])
            with atomic_write(directory / "phones.txt") as file:
                file.writelines(f"{phone} {number}\n" for number, phone in symbols)
            with atomic_write(directory / "num_pdfs") as file:
                print(model.acoustic.stay.shape[1], file=file)

        settings = model.scores_key, model.network_key, speech.key, speech.text_key
        Task(self.root / "ali" / model.system.name, settings, make).run()


def _name_for_kaldi(utterances: Sequence[Utterance]) -> dict[str, Utterance]:
    """Return the utterances in order of id. If that does not sort the speakers, their names go in front."""
    speakers = [utterance.speaker for utterance in utterances]
    if speakers == sorted(speakers):
        return {utterance.id: utterance for utterance in utterances}
    return dict(sorted((f"{u.speaker}-{u.id}", u) for u in utterances))


def _write_set(
    directory: Path, utterances: Mapping[str, Utterance], matrices: Iterator[np.ndarray], shift: float
) -> None:
    """Write the tables. An utterance with no frames is left out, since Kaldi's programs would stop at it."""
    counts: dict[str, int] = {}

    def count_frames() -> Iterator[tuple[str, np.ndarray]]:
        for id, matrix in zip(utterances, matrices, strict=True):
            if len(matrix):
                counts[id] = len(matrix)
                yield id, matrix

    write_archive(directory / "feats", count_frames())
    write_data_dir(directory, _list_for_kaldi({id: utterances[id] for id in counts}))
    write_transcripts(directory / "utt2num_frames", {id: [str(count)] for id, count in counts.items()})
    write_transcripts(directory / "utt2dur", {id: [f"{count * shift:.7g}"] for id, count in counts.items()})
    with atomic_write(directory / "frame_shift") as file:
        print(f"{shift:g}", file=file)
    statistics = f"ark,scp:{directory}/cmvn.ark,{directory}/cmvn.scp"
    compute_cmvn_stats(f"ark:{directory}/feats.ark", statistics, spk2utt=f"ark:{directory}/spk2utt")


def _list_for_kaldi(utterances: Mapping[str, Utterance]) -> Iterator[Utterance]:
    """Yield them as Kaldi's validation wants: each segment has an end, and all or no speakers a gender."""
    has_genders = all(utterance.gender for utterance in utterances.values())
    for id, u in utterances.items():
        end = (u.start or 0) + u.load().duration if u.is_segment and u.end is None else u.end
        yield replace(u, id=id, end=end, gender=u.gender if has_genders else None)


def _write_labels(directory: Path, found: Iterable[tuple[str, np.ndarray]]) -> None:
    """Write two archives of integers, in text, from each utterance's (frames, 2) states and phones."""
    pdfs, phones = (parse_wspecifier(f"ark,t:{directory}/{name}.ark") for name in ("pdfs", "phones"))
    unaligned = []
    with table_writer(pdfs) as write_pdfs, table_writer(phones) as write_phones:
        for id, labels in found:
            if len(labels):
                write_pdfs(id, _encode_integers(labels[:, 0]))
                write_phones(id, _encode_integers(labels[:, 1] + 1))  # 0 is <eps>
            else:
                unaligned.append(id)
    if unaligned:
        log.warning(
            '%s: %d utterances cannot be aligned, such as "%s"', directory, len(unaligned), unaligned[0]
        )


def _encode_integers(values: np.ndarray) -> bytes:
    return f"{' '.join(map(str, values.tolist()))}\n".encode()


class _ForcedSearch(MatrixSearch):
    """Gives the state and the phone of each frame, (frames, 2), or no rows if the transcript has no path."""

    def __init__(self, model: Model, utterance: Utterance) -> None:
        super().__init__(utterance)
        self.model, self.words = model, model.lang.for_training(utterance.words or ())

    def find_states(self, scores: Scores) -> np.ndarray | None:
        labels = self.convert(scores)
        return labels[:, 0] if len(labels) else None

    def convert(self, scores: Scores) -> np.ndarray:
        model, path = self.model, None
        if all(map(model.lang.pronunciations, self.words)):
            decoder = model.decoder_of(transcript_graph(model.lang, self.words))
            weights = model.default_weights(scores.analysis.snr)
            loglikes = weights.scale * weights.combine(list(map(np.asarray, scores.parts)))
            path = align(decoder.graph, loglikes, decoder.transitions)
        if not path:
            return np.zeros((0, 2), np.int32)
        phones = np.repeat(path.phones, path.durations.sum(axis=1))
        return np.column_stack([path.by_frame(path.states(model.acoustic.tying)), phones])
